"""moteflow calibrate: fit the sensor models, and write them into a copy of the site."""

import argparse
import tomllib
from collections import Counter
from dataclasses import replace
from pathlib import Path

from moteflow.boards.key import key_path
from moteflow.calibration import Calibration, calibrate
from moteflow.calibration.timed_walk import joined, walk_as_survey
from moteflow.check.accuracy import accuracy_map
from moteflow.commands import Outcome, text_table
from moteflow.errors import InputError, warn
from moteflow.files import (
    ReaderOptions,
    add_reader_arguments,
    read_links,
    read_readings,
    read_survey,
    refuse_to_replace_data,
)
from moteflow.files.output import keep_copy, write_file
from moteflow.gateway import rehearsal
from moteflow.plugins import KINDS
from moteflow.records import Recording, ZoneSurvey
from moteflow.report import write_calibration_report
from moteflow.site import Site, load_site, site_from_tables
from moteflow.site.text import read_site_text

_LEGEND = """\
scatter: of readings at one place. noise: what the filter allows for.
before, law, law + map: residual with the old settings, and with those written.
held out: residual at places that were kept out of the fit."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("site", type=Path, metavar="SITE", help="the site file")
    add("survey", type=Path, nargs="?", metavar="SURVEY", help="x,y,node,value or zone,node,value")
    add("--links", type=Path, metavar="FILE", help="how strongly the nodes hear each other")
    add(
        "--walk",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="READINGS",
        help="recordings of walks all over the area; they need no truth",
    )
    add(
        "--truth",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="TRUTH",
        help="one for each walk, which then serves as a survey",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="NEW_SITE", help="the site file to write"
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="show each node's fit")
    add("--force", action="store_true", help="write the fit even if the data cannot be right")
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    _check_outputs(arguments)
    site, site_text = load_site(arguments.site), read_site_text(arguments.site)
    calibration = _calibrate(site, arguments)
    for warning in calibration.warnings:
        warn(f"{warning}.")
    new_text = calibration.apply_to(site_text)
    site_from_tables(tomllib.loads(new_text))  # never write a site that cannot be read
    old_key, new_key = key_path(arguments.site), key_path(arguments.out)
    if old_key.exists() and not new_key.exists():
        warn(f"to deploy {arguments.out} to the same boards, copy {old_key} into its folder.")
    expected_m, old_copy = accuracy_map(calibration.site).median_m, None
    if arguments.report:
        errors_m = accuracy_map(site).median_m, expected_m
        write_calibration_report(arguments.report, calibration, errors_m)
    if arguments.out.is_file() and arguments.out.stat().st_size:
        old_copy = keep_copy(arguments.out)
    write_file(arguments.out, new_text)
    data = {
        "out": str(arguments.out),
        "nodes": [fit.summary() for fit in calibration.fits],
        "notes": calibration.notes,
        "left_out": calibration.left_out,
        "expected_rmse_m": expected_m,
        "covered": calibration.covered,
        "warnings": calibration.warnings,
        "old_site": old_copy and str(old_copy),
        "misplaced_points": [point.summary() for point in calibration.misplaced],
    }
    ending = [
        f"Expect an error of about {expected_m:.2g} m RMS at a typical place.",
        f"Wrote {' and '.join(str(path) for path in (arguments.out, arguments.report) if path)}.",
        *[f"The old {arguments.out.name} is kept as {old_copy}."] * bool(old_copy),
    ]
    return Outcome(data, _text(calibration, ending))


def _calibrate(site: Site, arguments: argparse.Namespace) -> Calibration:
    options = ReaderOptions.from_arguments(arguments)
    survey = arguments.survey and read_survey(
        arguments.survey, site, _for(options, "x", "y", "zone")
    )
    links = arguments.links and read_links(arguments.links, site, _for(options, "sender"))
    readings = [read_readings(path, site, _for(options, "time")) for path in arguments.walk]
    walks = [Recording.from_readings(own, site.period) for own in readings]
    if arguments.truth:
        if isinstance(survey, ZoneSurvey):
            raise InputError("walks with a truth say more than a survey by zone. Leave that out.")
        timed = [walk_as_survey(site, *pair, options) for pair in zip(readings, arguments.truth)]
        survey, walks = joined([survey, *timed] if survey else timed), []
    found = calibrate(site, survey, links=links, walks=walks, force=arguments.force)
    unread = sum((Counter(own.left_out) for own in readings), Counter[str]())
    return replace(found, left_out=found.left_out | {f"walks: {c}": n for c, n in unread.items()})


def _for(options: ReaderOptions, *roles: str) -> ReaderOptions:
    """--columns is not meant for a kind of file if it names a role that only another kind has."""
    named = {"x", "y", "zone", "sender", "time"} & set(options.columns)
    return replace(options, columns={}) if named and not named & set(roles) else options


def _check_outputs(arguments: argparse.Namespace) -> None:
    sources = list(
        filter(None, [arguments.survey, arguments.links, *arguments.walk, *arguments.truth])
    )
    if arguments.truth and len(arguments.truth) != len(arguments.walk):
        raise InputError("give --truth one file for each of --walk, in the same order.")
    if not sources:
        raise InputError("give something to calibrate from: a SURVEY, --links or --walk.")
    rehearsal.check_file(arguments.out)
    # The site itself may be --out: it keeps everything but the fitted keys.
    refuse_to_replace_data(arguments.out, *sources)
    if arguments.report:
        refuse_to_replace_data(arguments.report, arguments.site, *sources)
        if arguments.report.resolve() == arguments.out.resolve():
            raise InputError(f"--out and --report are both {arguments.out}. Give two names.")


def _text(calibration: Calibration, ending: list[str]) -> str:
    parts = [
        f"{kind} nodes, residuals in {KINDS[kind].unit or 'their unit'}\n"
        f"{text_table(calibration.table(kind))}"
        for kind in calibration.kinds
    ]
    lines = [f"{note}." for note in calibration.notes]
    if calibration.left_out:
        causes = ", ".join(f"{rows} ({cause})" for cause, rows in calibration.left_out.items())
        lines.append(f"Rows left out: {causes}.")
    return "\n\n".join([*parts, _LEGEND, "\n".join(lines + ending)])
