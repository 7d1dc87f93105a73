"""The exact comparisons of a replay: between runtimes, and with a track that was saved."""

import dataclasses
from pathlib import Path

import numpy as np

from moteflow.errors import listed
from moteflow.records import Recording, Run
from moteflow.simulation import run_targets
from moteflow.site import Site
from moteflow.verify.result import Check, Parting
from moteflow.verify.rows import read_rows, unequal_rows

# By step: whether it was equal. A step that was not compared is absent.
Compared = dict[int, bool]
Runs = dict[str, Run]  # by target, in the order of their turns


def check_runtime(
    site: Site, runs: Runs, recordings: dict[str, Recording], runtime: str, most_steps: int
) -> tuple[Check, Compared]:
    """Every A node's estimates must be the same there as in `runs`. The steps are the motes'."""
    each, run = list(runs.values()), runs[site.targets[0]]
    starts = {t: _start_of(own, -(-most_steps // len(each))) for t, own in recordings.items()}
    others = run_targets(site, starts, seed=run.settings["seed"], runtime=runtime)
    ours, theirs, own = _by_step(runs), _by_step(others), run.settings["runtime"]
    steps = len(theirs)
    compared = {step: ours[step] == theirs[step] for step in range(steps)}
    unequal = [step for step, same in compared.items() if not same]
    which = f"the first {steps}" if steps < len(ours) else f"all {steps}"
    if not unequal:
        text = f"{runtime} gives the same bits as {own} in {which} steps."
        return Check("runtimes", True, text, {"runtime": runtime}), compared
    first = unequal[0]
    node = next(name for name in run.tracks if ours[first].get(name) != theirs[first].get(name))
    text = (
        f"{runtime} differs from {own} in {len(unequal)} of {which} steps, first in step "
        f"{first + 1}, at node '{node}'. 'moteflow selftest --runtime {runtime}' may name a kernel."
    )
    target = site.targets[first % len(each)]
    one, two = runs[target].tracks[node], others[target].tracks[node]
    unequal_s = tuple(each[step % len(each)].time_s[step // len(each)] for step in unequal)
    time_s, i, k = np.intersect1d(one.time_s, two.time_s, return_indices=True)
    parting = Parting((own, runtime), time_s, one.xy[i], two.xy[k], unequal_s)
    figures = {"runtime": runtime, "first_step": first + 1}
    return Check("runtimes", False, text, figures, parting), compared


def _start_of(recording: Recording, most_steps: int) -> Recording:
    kept = recording.step < most_steps
    return dataclasses.replace(
        recording, steps=min(most_steps, recording.steps),
        step=recording.step[kept], sensor=recording.sensor[kept], value=recording.value[kept],
    )  # fmt: skip


def _by_step(runs: Runs) -> list[dict[str, bytes]]:
    steps: list[dict[str, bytes]] = [{} for run in runs.values() for _ in run.time_s]
    for turn, run in enumerate(runs.values()):
        for name, track in run.tracks.items():
            levels = [] if track.common is None else [track.common]
            counts = [track.extra["heard"], track.extra["in_step"]]
            table = np.column_stack([track.xy, track.covariance, *counts, *levels])
            for step, row in zip(np.searchsorted(run.time_s, track.time_s), table):
                steps[step * len(runs) + turn][name] = row.tobytes()
    return steps


def check_saved(track_path: Path, saved_path: Path) -> tuple[Check, Compared]:
    """Its steps are the rows of the file at `track_path`."""
    ours, saved = (read_rows(path, "time", "x", "y") for path in (track_path, saved_path))
    unequal, count = unequal_rows(saved, ours), min(len(ours.cells), len(saved.cells))
    compared = {row: row < count and row not in unequal for row in range(len(ours.cells))}
    problems, figures = [], {}
    absent = [name for name in ours.columns if name not in saved.columns]
    # New columns go last, so an earlier release's track lacks only the last ones.
    if absent != ours.columns[len(ours.columns) - len(absent) :]:
        problems.append(f"{saved_path} has no column {listed(absent)}.")
    if len(saved.cells) != len(ours.cells):
        problems.append(f"{saved_path} has {len(saved.cells)} rows, not {len(ours.cells)}.")
    if unequal:
        figures["first_row"] = min(unequal) + 1
        problems.append(f"{len(unequal)} row(s) differ. The first is {unequal[min(unequal)]}.")
    table = ours.numbers("time", "x", "y")[:count]
    parting = Parting(
        ("this track", saved_path.name), table[:, 0], table[:, 1:],
        saved.numbers("x", "y")[:count], tuple(table[sorted(unequal), 0]),
    )  # fmt: skip
    note = f" It has no {listed(absent)} to compare." if absent else ""
    text = " ".join(problems) or f"all {count} rows of {saved_path} are equal.{note}"
    return Check("against", not problems, text, figures, parting), compared
