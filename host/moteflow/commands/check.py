"""moteflow check SITE: errors, warnings, budgets and the accuracy to expect."""

import argparse
from pathlib import Path

from moteflow.accuracy import accuracy_map
from moteflow.advice import site_warnings
from moteflow.boards.wiring import check_wiring
from moteflow.commands import Outcome, text_table
from moteflow.errors import InputError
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
    try:
        check_wiring(site)
        network = simulated_config(site, 0)
    except InputError as error:
        raise InputError(f"{arguments.site}: {error}") from None
    accuracy = accuracy_map(site)
    findings = {
        "site": site.name,
        "warnings": site_warnings(site, network, accuracy),
        "expected_error": {"median_m": accuracy.median_m, "worst_m": accuracy.worst_m},
    }
    if arguments.report:
        write_check_report(arguments.report, site, findings)
    rows = [("site", site.name), ("error", f"{accuracy.median_m:.2f} m RMS to expect")]
    rows += [("warning", text) for text in findings["warnings"]]
    return Outcome(findings, text_table(rows))
