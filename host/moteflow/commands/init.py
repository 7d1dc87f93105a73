"""moteflow init [DIR]: write a commented site file to start from."""

import argparse
from pathlib import Path

from moteflow.commands import Outcome
from moteflow.errors import InputError
from moteflow.files.output import write_file
from moteflow.paths import EXAMPLES
from moteflow.site.edit import update_sensor_defaults

# The examples are smooth rooms for the simulator. Real buildings fit exponents of 0.7 to 3, and
# these values did least harm across them.
_IN_A_REAL_ROOM = {"rssi": {"exponent": 2.5, "noise": 4.0}}


def starting_site(kind: str) -> str:
    text = (EXAMPLES / f"{kind}.toml").read_text(encoding="utf-8")
    settings = _IN_A_REAL_ROOM.get(kind)
    return update_sensor_defaults(text, kind, settings) if settings else text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = sorted(example.stem for example in EXAMPLES.glob("*.toml"))
    parser.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="DIR")
    parser.add_argument("--sensor", choices=kinds, default="rssi", help="default: rssi")


def run(arguments: argparse.Namespace) -> Outcome:
    path = arguments.folder / "site.toml"
    if path.exists():
        raise InputError(f"{path} exists already. Give another folder, or delete it first.")
    write_file(path, starting_site(arguments.sensor))
    text = f"Wrote {path}. Put in your room and nodes, then run 'moteflow check' on it."
    return Outcome({"site": str(path)}, text)
