"""moteflow selftest: run the golden vectors on a PC runtime."""

import argparse
import json

from moteflow.commands import Outcome, text_table
from moteflow.runtimes import default_runtime, output_lines
from motesim.launch import RUNTIMES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--runtime", choices=RUNTIMES, help="default: micropython if installed, else cpython"
    )


def run(arguments: argparse.Namespace) -> Outcome:
    runtime = arguments.runtime or default_runtime()
    *_, line = output_lines(runtime, "motesim.selftest", [])
    report = {"runtime": runtime} | json.loads(line)
    rows = [("runtime", runtime), ("vectors", "{passed} passed, {failed} failed".format(**report))]
    rows += [("failed", failure) for failure in report["failures"]]
    if report["step"]:
        rows.append(("filter step", f"{report['step_us'] / 1000:.2f} ms here ({report['step']})"))
    return Outcome(report, text_table(rows), 1 if report["failed"] else 0)
