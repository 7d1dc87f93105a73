"""moteflow verify SITE RECORDING: prove a recorded run, or hold the firmware to the reference."""

import argparse
from pathlib import Path

from moteflow.commands import Outcome
from moteflow.commands.options import SEED
from moteflow.files import (
    ReaderOptions,
    add_align_argument,
    add_reader_arguments,
    refuse_to_replace_data,
)
from moteflow.site import ALGORITHMS, load_site, with_tracker
from moteflow.verify import verify
from moteflow.verify.page import write_verify_report
from motesim.launch import RUNTIMES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("site", type=Path, metavar="SITE")
    add("source", type=Path, metavar="RECORDING", help="a folder of monitor --record, or readings")
    add("--truth", type=Path, metavar="FILE", help="score the track against it")
    add("--max-rmse", type=float, metavar="M", help="with --truth: fail above this error")
    add("--against", type=Path, metavar="TRACK.csv", help="a saved track, which must be equal")
    add(
        "--runtime",
        choices=RUNTIMES,
        action="append",
        default=[],
        help="run every step on this one, and on none that is not named; may be repeated",
    )
    add("--algorithm", choices=ALGORITHMS, help="instead of the site's")
    add("--seed", **SEED)
    add("--report", type=Path, metavar="FILE.html", help="write a report")
    add_align_argument(parser)
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    site = with_tracker(load_site(arguments.site), algorithm=arguments.algorithm)
    if arguments.report:
        recorded = arguments.source.iterdir() if arguments.source.is_dir() else [arguments.source]
        inputs = [path for path in recorded if path.suffix != ".html"]
        refuse_to_replace_data(
            arguments.report, arguments.site, arguments.truth, arguments.against, *inputs
        )
    result = verify(
        site, arguments.source, arguments.truth,
        max_rmse_m=arguments.max_rmse, against=arguments.against, runtimes=arguments.runtime,
        seed=arguments.seed, options=ReaderOptions.from_arguments(arguments),
    )  # fmt: skip
    if arguments.report:
        write_verify_report(arguments.report, site, result)
    return Outcome(result.as_json(), str(result), 0 if result.passed else 1)
