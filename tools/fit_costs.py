"""Count the steps of many sites, and fit the model of their costs: python tools/fit_costs.py

The model sets every site's timeline, which is part of its config. So boards that were deployed
before a new fit must be deployed again.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import nnls
from tqdm import tqdm

from moteflow.bench import measure
from moteflow.bench.cases import room_tables
from moteflow.boards import footprint, ram
from moteflow.node_config import work
from moteflow.node_config.tracker import BELIEF_STAGES, tracker_of
from moteflow.simulation.job import simulated_config
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import ALGORITHMS, Site, site_from_tables
from moteflow.site.profiles import load_profile
from motesim.stages import FRAME, LEVEL_STAGE

# Sensors, A nodes, particles as a share of the default, motion, the sensors, radio range.
SIZES = (
    (4, 1, 1, "walk", "mapped", None),
    (4, 4, 0.5, "velocity", "range", None),
    (6, 2, 2, "walk", "lamp", None),
    (12, 2, 0.5, "walk", "mapped", None),
    (8, 3, 1, "turn", "bearing", None),
    (16, 8, 0.5, "walk", "rssi", 15.0),
    (10, 5, 2, "velocity", "mapped", None),
    (5, 3, 2, "walk", "rssi", None),
    (9, 1, 1.5, "walk", "range", None),
    (10, 3, 0.5, "velocity", "lamp", None),
    (3, 2, 0.5, "walk", "bearing", None),
    (10, 10, 1, "velocity", "range", 12.0),
    (5, 2, 1, "walk", "lamp", None),
    (6, 2, 0.5, "walk", "shadow", None),
    (12, 3, 1.5, "velocity", "shadow", None),
)
_SENSORS = {
    "mapped": {},
    "rssi": {"sensor": "rssi"},
    "range": {"sensor": "range", "noise": 0.3},
    "lamp": {"sensor": "lamp", "noise": 0.2, "intensity": 400.0},
    "bearing": {"sensor": "bearing", "noise": 0.05},
    "shadow": {"sensor": "shadow", "window": [[0, 4], [0, 14]]},
}
# What each figure may go by, as the starts of its features' names. With all of them, so few sites
# could be fitted by chance.
_GOES_BY = {
    "airtime_us": ("readers", "A nodes", "pairs"),
    "ram_bytes": ("one", "hidden", "particles", "sensors", "level"),
    FRAME: ("one", "readers", "neighbours", "several", "single", "levelled readings,"),
    "calls": ("one", "readings", "several", "single"),
    LEVEL_STAGE: ("level",),
    **dict.fromkeys(BELIEF_STAGES, ("one", "hidden", "particles * hidden", "particles,")),
    "any other stage": ("one", "particles", "passes"),
}
_DAMPING = 0.02  # shares a cost among the features that explain it equally well

Observation = tuple[str, work.Features, float]  # a figure's name, its features, what was measured


def sites(backend: str = "fixed", sizes: tuple = SIZES) -> Iterator[Site]:
    for algorithm, tracker in ALGORITHMS.items():
        for sensors, a_nodes, share, motion, kind, range_m in sizes:
            if kind == "shadow" and not tracker.has_weights:
                continue
            particles = round(share * tracker.default_particles)
            tables = room_tables(sensors, a_nodes, algorithm=algorithm, particles=particles)
            tables["tracker"]["backend"] = backend
            for node in tables["node"][:-1] if _SENSORS[kind] else ():
                del node["map"]
                node |= _SENSORS[kind]
            tables |= {"target": {"motion": motion}, "radio": {"range": range_m} if range_m else {}}
            yield site_from_tables(tables)


def observations(site: Site) -> Iterator[Observation]:
    tracker, backend, network = tracker_of(site), site.tracker.backend, simulated_config(site, 0)
    recording = simulated_recording(site, measure.SETTLING_STEPS + 3, 0)[0]
    tapes, features = measure.record(site, recording, backend), network.costs.features
    steps = measure.count(tapes.by_role["A"], network.costs.parts)
    dearest, by_step = measure.dearest_step(steps), [measure.priced(step) for step in steps]
    for part in network.costs.parts:
        figures = {"calls": dearest.get(part, work.Cost()).calls}
        if ran := [parts[part] for parts in (dearest, *by_step) if part in parts]:
            figures = ran[0]._asdict() | figures
        for field, measured in figures.items():
            if (backend, field) != ("fixed", "garbage_bytes"):
                yield work.figure_name(tracker.name, backend, part, field), features, measured
    if backend == "fixed":
        yield f"{tracker.name}, airtime_us", features, tapes.airtime_us_per_step
    else:
        board = load_profile(work.USUAL_ULAB_BOARD)
        config = footprint.largest_config(site, network, list(site.a_nodes))
        room_bytes = ram.fit_of(footprint.footprint_of(config), board).room_bytes
        yield f"{tracker.name}, {backend}, ram_bytes", features, work.ram_of(board) - room_bytes


def _goes_by(figure: str) -> tuple[str, ...]:
    words = figure.split(", ")
    return _GOES_BY[next((key for key in _GOES_BY if key in words), "any other stage")]


def fit(rows: list[list[float]], damping: float = 0) -> list[float]:
    """Weights of 0 or more, with the least relative error. A row ends in what was measured."""
    table = np.array(rows, dtype=float)
    measured = table[:, -1:]
    table /= np.where(measured, np.maximum(measured, measured.mean() / 4), measured.max() or 1)
    for column in range(1, table.shape[1] - 1):  # of features that never differed, the first counts
        if any(np.array_equal(table[:, column], earlier) for earlier in table.T[:column]):
            table[:, column] = 0
    scale = np.maximum(table[:, :-1].max(axis=0), 1e-30)
    damped = np.vstack([table[:, :-1] / scale, damping * np.eye(len(scale))])
    weights = nnls(damped, np.append(table[:, -1], 0 * scale))[0] / scale
    return [float(f"{weight:.4g}") for weight in weights]


def fitted(found: list[Observation]) -> dict[str, work.Features]:
    names, rows = {}, defaultdict(list)
    for figure, features, measured in found:
        names[figure] = [name for name in features if name.startswith(_goes_by(figure))]
        rows[figure].append([*(features[name] for name in names[figure]), measured])
    return {
        figure: {name: w for name, w in zip(names[figure], fit(rows[figure], _DAMPING)) if w}
        for figure in rows
    }


def write_tables(path: Path, **tables: dict) -> None:
    lines = [
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in table.items()) + "\n}"
        for part, table in tables.items()
    ]
    path.write_text('{\n"format": 1,\n' + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def write_model(path: Path, names: dict[str, list[str]], rows: dict[str, list]) -> None:
    weights = {figure: dict(zip(names[figure], fit(rows[figure]))) for figure in rows}
    write_tables(path, weights=weights, measured=rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", choices=("fixed", "ulab"), help="default: both")
    only = parser.parse_args()
    chosen = [
        site
        for backend in ([only.backend] if only.backend else ["fixed", "ulab"])
        for site in sites(backend)
    ]
    weights = fitted([found for site in tqdm(chosen, unit="site") for found in observations(site)])
    if only.backend:
        kept = json.loads(work.WORK_FILE.read_text(encoding="utf-8"))["weights"]
        weights = {k: v for k, v in kept.items() if f", {only.backend}, " not in k} | weights
    write_tables(work.WORK_FILE, weights={k: v for k, v in sorted(weights.items()) if v})


if __name__ == "__main__":
    main()
