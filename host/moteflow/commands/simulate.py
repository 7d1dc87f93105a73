"""moteflow simulate SITE: track simulated targets."""

import argparse
from pathlib import Path

from moteflow.commands import Outcome
from moteflow.commands.options import (
    add_hardship_arguments,
    add_tracking_arguments,
    hardships_from,
    whole_number,
)
from moteflow.commands.tracking_run import site_to_track, track_and_report
from moteflow.simulation.trajectory import simulated_targets
from moteflow.site import limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("site", type=Path, metavar="SITE")
    add("--steps", **whole_number(1, limits.STEPS), default=300, help="default: 300")
    add_tracking_arguments(parser)
    add_hardship_arguments(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    site = site_to_track(arguments)
    hardships = hardships_from(arguments)
    recordings, truths = simulated_targets(site, arguments.steps, arguments.seed, **hardships)
    return track_and_report(arguments, site, recordings, truths, tag=True)
