"""moteflow check SITE: errors, warnings, budgets and the accuracy to expect."""

import argparse
from pathlib import Path
from typing import Any

from moteflow.accuracy import accuracy_map
from moteflow.advice import site_warnings
from moteflow.boards.wiring import check_wiring
from moteflow.budget import budget_of
from moteflow.commands import Outcome, text_table
from moteflow.errors import InputError
from moteflow.files import refuse_to_replace_data
from moteflow.output import check_writable
from moteflow.report import write_check_report
from moteflow.simulation.job import simulated_config
from moteflow.site import load_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write an accuracy map")


def run(arguments: argparse.Namespace) -> Outcome:
    site = load_site(arguments.site)
    if arguments.report:
        check_writable(arguments.report, arguments.site)
        refuse_to_replace_data(arguments.report)
    try:
        check_wiring(site)
        network = simulated_config(site, 0)
    except InputError as error:
        raise InputError(f"{arguments.site}: {error}") from None
    accuracy = accuracy_map(site)
    budget = budget_of(site, network)
    findings = {
        "site": site.name,
        "algorithm": site.tracker.algorithm,
        "fits": not budget.problems,
        "problems": budget.problems,
        "warnings": site_warnings(site, network, accuracy) + budget.warnings,
        "nodes": budget.nodes,
        "air": budget.air,
        "expected_error": {"median_m": accuracy.median_m, "worst_m": accuracy.worst_m},
    }
    if arguments.report:
        write_check_report(arguments.report, site, findings)
    return Outcome(findings, _text(findings, arguments.report), 0 if findings["fits"] else 1)


def _about(group: dict[str, Any]) -> str:
    parts = [f"{group['heap_bytes'] / 1000:.0f} kB of heap"]
    if group["step_ms"]:
        parts.append("{step_ms:.0f} ms a step at {clock_mhz} MHz".format(**group))
    if group["board"]:
        verdict = f"{'fits' if group['fits'] else 'does not fit'} the {group['board']}"
    else:
        verdict = f"fits {', '.join(group['boards_that_fit']) or 'no board'}"
    return f"about {' and '.join(parts)}: {verdict}"


def _text(findings: dict[str, Any], report: Path | None) -> str:
    air, error = findings["air"], findings["expected_error"]
    on_air = (
        f"about {air['airtime_us_per_step'] / 1000:.1f} ms a step ({air['share_of_period']:.0%})"
    )
    rows = [
        ("site", "{site}, with the {algorithm} tracker".format(**findings)),
        *(("{count} of class {class}".format(**row), _about(row)) for row in findings["nodes"]),
        ("airtime", f"{on_air}; the exchange is over after {air['exchange_ms']} ms"),
        (
            "accuracy",
            "{median_m:.2f} m RMS in a typical place, {worst_m:.2f} m at worst".format(**error),
        ),
        *(("warning", text) for text in findings["warnings"]),
        *(("problem", text) for text in findings["problems"]),
    ]
    return text_table(rows + [("wrote", str(report))] * bool(report))
