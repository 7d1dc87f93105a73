"""The options that `simulate` and `replay` share."""

import argparse
from collections.abc import Callable
from pathlib import Path

from moteflow.simulation.conditions import FAULT_KINDS, Conditions
from moteflow.simulation.tracking import BACKENDS
from moteflow.site import ALGORITHMS
from motesim.launch import RUNTIMES


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"give a whole number from {low} to {high}")
        return int(text)

    return parse


def add_chip_arguments(add: Callable[..., object]) -> None:
    usual = Conditions()
    add(
        "--cycles",
        type=float,
        default=usual.cycles,
        metavar="C",
        help="per instruction, at 160 MHz; with 0, computing takes no time (default: %(default)g)",
    )
    add(
        "--radio-start",
        type=float,
        default=usual.radio_start_ms,
        metavar="MS",
        help="how long the radio takes to start (default: %(default)g)",
    )


def add_apps_argument(add: Callable[..., object]) -> None:
    add("--apps", action="store_true", help="run the nodes' apps: only for a site that you trust")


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
    add("--seed", type=whole_number(0, 2**63 - 1), default=0, metavar="N", help="default: 0")
    add_apps_argument(add)
    add_radio_arguments(parser)


def conditions_from(arguments: argparse.Namespace) -> Conditions:
    return Conditions(
        arguments.loss,
        arguments.burst,
        arguments.delay,
        arguments.duplicate,
        arguments.collisions,
        arguments.drift,
        tuple(arguments.fault),
        arguments.cycles,
        arguments.radio_start,
        getattr(arguments, "apps", False),
    )


def add_radio_arguments(parser: argparse.ArgumentParser) -> None:
    add_chip_arguments(parser.add_argument_group("the simulated boards").add_argument)
    add = parser.add_argument_group("a bad radio").add_argument
    add("--loss", type=float, default=0.0, metavar="P", help="of each frame at each receiver")
    add("--burst", type=float, default=1.0, metavar="N", help="frames lost in a row, on average")
    add("--delay", type=float, default=0.0, metavar="MS", help="frames are up to this late")
    add("--duplicate", type=float, default=0.0, metavar="P", help="of a frame arriving twice")
    add("--collisions", action="store_true", help="frames that overlap are lost")
    add("--drift", type=int, default=50, metavar="PPM", help="of the clocks, at most (default: 50)")
    add(
        "--fault",
        action="append",
        default=[],
        metavar="KIND:NODE:FROM-TO",
        help=f"in seconds from the start; may be repeated. Kinds: {', '.join(FAULT_KINDS)}",
    )
