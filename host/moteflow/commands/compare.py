"""moteflow compare SITE: run every tracker on a site, to choose between them, or vary its keys."""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from moteflow.bench.comparison import LOSS, compare_one, why_no_costs
from moteflow.calibration.timed_walk import rough_track
from moteflow.commands import Outcome, figures_table
from moteflow.commands.compare_sweep import add_sweep_arguments, is_sweep, run_sweep
from moteflow.commands.options import SEED, whole_number
from moteflow.errors import InputError, warn
from moteflow.files import (
    ReaderOptions,
    add_align_argument,
    add_reader_arguments,
    read_readings,
    read_truth,
)
from moteflow.files.scoring import few_scored, needless_lag_s
from moteflow.files.truth_fit import truth_warnings
from moteflow.paths import EXAMPLES
from moteflow.records import Readings, Recording, Truth
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import ALGORITHMS, Site, limits, load_site

# A row's key, its heading, and how it is shown.
_COLUMNS = (
    ("site", "Site", ""),
    ("algorithm", "Tracker", ""),
    ("particles", "Particles", ""),
    ("rmse_m", "RMSE, m", ".2f"),
    ("median_m", "Median, m", ".2f"),
    ("lossy_rmse_m", f"RMSE at {LOSS:.0%} loss", ".2f"),
    ("frames_per_step", "Frames", ".1f"),
    ("airtime_us_per_step", "Airtime, µs", ",.0f"),
    ("step_instructions", "Instructions", ","),
    ("heap_bytes", "Heap, B", ","),
    ("garbage_bytes", "Garbage, B", ","),
    # On ulab only, where they depend on the board.
    ("board", "Board", ""),
    ("collections", "Collections", "g"),
    ("step_ms", "Step with them, ms", ".0f"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sites", nargs="+", metavar="SITE", help="a site file, or a built-in room: rssi, lamp ...")
    add(
        "--walk",
        nargs=2,
        type=Path,
        action="append",
        default=[],
        metavar=("READINGS", "TRUTH"),
        help="a recording for the first site, instead of a simulated target; may be repeated",
    )
    add("--steps", **whole_number(1, limits.STEPS), default=300, help="default: 300")
    add("--seed", **SEED)
    add_sweep_arguments(parser)
    add_align_argument(parser)
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    sites = [_site(name) for name in arguments.sites]
    options = ReaderOptions.from_arguments(arguments)
    recorded = [_read_walk(sites[0], options, *files) for files in arguments.walk]
    if is_sweep(arguments):
        return run_sweep(arguments, sites, recorded)
    walks = [[simulated_recording(site, arguments.steps, arguments.seed)] for site in sites]
    cut = partial(Recording.from_readings, period_s=sites[0].period, align=options.align)
    walks[0] = [(cut(readings), truth) for readings, truth in recorded] or walks[0]
    if problem := why_no_costs():
        warn(f"instructions and heap are left out: {problem}")
    cases = [
        (site, name, own, arguments.seed) for site, own in zip(sites, walks) for name in ALGORITHMS
    ]
    pool = ThreadPoolExecutor(os.cpu_count())  # the work is in other processes
    try:
        done = pool.map(lambda case: compare_one(*case), cases)
        rows = list(tqdm(done, total=len(cases), unit="tracker", leave=False))
    finally:
        pool.shutdown(cancel_futures=True)
    return Outcome({"rows": rows}, _text(rows))


def _site(name: str) -> Site:
    built_in = {path.stem: path for path in EXAMPLES.glob("*.toml")}
    return load_site(name if Path(name).is_file() else built_in.get(name, name))


def _read_walk(
    site: Site, options: ReaderOptions, readings: Path, truth: Path
) -> tuple[Readings, Truth]:
    samples = read_readings(readings, site, options)
    recording = Recording.from_readings(samples, site.period, options.align)
    known = read_truth(truth, options, float(samples.time_s[0]))
    for text in truth_warnings(site, recording, rough_track(site, recording), known):
        warn(f"{truth}: {text}")
    scored = int(np.isfinite(known.at(recording.end_times_s)[:, 0]).sum())
    if not scored:
        raise InputError(f"{truth} covers no step of {readings}. Give the truth of that walk.")
    if warning := few_scored(scored, recording.steps):
        warn(f"{truth}: {warning}")
    if lag_s := needless_lag_s(samples, recording):
        warn(f"{readings}: one sample opens each step, a lag of {lag_s:.3g} s. Try --align end.")
    return samples, Truth(known.time_s, known.xy)  # which is not checked again in each run


def _text(rows: list[dict[str, Any]]) -> str:
    measured = [row for row in rows if "refused" not in row]
    lines = [figures_table(measured, _COLUMNS)]
    lines.append("Frames and airtime are per step; the costs, of the busiest A node.")
    large = [row for row in measured if row.get("fits_heap") is False]
    lines += [
        "{site}, {algorithm}: too large for the heap of an {board}.".format(**r) for r in large
    ]
    lines += ["{site}, {algorithm}: {refused}".format(**row) for row in rows if "refused" in row]
    return "\n".join(lines)
