"""moteflow replay SITE READINGS: track a recorded target."""

import argparse
from pathlib import Path

from moteflow.commands import Outcome
from moteflow.commands.tracking_options import add_tracking_arguments
from moteflow.commands.tracking_run import site_to_track, track_and_report
from moteflow.files import (
    ReaderOptions,
    add_align_argument,
    add_reader_arguments,
    read_readings,
    read_truth,
)
from moteflow.files.scoring import needless_lag_s
from moteflow.records import Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE")
    parser.add_argument("readings", type=Path, metavar="READINGS")
    parser.add_argument("--truth", type=Path, metavar="FILE", help="score the track against it")
    parser.add_argument(
        "--smooth", action="store_true", help="give the best track in hindsight, not the live one"
    )
    add_align_argument(parser)
    add_tracking_arguments(parser)
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    site = site_to_track(arguments, arguments.readings, arguments.truth)
    options = ReaderOptions.from_arguments(arguments)
    readings = read_readings(arguments.readings, site, options)
    start_s = float(readings.time_s[0])
    truth = read_truth(arguments.truth, options, start_s) if arguments.truth else None
    left_out = dict(readings.left_out)
    left_out |= {f"truth: {cause}": n for cause, n in truth.left_out.items()} if truth else {}
    recording = Recording.from_readings(readings, site.period, options.align)
    of_files = {"left_out": left_out, "needless_lag_s": needless_lag_s(readings, recording)}
    return track_and_report(
        arguments, site, recording, truth, of_files=of_files, smooth=arguments.smooth
    )
