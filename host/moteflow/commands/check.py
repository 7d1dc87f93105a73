"""moteflow check SITE: errors, warnings, budgets and the accuracy to expect."""

import argparse
from pathlib import Path
from typing import Any

from moteflow.boards.ledger import read_ram
from moteflow.boards.wiring import check_wiring, missing_driver
from moteflow.check.accuracy import accuracy_map
from moteflow.check.advice import site_warnings
from moteflow.check.apps import check_apps
from moteflow.check.budget import budget_of
from moteflow.check.capacity import capacity_words
from moteflow.check.page import MEMORY_NOTE, garbage_words, memory_words, write_check_report
from moteflow.check.power import BATTERY_MAH, estimate_power
from moteflow.commands import Outcome, text_table
from moteflow.commands.options import add_conditions, checked, conditions_from
from moteflow.errors import InputError
from moteflow.files import refuse_to_replace_data
from moteflow.simulation.job import simulated_config
from moteflow.site import load_site
from moteflow.site.channels import channel_problem
from moteflow.site.schema import number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write an accuracy map")
    add_conditions(parser.add_argument, "cycles")
    parser.add_argument(
        "--battery",
        **checked(number(1, 1e6)),
        default=BATTERY_MAH,
        metavar="MAH",
        help="the tag's, for the estimate of its hours (default: %(default)g)",
    )


def run(arguments: argparse.Namespace) -> Outcome:
    cycles = conditions_from(arguments).cycles
    site = load_site(arguments.site)
    if arguments.report:
        refuse_to_replace_data(arguments.report, arguments.site)
    try:
        check_wiring(site)
        about_apps = check_apps(site)
        network = simulated_config(site, 0)
    except InputError as error:
        raise InputError(f"{arguments.site}: {error}") from None
    accuracy = accuracy_map(site)
    budget = budget_of(site, network, cycles, read_ram(arguments.site))
    problems = [*filter(None, [channel_problem(site)]), *budget.problems]
    undriven = filter(None, [missing_driver(site, range(len(site.nodes)))])
    findings = {
        "site": site.name,
        "algorithm": site.tracker.algorithm,
        "fits": not problems,
        "problems": problems,
        "warnings": [
            *site_warnings(site, network, accuracy),
            *undriven,
            *about_apps,
            *budget.warnings,
        ],
        "nodes": budget.nodes,
        "air": budget.air,
        "targets": budget.targets,
        "expected_error": {"median_m": accuracy.median_m, "worst_m": accuracy.worst_m},
        "cycles": cycles,
        "estimated_power": estimate_power(site, network, arguments.battery),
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
    if group["board"] and group["fits"] and not group["line_numbers"]:
        verdict += ", without line numbers"
    return f"about {' and '.join(parts)}: {verdict}"


def _node_rows(group: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("{count} of class {class}".format(**group), _about(group)), ("", memory_words(group))]
    return rows + [("", garbage_words(group))] if group["garbage_bytes"] else rows


def _power_rows(power: dict[str, Any]) -> list[tuple[str, str]]:
    draws = ", ".join(f"{role} {ma} mA" for role, ma in power["current_ma"].items())
    rows = [("current", f"estimated: {draws}")]
    for tag, hours in power["hours_by_tag"].items():
        label = "the tag lasts" if len(power["hours_by_tag"]) == 1 else f"{tag} lasts"
        rows.append(
            (label, f"estimated: {hours:g} hours on a battery of {power['battery_mah']:g} mAh")
        )
    return [*rows, ("", f"Assumptions: {power['assumptions']}.")]


def _text(findings: dict[str, Any], report: Path | None) -> str:
    air, error = findings["air"], findings["expected_error"]
    on_air = (
        f"about {air['airtime_us_per_step'] / 1000:.1f} ms a step ({air['share_of_period']:.0%})"
    )
    rows = [
        ("site", "{site}, with the {algorithm} tracker".format(**findings)),
        *(row for group in findings["nodes"] for row in _node_rows(group)),
        ("", MEMORY_NOTE),
        ("airtime", f"{on_air}; the exchange is over after {air['exchange_ms']} ms"),
        (
            "timeline",
            f"the A nodes keep up if they take at most {air['cycles_allowed']:g} cycles for an "
            f"instruction; the times above assume {findings['cycles']:g}",
        ),
        *([("targets", capacity_words(findings["targets"]))] if findings["targets"] else []),
        *_power_rows(findings["estimated_power"]),
        (
            "accuracy",
            "{median_m:.2f} m RMS in a typical place, {worst_m:.2f} m at worst".format(**error),
        ),
        *(("warning", text) for text in findings["warnings"]),
        *(("problem", text) for text in findings["problems"]),
    ]
    return text_table(rows + [("wrote", str(report))] * bool(report))
