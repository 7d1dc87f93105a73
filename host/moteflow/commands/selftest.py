"""moteflow selftest: run the golden vectors on a PC runtime or on a board."""

import argparse
import json

from moteflow.boards.selftest import add_board_arguments, run_on_board
from moteflow.commands import Outcome, text_table
from moteflow.runtimes import default_runtime, output_lines
from motesim.launch import RUNTIMES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group().add_argument
    where("--runtime", choices=RUNTIMES, help="default: micropython if installed, else cpython")
    where("--port", metavar="PORT", help="run them on the board at this serial port")
    add_board_arguments(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    if arguments.port is not None:
        return run_on_board(arguments.port, arguments)
    runtime = arguments.runtime or default_runtime()
    *_, line = output_lines(runtime, "motesim.selftest", [])
    report = {"runtime": runtime} | json.loads(line)
    rows = [("runtime", runtime), ("vectors", "{passed} passed, {failed} failed".format(**report))]
    rows += [("failed", failure) for failure in report["failures"]]
    if report["step"]:
        rows.append(("filter step", f"{report['step_us'] / 1000:.2f} ms here ({report['step']})"))
    return Outcome(report, text_table(rows), 1 if report["failed"] else 0)
