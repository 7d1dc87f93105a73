"""moteflow selftest: run the golden vectors on a PC runtime or on a board."""

import argparse
import json
from typing import Any

from moteflow.boards.selftest import run_on_board
from moteflow.commands import Outcome, text_table
from moteflow.commands.options import checked
from moteflow.gateway.ports import choose_port
from moteflow.plugins import KINDS
from moteflow.simulation.runtimes import default_runtime, output_lines
from moteflow.site import Sensor
from moteflow.site.schema import number
from motesim.launch import RUNTIMES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group().add_argument
    where("--runtime", choices=RUNTIMES, help="default: micropython if installed, else cpython")
    where("--port", metavar="PORT", help="run them on the board at this serial port")
    parser.add_argument(
        "--timeout",
        **checked(number(10, 3600)),
        default=300.0,
        metavar="SECONDS",
        help="with --port: how long the board may take over the vectors (default: %(default)g)",
    )


def run(arguments: argparse.Namespace) -> Outcome:
    if arguments.port is None:
        report = _run_on_pc(arguments.runtime or default_runtime())
    else:
        report = run_on_board(choose_port(arguments.port), arguments.timeout)
    return Outcome(report, _text(report), 1 if report["failed"] or report.get("problems") else 0)


def _run_on_pc(runtime: str) -> dict[str, Any]:
    *_, line = output_lines(runtime, "motesim.selftest", [])
    return {"runtime": runtime} | json.loads(line)


def _text(report: dict[str, Any]) -> str:
    where = "this PC, on the {runtime} runtime"
    if "port" in report:
        where = "{chip} on {port}, MAC {mac}, MicroPython {micropython}, {runtime} code"
    rows = [
        ("ran on", where.format(**report)),
        ("vectors", "{passed} passed, {failed} failed".format(**report)),
        *(("failed", failure) for failure in report["failures"]),
    ]
    if report["step"]:
        rows.append(("filter step", f"{report['step_us'] / 1000:.2f} ms ({report['step']})"))
    if report.get("trial"):
        rows += _trial_rows(report["trial"], report["installed"])
    return text_table(rows + [("problem", problem) for problem in report.get("problems", [])])


def _trial_rows(trial: dict[str, Any], role: str | None) -> list[tuple[str, str]]:
    node = f"the installed one, class {role}" if role else "none installed; tried a lone class A"
    radio = (
        f"started in {trial['radio_start_ms']} ms" if trial["radio_started"] else "did not start"
    )
    heard = "{frames_accepted} frames of its site heard, {radio_restarts} restarts".format(**trial)
    if trial["radio_restarts"] and not trial["frames_accepted"]:
        heard += " (it restarts after each silence)"
    rows = [
        ("node", node),
        ("busiest step", f"{trial['busiest_step_us'] / 1000:.1f} of {trial['period_ms']} ms"),
        ("late steps", str(trial["late_steps"])),
        ("free heap", f"{trial['free_heap_bytes'] // 1000} kB"),
        ("left for Wi-Fi", f"{trial['system_free_bytes'] // 1000} kB"),
        ("radio", f"{radio}, {heard}"),
    ]
    for kind, value in trial["sensors"].items():
        known = KINDS.get(kind, Sensor)  # the board may have a plug-in's
        silence = "no tag heard" if known.by_radio else "no reading"
        unit = known.reading_unit or known.unit
        rows.append((kind, silence if value is None else f"{value:.4g} {unit}".rstrip()))
    return rows
