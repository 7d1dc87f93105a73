"""The benchmark's sites, and the figures that each must keep to."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from moteflow.records import Recording
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import Site, site_from_tables, with_tracker
from moteflow.studies import coates, flow, light_room

_HALL_M = (20.0, 18.0)
_MAP_SHAPE = (10, 12)  # as `calibrate` makes it for such a hall


@dataclass(frozen=True)
class BenchCase:
    scene: Callable[[int], tuple[Site, Recording]]  # of so many steps
    at_most: dict[str, int]  # by key of the case's row
    at_least: dict[str, int]


def room_site(sensors: int = 12, a_nodes: int = 4, **tracker: Any) -> Site:
    return site_from_tables(room_tables(sensors, a_nodes, **tracker))


def room_tables(sensors: int, a_nodes: int, **tracker: Any) -> dict[str, Any]:
    """RSSI nodes round a hall, each with a radio map, and a tag."""
    random, nodes = np.random.default_rng(0), []
    a_places = {i * sensors // a_nodes for i in range(a_nodes)}
    for i in range(sensors):
        turn = math.tau * i / sensors
        place = np.multiply(_HALL_M, 0.5 + 0.45 * np.array([math.cos(turn), math.sin(turn)]))
        nodes.append(
            {
                "name": f"n{i}",
                "class": "A" if i in a_places else "B",
                "position": [*place.tolist(), 2.0],
                "sensor": "rssi",
                "map": random.normal(0, 2, _MAP_SHAPE).round(1).tolist(),
            }
        )
    tables = {"name": "room", "period": 1.0, "area": {"x": [0, _HALL_M[0]], "y": [0, _HALL_M[1]]}}
    tag = {"name": "tag", "class": "tag"}
    return tables | {"tracker": tracker, "node": [*nodes, tag]}


def _room(**tracker: Any) -> Callable[[int], tuple[Site, Recording]]:
    def scene(steps: int) -> tuple[Site, Recording]:
        site = room_site(**tracker)
        return site, simulated_recording(site, steps, 0)[0]

    return scene


def _study(scenario: Any, **tracker: Any) -> Callable[[int], tuple[Site, Recording]]:
    def scene(steps: int) -> tuple[Site, Recording]:
        case = scenario(steps, np.random.default_rng(0))
        return with_tracker(case.site, **tracker), case.recording

    return scene


def _at_most(whole_millions: float, in_kernels_millions: float) -> dict[str, int]:
    """Each is about a tenth above what the case takes, so that a dearer step is noticed."""
    return {
        "step_instructions": round(1e6 * whole_millions),
        "rv32_instructions": round(1e6 * in_kernels_millions),
    }


CASES = {
    "room": BenchCase(
        _room(particles=256, bits=4),
        _at_most(5.0, 1.9),
        {"speedup_vs_float": 30, "speedup_vs_stone_soup": 5},
    ),
    "coates": BenchCase(_study(coates.scenario, particles=500, bits=4), _at_most(7.1, 2.75), {}),
    "flow": BenchCase(
        _study(flow.grid_scenario, particles=50, flow_steps=10), _at_most(2.5, 0.52), {}
    ),
    "parametric": BenchCase(_room(algorithm="parametric"), _at_most(5.1, 1.9), {}),
    "mixture": BenchCase(_room(algorithm="mixture"), _at_most(7.1, 2.0), {}),
    "svm": BenchCase(
        _study(light_room.scenario, algorithm="svm", encoding="svm"), _at_most(3.8, 0.25), {}
    ),
}
