"""Remembers what each board was last given, to tell which are out of date. It may be deleted."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from moteflow.errors import InputError
from moteflow.files.output import write_file
from moteflow.node_config import NetworkConfig
from moteflow.node_config.tracker import tracker_of
from moteflow.paths import MAIN_PY, package_folder
from moteflow.plugins import DEVICES
from moteflow.site import Site
from moteflow.site.app import app_path

_FORMAT = 1
_LOST_KEY = -1  # as a site tag


def fingerprint(site: Site, network: NetworkConfig, index: int) -> str:
    node = site.nodes[index]
    content: list[Any] = [network.configs[index], node.wiring, node.board, _firmware_digest()]
    content += [hashlib.sha256(file.read_bytes()).hexdigest() for file in _plugged(site, index)]
    if (app := app_path(site, node)) and app.is_file():
        places = [site.targets, site.target.away, repr(site.zones)]  # no other node knows these
        content += [hashlib.sha256(app.read_bytes()).hexdigest(), places]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


class Ledger:
    """The ledger as one site sees it."""

    def __init__(self, site_path: Path, site: Site, network: NetworkConfig) -> None:
        self._site_path, self._site, self._network = site_path, site, network
        self._site_tag = network.configs[0]["site_tag"]

    def note_current(self, index: int, mac: str) -> None:
        self._note(mac, fingerprint(self._site, self._network, index), self._site.radio.channel)

    def note_different(self, index: int, mac: str, channel: int) -> None:
        """An older fingerprint stands, in case the site is changed back."""
        known = read_ledger(self._site_path).get(mac, "")
        is_wrong = known == fingerprint(self._site, self._network, index)
        self._note(mac, "" if is_wrong else known, channel)

    def note_unknown(self, mac: str, channel: int) -> None:
        self._note(mac, "", channel)

    def note_undecided(self, mac: str, channel: int) -> None:
        """The board ends up on this channel, or goes back to the one that it had."""
        others = self.channels_of(mac) - {channel}
        update_ledger(self._site_path, {mac: ""}, {mac: [channel, self._site_tag, *sorted(others)]})

    def note_lost_key(self) -> None:
        macs = [node.mac for node in self._site.nodes if node.mac]
        radio = [self._site.radio.channel, _LOST_KEY]
        update_ledger(self._site_path, dict.fromkeys(macs, ""), dict.fromkeys(macs, radio))

    def channels_of(self, mac: str) -> set[int]:
        """Those on which the board may be."""
        radio = read_radios(self._site_path).get(mac, [])
        return {*radio[:1], *radio[2:]}

    def has_other_key(self, mac: str) -> bool:
        radio = read_radios(self._site_path).get(mac)
        return radio is not None and radio[1] != self._site_tag

    def air_obstacle(self, mac: str, channel: int) -> str | None:
        """Why a gateway on that channel cannot reach the board, if the ledger knows a reason."""
        if not (channels := self.channels_of(mac)):
            earlier = "it has the firmware of an earlier release, without updates by air"
            return earlier if mac in read_ledger(self._site_path) else None
        if self.has_other_key(mac):
            return "it has another key"
        if others := channels - {channel}:
            was = "was" if len(channels) == 1 else "may have been"
            return f"it {was} left on channel {min(others)}"
        return None

    def _note(self, mac: str, mark: str, channel: int) -> None:
        update_ledger(self._site_path, {mac: mark}, {mac: [channel, self._site_tag]})


def read_ledger(site_path: Path) -> dict[str, str]:
    """Fingerprints by MAC. An empty one says that the board holds something else, or may."""
    return _read(site_path, "boards")


def read_radios(site_path: Path) -> dict[str, list[int]]:
    """By MAC, of each board that can be updated over the air: its channel, its site tag, and any
    other channel that it may be on."""
    return {
        mac: radio
        for mac, radio in _read(site_path, "radios").items()
        if isinstance(radio, list) and len(radio) >= 2 and all(type(n) is int for n in radio)
    }


def read_ram(site_path: Path) -> dict[str, tuple[int, int]]:
    """By MAC: the free bytes of system heap and of PSRAM, when the board was last on the cable."""
    return {
        mac: (ram[0], ram[1])
        for mac, ram in _read(site_path, "ram").items()
        if isinstance(ram, list) and [type(n) for n in ram] == [int, int]
    }


def update_ledger(
    site_path: Path,
    fingerprints: dict[str, str],
    radios: dict[str, list[int]] | None = None,
    ram: dict[str, tuple[int, int]] | None = None,
) -> None:
    ledger = {
        "format": _FORMAT,
        "boards": read_ledger(site_path) | fingerprints,
        "radios": read_radios(site_path) | (radios or {}),
        "ram": read_ram(site_path) | (ram or {}),
    }
    with suppress(InputError):
        write_file(_path(site_path), json.dumps(ledger, indent=1) + "\n")


def _read(site_path: Path, table: str) -> dict[str, Any]:
    try:
        ledger = json.loads(_path(site_path).read_bytes())
        return dict(ledger[table]) if ledger["format"] == _FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _path(site_path: Path) -> Path:
    return site_path.parent / ".moteflow-deployed.json"


def _plugged(site: Site, index: int) -> list[Path]:
    """The firmware that plug-ins may bring to this node."""
    kinds = {site.sensors[i].kind for i in site.sensors_of(index)}
    files = [d.firmware for d in DEVICES.values() if d.firmware and kinds.intersection(d.kinds)]
    package = tracker_of(site).firmware if index in site.a_nodes else None
    return files + (sorted(Path(package).rglob("*.py")) if package else [])


@cache
def _firmware_digest() -> str:
    sources = [MAIN_PY, *sorted(package_folder("mote").rglob("*.py"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
