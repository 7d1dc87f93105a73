"""Calibrates the placed nodes from their links, and sends them the result."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from moteflow.boards.deploy import Deployer
from moteflow.boards.ledger import read_ledger
from moteflow.commands import calibrate, deploy, survey
from moteflow.commands.setup.dialog import ask, confirm, run_command
from moteflow.errors import InputError, MoteflowError, listed, say
from moteflow.files.output import write_file
from moteflow.site import Site, load_site

_NOTE = ".moteflow-setup.json"  # the boards and places for which calibration is settled
_NOTE_FORMAT = 1


def calibrate_from_links(site_path: Path, port: str, seconds: float) -> bool:
    """Returns whether the site has a calibration, new or old."""
    site = load_site(site_path)
    by_hand = "For that, take a survey: 'moteflow survey', and then 'moteflow calibrate'."
    if not any(sensor.by_radio for sensor in site.sensors):
        say(f"\nLinks cannot calibrate light sensors. {by_hand}")
        return False
    note_path, note, is_fitted = site_path.with_name(_NOTE), _note(site), _is_fitted(site)
    if is_fitted and _placed(_read_note(note_path)) == _placed(note):
        return True
    question = "\nThe site has a calibration, which may be of other boards or places. Replace it?"
    if not is_fitted or confirm(question, default=False):
        links_path = site_path.with_name("links.csv")
        _measure(site_path, links_path, port, seconds)
        try:
            say(run_command(calibrate, site_path, links=links_path, out=site_path).text)
        except InputError as error:
            say(f"'moteflow calibrate --links {links_path}' refuses: {error}")
            if not confirm("Go on without a new calibration?", default=False):
                raise MoteflowError("the room is not calibrated.") from None
            return is_fitted
    write_file(note_path, json.dumps(note) + "\n")
    return True


def send_over_air(site_path: Path, port: str) -> None:
    deployer, known = Deployer(site_path), read_ledger(site_path)
    if not deployer.out_of_date() and all(node.mac in known for node in deployer.site.nodes):
        return
    while True:
        say("\nSending the site to every node, over the air...")
        outcome = run_command(deploy, site_path, air=True, port=port)
        say(outcome.text)
        if not outcome.status:
            return
        if not confirm("Try again?", default=True):
            raise MoteflowError("some nodes were not updated, and cannot track with the others.")


def _measure(site_path: Path, links_path: Path, port: str, seconds: float) -> None:
    while True:
        ask("\nPress Enter when every board is powered and in its place.", str)
        found = run_command(
            survey, site_path, links=True, out=links_path, port=port, seconds=seconds
        )
        silent = found.data["silent"]
        if not silent or confirm(f"Calibrate without {listed(silent)}?", default=False):
            return


def _is_fitted(site: Site) -> bool:
    """Whether the site tells one receiver from another."""
    return len({(s.power, s.map) for s in site.sensors if s.by_radio}) > 1


def _note(site: Site) -> dict[str, Any]:
    return {"format": _NOTE_FORMAT, "nodes": [[node.mac, *node.position] for node in site.nodes]}


def _placed(note: Any) -> Any:
    """Without the tags, since a new one changes no receiver's calibration."""
    with suppress(TypeError, KeyError):
        return note["format"], [entry for entry in note["nodes"] if len(entry) > 1]


def _read_note(path: Path) -> Any:
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
