"""Measure many sites, and fit the models of their costs: python tools/fit_costs.py

The model of the stages sets every site's timeline, which is part of its config. Fitting that anew
means deploying all boards again, so it is done only with --timelines.
"""

import argparse
import dataclasses
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import nnls
from tqdm import tqdm

from moteflow.bench import measure
from moteflow.bench.cases import room_site
from moteflow.check import costs
from moteflow.node_config import work
from moteflow.simulation.job import simulated_config
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import ALGORITHMS, Site

# Sensors, A nodes, particles as a share of the default, motion, the sensors' kind, radio range.
_SIZES = (
    (4, 1, 1, "walk", "rssi", None),
    (4, 4, 0.5, "velocity", "range", None),
    (6, 2, 2, "walk", "lamp", None),
    (12, 2, 0.5, "walk", "rssi", None),
    (8, 3, 1, "turn", "bearing", None),
    (16, 8, 0.5, "walk", "rssi", 15.0),
    (10, 5, 2, "velocity", "rssi", None),
)
_NOISE = {"rssi": 3.0, "range": 0.3, "lamp": 0.2, "bearing": 0.05}


def sites() -> Iterator[Site]:
    for algorithm in ALGORITHMS:
        for sensors, a_nodes, share, motion, kind, range_m in _SIZES:
            particles = round(share * ALGORITHMS[algorithm].default_particles)
            site = room_site(sensors, a_nodes, algorithm=algorithm, particles=particles)
            other = {"kind": kind, "noise": _NOISE[kind], "intensity": 400.0, "map": ()}
            yield dataclasses.replace(
                site,
                sensors=tuple(dataclasses.replace(s, **other) for s in site.sensors)
                if kind != "rssi"
                else site.sensors,
                target=dataclasses.replace(site.target, motion=motion),
                radio=dataclasses.replace(site.radio, range=range_m),
            )


def observations(site: Site) -> Iterator[tuple[str, Any, float]]:
    """Each a figure's name, the features, and what was measured."""
    recording = simulated_recording(site, measure.SETTLING_STEPS + 3, 0)[0]
    tapes, network = measure.record(site, recording), simulated_config(site, 0)
    figures = measure.instructions(tapes.by_role["A"])
    algorithm = site.tracker.algorithm
    for name in ("rv32_instructions", "bytecodes"):
        yield f"{algorithm} {name}", costs.work_features(site, network), figures[name]
    name = "airtime_us_per_step"
    yield f"{algorithm} {name}", costs.air_features(site, network), round(tapes.airtime_us_per_step)
    for part, instructions in figures["instructions_by_stage"].items():
        yield work.figure_name(algorithm, part), work.stage_features(site), instructions


def fit(rows: list[list[float]]) -> list[float]:
    """Weights of 0 or more, with the least relative error. A row ends in what was measured."""
    table = np.array(rows, dtype=float)
    relative = table[:, :-1] / table[:, -1:]
    scale = np.maximum(relative.max(axis=0), 1e-30)
    return [float(f"{w:.4g}") for w in nnls(relative / scale, np.ones(len(rows)))[0] / scale]


def observe(some: list[Site]) -> list[tuple[str, Any, float]]:
    return [found for site in some for found in observations(site)]


def write_model(path: Path, names: dict[str, list[str]], rows: dict[str, list]) -> None:
    weights = {figure: dict(zip(names[figure], fit(rows[figure]))) for figure in rows}
    lines = [
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in table.items()) + "\n}"
        for part, table in (("weights", weights), ("measured", rows))
    ]
    path.write_text('{\n"format": 1,\n' + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timelines", action="store_true", help="fit the stages' model too")
    timelines = parser.parse_args().timelines
    names, rows = {}, defaultdict(list)
    groups = [[site for site in sites() if site.tracker.algorithm == a] for a in ALGORITHMS]
    results = Parallel(-1, prefer="threads", return_as="generator")(map(delayed(observe), groups))
    for found in tqdm(results, total=len(groups), unit="tracker"):
        for figure, features, measured in found:
            names[figure] = list(features)
            rows[figure].append([*(round(v, 1) for v in features.values()), measured])
    of_work = {figure for figure in rows if "." in figure or figure.endswith(" frame")}
    if timelines:
        write_model(work.WORK_FILE, names, {k: v for k, v in rows.items() if k in of_work})
    write_model(costs.MODEL_FILE, names, {k: v for k, v in rows.items() if k not in of_work})


if __name__ == "__main__":
    main()
