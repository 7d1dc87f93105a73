"""moteflow replay SITE READINGS: track recorded targets."""

import argparse
from pathlib import Path

from moteflow.commands import Outcome
from moteflow.commands.options import add_tracking_arguments
from moteflow.commands.tracking_run import site_to_track, track_and_report
from moteflow.errors import listed, warn
from moteflow.files import (
    ReaderOptions,
    add_align_argument,
    add_reader_arguments,
    read_readings_by_target,
    read_truth_by_target,
)
from moteflow.files.scoring import needless_lag_s
from moteflow.files.targets import followed
from moteflow.records import Recording
from moteflow.site.model import target_label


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
    readings = read_readings_by_target(arguments.readings, site, options)
    site, first = followed(site, readings, options), next(iter(readings))
    if unheard := [target_label(target) for target in site.targets if target not in readings]:
        warn(f"{arguments.readings} has no reading of {listed(unheard)}.")
    start_s = min(float(own.time_s[0]) for own in readings.values())
    truths = {}
    left_out = dict(readings[first].left_out)
    if arguments.truth:
        truths = read_truth_by_target(arguments.truth, site, options, start_s)
        left_out |= {f"truth: {c}": n for t in truths.values() for c, n in t.left_out.items()}
    recordings = {
        target: Recording.from_readings(own, site.period, options.align)
        for target, own in readings.items()
    }
    lag_s = needless_lag_s(readings[first], recordings[first])
    of_files = {"left_out": left_out, "needless_lag_s": lag_s}
    return track_and_report(
        arguments, site, recordings, truths, of_files=of_files, smooth=arguments.smooth
    )
