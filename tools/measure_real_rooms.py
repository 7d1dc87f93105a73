"""Tracking in rooms that are not as surveyed: python tools/measure_real_rooms.py HALL_FOLDER

The folder is as for measure_tracking.py. Each row says what was aimed at, and what came out.
"""

import argparse
import dataclasses
import tomllib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from measure_tracking import Walks, example, read_hall, rmse_m, run_all
from moteflow import api
from moteflow.api import Recording, Run, Site
from moteflow.calibration import calibrate
from moteflow.files.read import read_survey
from moteflow.records import Survey
from moteflow.site import ALGORITHMS, site_from_tables
from moteflow.smoothing import smoothed

Track = Callable[[Site, Walks], list[Run]]
HARSH = {"fading_db": 2.0, "boards_db": 2.0, "pocket": "8:20-40"}


def simulated(site: Site, **hardships: object) -> Walks:
    steps = round(60 / site.period)
    return [api.simulated_recording(site, steps, seed, **hardships) for seed in range(5)]


def shifted(site: Site, walks: Walks, by: Callable[[Recording], object]) -> Walks:
    """Impossible readings stay impossible."""
    return [
        (dataclasses.replace(r, value=np.where(r.possible(site), r.value + by(r), r.value)), truth)
        for r, truth in walks
    ]


def all_by(site: Site, walks: Walks, db: float) -> Walks:
    return shifted(site, walks, lambda _: db)


def tracking_share(runs: Sequence[Run]) -> float:
    return float(np.mean(np.concatenate([run.track.state for run in runs]) == "tracking"))


def show(label: str, aim: str, runs: Sequence[Run], walks: Walks) -> float:
    error_m = rmse_m([run.track for run in runs], walks)
    steps = [len(run.time_s) for run in runs]
    inside = np.average([run.track.coverage(run.truth) for run in runs], weights=steps)
    warned = sum(bool(run.warnings) for run in runs)
    print(
        f"| {label} | {aim} | {error_m:.2f} m, {inside:.0%} in the ellipse, "
        f"{tracking_share(runs):.1%} tracking, warnings on {warned} of {len(runs)} walks |",
        flush=True,
    )
    return error_m


def levels(track: Track, hall: Site, walks: Walks) -> None:
    show("Hall", "1.52 m; 97% tracking; no warning", track(hall, walks), walks)
    cases = {f"{db:+} dB": all_by(hall, walks, db) for db in (-3, -8, 20)}
    cases["-8 dB every other 20 s"] = shifted(
        hall, walks, lambda r: -8 * (r.step * r.period_s // 20 % 2)
    )
    for name, changed in cases.items():
        show(f"Hall, {name}", "1.65 m; 85% in the ellipse", track(hall, changed), walks)


def trackers(track: Track, hall: Site, walks: Walks) -> None:
    for algorithm in list(ALGORITHMS)[1:]:
        site = api.with_tracker(hall, algorithm=algorithm)
        usual_m = show(f"Hall, `{algorithm}`", "", track(site, walks), walks)
        runs = track(site, all_by(hall, walks, -8))
        show(f"Hall, `{algorithm}`, -8 dB", f"{1.25 * usual_m:.2f} m", runs, walks)


def rooms(track: Track) -> None:
    cases = [("rssi", f"{db:+} dB", "0.42 m", {"pocket": str(-db)}) for db in (-10, 0, 10, 20)]
    cases += [("rssi", "with fading, boards and a pocket", "", HARSH)]
    cases += [("lamp", "undisturbed", "0.14 m", {}), ("lamp", "70%", "0.22 m", {"pocket": "1.549"})]
    cases += [("lamp", f"{lux} lux", "0.22 m", {"daylight": f"{lux}:20-60"}) for lux in (20, 200)]
    for kind, name, aim, hardships in cases:
        walks = simulated(example(kind), **hardships)
        show(f"`{kind}` example, {name}", aim, track(example(kind), walks), walks)


def furniture(track: Track, folder: Path, hall: Site, walks: Walks) -> None:
    text = "\n".join((folder / name).read_text() for name in ("site.toml", "obstacles.toml"))
    obstacles = site_from_tables(tomllib.loads(text)).obstacles
    site = dataclasses.replace(hall, obstacles=obstacles)
    runs = track(site, walks)
    show("Hall, with furniture", "1.35 m", runs, walks)
    tracks = [smoothed(site, walk[0], run.track) for run, walk in zip(runs, walks)]
    print(f"| Hall, with furniture, smoothed | 1.12 m | {rmse_m(tracks, walks):.2f} m |")


def standing(track: Track, folder: Path) -> None:
    """At each surveyed point for 30 s, with the site calibrated on two thirds of the others."""
    site, random = api.load_site(folder / "site.toml"), np.random.default_rng(0)
    survey = read_survey(folder / "survey.csv", site)
    points, point_of = np.unique(survey.xy, axis=0, return_inverse=True)
    folds, runs, walks = random.permutation(len(points)) % 3, [], []
    for fold in range(3):
        rest = folds[point_of] != fold
        columns = (survey.xy, survey.sensor, survey.value, survey.count)
        fitted = calibrate(site, Survey(*(column[rest] for column in columns))).site
        own = [
            standing_at(site, survey, point_of == point, random)
            for point in np.flatnonzero(folds == fold)
        ]
        runs, walks = runs + track(fitted, own), walks + own
    show("Hall, standing still", "", runs, walks)


def standing_at(site: Site, survey: Survey, rows: np.ndarray, random: np.random.Generator) -> tuple:
    """Each step's reading is the mean of two packets, as on the walks."""
    table = np.full((30, len(site.sensors)), np.nan)
    for sensor in np.unique(survey.sensor[rows]):
        own = rows & (survey.sensor == sensor)
        shares = survey.count[own] / survey.count[own].sum()
        table[:, sensor] = random.choice(survey.value[own], (30, 2), p=shares).mean(axis=1)
    truth = api.Truth(np.arange(31) * site.period, np.tile(survey.xy[rows][0], (31, 1)))
    return Recording.from_table(table, site.period), truth


def older_site(track: Track, path: Path, walks: Walks) -> None:
    site = api.load_site(path)
    without = api.with_tracker(site, level=False)
    before_m = show("An earlier calibration, `level = false`", "", track(without, walks), walks)
    show("An earlier calibration", f"{1.05 * before_m:.2f} m", track(site, walks), walks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--older-site", type=Path, help="the hall, calibrated by an earlier release"
    )
    parser.add_argument("--backend", default="fixed")
    parser.add_argument("--only", nargs="+", help="levels, trackers, furniture, standing or rooms")
    arguments = parser.parse_args()
    hall, walks = read_hall(arguments.folder)
    track = partial(run_all, backend=arguments.backend)
    parts = {
        "levels": partial(levels, track, hall, walks),
        "trackers": partial(trackers, track, hall, walks),
        "furniture": partial(furniture, track, arguments.folder, hall, walks),
        "standing": partial(standing, track, arguments.folder),
        "rooms": partial(rooms, track),
    }
    print("| Case | Aim | Result |\n|---|---|---|")
    for name in arguments.only or parts:
        parts[name]()
    if arguments.older_site:
        older_site(track, arguments.older_site, walks)


if __name__ == "__main__":
    main()
