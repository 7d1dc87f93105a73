"""moteflow setup [DIR]: from a box of boards to the live page.

Each step reads from the folder whether it is done, so the command can be stopped anywhere.
"""

import argparse
from pathlib import Path

from moteflow.commands import Outcome, monitor
from moteflow.commands.options import HTTP_PORT, SECONDS
from moteflow.commands.setup.boards import prepare_boards
from moteflow.commands.setup.calibration import calibrate_from_links, send_over_air
from moteflow.commands.setup.dialog import run_command
from moteflow.commands.setup.room import ask_for_site
from moteflow.commands.setup.walk import check_by_walking
from moteflow.errors import InputError, MoteflowError, require, say
from moteflow.files.output import write_file
from moteflow.gateway import rehearsal

_RESUME = "Run the same command again to go on from here."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folder",
        type=Path,
        nargs="?",
        default=Path(),
        metavar="DIR",
        help="the room's folder, with or without a site.toml; or a site file",
    )
    add("--firmware", type=Path, metavar="FILE", help="the MicroPython .bin, as for flash")
    add("--new-key", action="store_true", help="take boards that have another site's key")
    add("--seconds", **SECONDS, default=10.0, help="for the links (default: 10)")
    add("--http-port", **HTTP_PORT, help="of the page, as for monitor")
    add("--no-open", action="store_true", help="print the page's address, and open no browser")


def run(arguments: argparse.Namespace) -> Outcome | None:
    path = _site_path(arguments.folder)
    rehearsal.check_file(path)
    require("mpremote", "boards")
    try:
        if path.exists():
            say(f"Going on with {path}. Ctrl-C stops at any time.")
        else:
            write_file(path, ask_for_site(path.resolve().parent.name))
            say(f"Wrote {path}.")
        port = prepare_boards(path, arguments.firmware, arguments.new_key)
        calibrated = calibrate_from_links(path, port, arguments.seconds)
        send_over_air(path, port)
        walk = check_by_walking(path, port)
    except (KeyboardInterrupt, EOFError):
        raise MoteflowError(f"stopped. {_RESUME}") from None
    except MoteflowError as error:
        kind = InputError if isinstance(error, InputError) else MoteflowError
        raise kind(f"{error}\n{_RESUME}") from None
    ending = f"The room is set up. Next time, 'moteflow monitor {path} --open' shows it."
    if arguments.json:
        data = {"site": str(path), "port": port, "calibrated": calibrated, "walk": walk}
        return Outcome(data, ending)
    say(f"\n{ending}")
    run_command(monitor, path, port=port, open=not arguments.no_open, http_port=arguments.http_port)
    return None


def _site_path(named: Path) -> Path:
    if named.suffix == ".toml" and not named.is_dir():
        return named
    if named.exists() and not named.is_dir():
        raise InputError(f"{named} is neither a folder nor a .toml file. Name the room's folder.")
    return named / "site.toml"
