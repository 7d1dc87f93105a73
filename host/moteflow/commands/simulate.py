"""moteflow simulate SITE: track simulated targets."""

import argparse
from pathlib import Path

from moteflow.commands import Outcome
from moteflow.commands.hardship_options import add_hardship_arguments, hardships_from
from moteflow.commands.tracking_options import add_tracking_arguments, whole_number
from moteflow.commands.tracking_run import site_to_track, track_and_report
from moteflow.simulation.trajectory import simulated_targets
from moteflow.site import limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE")
    steps = whole_number(1, limits.STEPS)
    parser.add_argument("--steps", type=steps, default=300, metavar="N", help="default: 300")
    add_tracking_arguments(parser)
    add_hardship_arguments(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    site = site_to_track(arguments)
    hardships = hardships_from(arguments)
    recordings, truths = simulated_targets(site, arguments.steps, arguments.seed, **hardships)
    return track_and_report(arguments, site, recordings, truths, tag=True)
