"""The options for a harsher room, which `simulate` and `monitor --simulate` share."""

import argparse
from typing import Any

from moteflow.simulation.hardships import OUTSIDE_M, WALL_DB

_SPELLS = {
    "pocket": ("DB[:FROM-TO]", "the target is this much weaker"),
    "daylight": ("LUX[:FROM-TO]", "is added to the lux that each sensor reads"),
    "still": ("FROM-TO", "the target stands still"),
    "leave": ("FROM-TO", f"it is {OUTSIDE_M:g} m outside, behind a {WALL_DB:g} dB wall"),
}


def add_hardship_arguments(parser: argparse.ArgumentParser) -> None:
    about = "Times are seconds from the start. An option with times may be repeated."
    about += " With NAME: before its value, it is for that target alone."
    add = parser.add_argument_group("a harsher simulated room", about).add_argument
    add("--fading", type=float, default=0.0, metavar="DB", help="error that stays with a place")
    add("--boards", type=float, default=0.0, metavar="DB", help="error that stays with a sensor")
    for name, (form, meaning) in _SPELLS.items():
        add(f"--{name}", action="append", default=[], metavar=form, help=meaning)


def hardships_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields of Hardships."""
    spells = {name: tuple(getattr(arguments, name)) for name in _SPELLS}
    return {"fading_db": arguments.fading, "boards_db": arguments.boards} | spells
