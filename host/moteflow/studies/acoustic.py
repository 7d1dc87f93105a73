"""The mixture paper's section VI: a fast, noisy target in a large field of microphones.

Where we depart from the paper:

- A cluster's mean and covariance are divided by its weight, and 0.1 m² is added to the diagonal.
- The look-ahead needs the next node's reading, yet the paper chooses that node from the result. We
  choose it before looking ahead.
- If every neighbour refuses the belief, the nearest unused one must accept.
"""

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from moteflow.errors import InputError
from moteflow.records import Recording
from moteflow.reference.central import auxiliary_track
from moteflow.reference.mixture import particle_hand_over_track
from moteflow.simulation.trajectory import recording_of, simulated_truth
from moteflow.site import Site, limits, site_from_tables
from moteflow.site.sensing import Floats
from moteflow.studies.model import Case, Method, Study, Sweep

_GRID_M = np.array(list(itertools.product(range(-980, 1000, 40), repeat=2)), dtype=float)
_CHAIN = 4
# Only the nodes this near the path are created. Beyond 50 m a node refuses the belief.
_NEAR_PATH_M = 100.0
# A chain that keeps the target wakes none beyond this, and each simulated mote costs time.
_WOKEN_M = 60.0


def scenario(steps: int, random: Generator) -> Case:
    for_field, for_path, for_noise = random.spawn(3)
    start = for_path.uniform(-20, 20, 2).tolist()
    truth = simulated_truth(_site(_GRID_M[:1], start, 0.0), steps, for_path)
    places = _GRID_M + for_field.uniform(-10, 10, _GRID_M.shape)
    near = np.zeros(len(places), dtype=bool)
    for xy in truth.xy:
        near |= np.hypot(*(places - xy).T) <= _NEAR_PATH_M
    if near.sum() > limits.NODES:
        raise InputError(
            f"a path of {steps} steps passes more than {limits.NODES} nodes. Lower --steps."
        )
    places = places[near]
    # A disc of radius 10 m has this spread along each axis.
    site = _site(places[np.hypot(*(places - start).T).argsort()], start, 5.0)
    return Case(site, recording_of(site, truth.xy[1:], for_noise), truth)


def _site(places: Floats, start: list[float], spread_m: float) -> Site:
    tables = {
        "name": "acoustic",
        "period": 1.0,
        "area": {"x": [-1000, 1000], "y": [-1000, 1000]},
        "target": {"motion": "disc", "speed": 40, "start": start, "start_spread": [spread_m] * 2},
        "tracker": {"algorithm": "mixture", "chain": _CHAIN},
        "radio": {"range": 80.0},
        "sensor": {"sound": {"amplitude": 100.0, "noise": 0.1}},
        "node": [
            {"name": f"n{i}", "class": "A", "position": place, "sensor": "sound"}
            for i, place in enumerate(places.tolist())
        ],
    }
    return site_from_tables(tables)


def _nearest_readings_only(case: Case, _: Generator) -> Case:
    """The paper's central filter is told which four sensors are nearest the true position."""
    places = case.site.sensor_xy
    by_distance = np.linalg.norm(case.truth.xy[1:, None] - places, axis=-1).argsort(axis=1)
    table = case.recording.step_means(case.site)
    np.put_along_axis(table, by_distance[:, _CHAIN:], np.nan, axis=1)
    return replace(case, recording=Recording.from_table(table, case.site.period))


def _woken_nodes_only(case: Case, _: Generator) -> Case:
    """The same path and readings, without the nodes that would only pass the estimate on."""
    site = case.site
    places = np.array([node.position[:2] for node in site.nodes])
    kept = np.linalg.norm(case.truth.xy[:, None] - places, axis=-1).min(axis=0) <= _WOKEN_M
    smaller = replace(
        site,
        nodes=tuple(itertools.compress(site.nodes, kept)),
        sensors=tuple(
            replace(sensor, node=node)
            for node, sensor in enumerate(itertools.compress(site.sensors, kept))
        ),
    )
    table = case.recording.step_means(site)[:, kept]
    return Case(smaller, Recording.from_table(table, site.period), case.truth)


def _with_noise(noise: float, case: Case, random: Generator) -> Case:
    site = replace(case.site, sensors=tuple(replace(s, noise=noise) for s in case.site.sensors))
    return Case(site, recording_of(site, case.truth.xy[1:], random), case.truth)


def _vary_noise(method: Method, noise: float) -> Method:
    return replace(method, prepare=(partial(_with_noise, noise), *method.prepare))


def _vary_setting(key: str, method: Method, value: Any) -> Method:
    return replace(method, settings={**method.settings, key: value})


_PUBLISHED = {
    "form": "published",
    "particles": 500,
    "components": 4,
    "kernels": 1000,
    "kernel_spread": 6.0,
}
_MOTE_SIZE = {"particles": 100, "components": 3, "kernels": 32, "kernel_spread": 10.0}
_PROPOSALS = ("gm-0", "gm-1", "gm-2")
_FIVE = ("central", "particles", *_PROPOSALS)

ACOUSTIC = Study(
    name="acoustic",
    scenario=scenario,
    methods=(
        Method("central", _PUBLISHED, tracker=auxiliary_track, prepare=(_nearest_readings_only,)),
        Method("particles", _PUBLISHED, tracker=particle_hand_over_track),
        *(Method(name, _PUBLISHED | {"proposal": name}) for name in _PROPOSALS),
        *(
            Method(f"{name}-no-proximity", _PUBLISHED | {"proposal": name, "proximity": 0})
            for name in _PROPOSALS
        ),
        Method("mixture", _MOTE_SIZE, on_motes=True, prepare=(_woken_nodes_only,)),
    ),
    steps=50,
    lost_above_m=40.0,
    lost_over_steps=5,
    sweeps=(
        Sweep(
            "particles",
            "Particles",
            (100, 200, 500, 1000),
            _FIVE,
            partial(_vary_setting, "particles"),
        ),
        Sweep(
            "components",
            "Components sent",
            (1, 2, 3, 4, 6),
            _PROPOSALS,
            partial(_vary_setting, "components"),
        ),
        Sweep("noise", "Noise of a reading", (0.03, 0.1, 0.2, 0.3), _FIVE, _vary_noise),
    ),
)
