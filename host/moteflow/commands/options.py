"""The options that several commands share."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from moteflow.simulation import Conditions
from moteflow.simulation.conditions import OPTIONS
from moteflow.simulation.hardships import SPELLS
from moteflow.simulation.tracking import BACKENDS
from moteflow.site import ALGORITHMS
from moteflow.site.schema import Rule, apply_rule, number, text, whole
from motesim.launch import RUNTIMES

Add = Callable[..., object]  # the add_argument of a parser or a group


def checked(rule: Rule, kind: type = float, **more: Any) -> dict[str, Any]:
    """Keywords for an option that is refused as a site's key would be."""

    class Checked(argparse.Action):
        def __call__(self, _: Any, namespace: Any, value: Any, option: Any = None) -> None:
            setattr(namespace, self.dest, apply_rule(rule, value, self.option_strings[0]))

    return {"type": kind, "action": Checked} | more


def whole_number(low: int, high: int, **more: Any) -> dict[str, Any]:
    return checked(whole(low, high), int, metavar="N", **more)


LISTEN = checked(text, str, metavar="ADDRESS", help="of this PC (default: 127.0.0.1)")
SECONDS = checked(number(0.1, 3600))
HTTP_PORT = whole_number(0, 65535)
SEED = whole_number(0, 2**63 - 1, default=0, help="fixes the result (default: 0)")


def add_conditions(add: Add, *names: str) -> None:
    for name in names:
        key = OPTIONS[name]
        form = {"type": type(key.default), "metavar": key.metadata["metavar"]}
        if key.default is False:
            form = {"action": "store_true"}
        elif key.default == ():
            form |= {"type": str, "action": "append"}
        usual = f" (default: {key.default:g})" if key.default else ""
        add(f"--{name}", dest=key.name, help=key.metadata["help"] + usual, **form)


def conditions_from(arguments: argparse.Namespace) -> Conditions:
    given = {key.name: getattr(arguments, key.name, None) for key in fields(Conditions)}
    given["faults"] = tuple(given["faults"] or ())
    return Conditions(**{name: value for name, value in given.items() if value is not None})


def add_radio_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the simulated boards, and a bad radio").add_argument
    add_conditions(add, *(name for name in OPTIONS if name != "apps"))


def add_tracking_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="TRACK.csv", help="write the track")
    add("--report", type=Path, metavar="FILE.html", help="write a report")
    add("--at", metavar="NODE", help="whose estimates to use (default: the first A node's)")
    add("--algorithm", choices=ALGORITHMS, help="instead of the site's")
    add("--particles", type=int, metavar="N", help="instead of the site's")
    add("--bits", type=int, metavar="N", help="per quantized reading, 1 to 5")
    add("--backend", choices=BACKENDS, help="instead of the site's")
    add("--runtime", choices=RUNTIMES, help="default: micropython (wasm for ulab), else cpython")
    add("--seed", **SEED)
    add_conditions(add, "apps")
    add_radio_arguments(parser)


def add_hardship_arguments(parser: argparse.ArgumentParser) -> None:
    about = "Times are seconds from the start. An option with times may be repeated."
    about += " With NAME: before its value, it is for that target alone."
    add = parser.add_argument_group("a harsher simulated room", about).add_argument
    add("--fading", type=float, default=0.0, metavar="DB", help="error that stays with a place")
    add("--boards", type=float, default=0.0, metavar="DB", help="error that stays with a sensor")
    for name, (unit, _, meaning) in SPELLS.items():
        form = f"{unit}[:FROM-TO]" if unit else "FROM-TO"
        add(f"--{name}", action="append", default=[], metavar=form, help=meaning)


def hardships_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields of Hardships."""
    spells = {name: tuple(getattr(arguments, name)) for name in SPELLS}
    return {"fading_db": arguments.fading, "boards_db": arguments.boards} | spells
