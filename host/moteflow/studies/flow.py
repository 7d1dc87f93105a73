"""The flow paper's two examples: a turning target, and nodes that see it only when it is near.

Where we depart from the paper:

- Its text and matrices order the state differently. We follow the matrices.
- Equation 13 holds only for a linear sensor, so its z becomes z - h(mean) + H mean.
- Average consensus has no stated rate, so `average` is its limit. The information-weighted baseline
  is only cited, so `weighted-average` is the exact average of the nodes' information.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from moteflow.records import Truth
from moteflow.reference.consensus import average_track, weighted_average_track
from moteflow.reference.motion import predict
from moteflow.reference.parametric import route
from moteflow.simulation.trajectory import recording_of
from moteflow.site import Site, motion_of, site_from_tables
from moteflow.site.sensing import Floats
from moteflow.studies.model import Case, Method, Study, central


@dataclass(frozen=True)
class _Example:
    name: str
    size_m: tuple[float, float]
    radio_m: float
    reach_m: float
    range_noise_m: float
    bearing_noise_deg: float
    acceleration: float
    start_xy: tuple[float, float]
    speed: float
    heading_rad: float
    turn_deg: float  # per step: to the left for `turn_steps`, then as long to the right, and so on
    turn_steps: int
    position_spread_m: float
    velocity_spread: float

    def case(self, places: Floats, steps: int, random: Generator) -> Case:
        velocity = self.speed * math.cos(self.heading_rad), self.speed * math.sin(self.heading_rad)
        start = np.array([*self.start_xy, *velocity, math.radians(self.turn_deg)])
        spread = [self.position_spread_m] * 2 + [self.velocity_spread] * 2 + [math.radians(2)]
        site = self._site(places, random.normal(start, spread).tolist(), spread)
        motion, states = motion_of(site), [start]
        for step in range(1, steps + 1):
            states.append(predict(motion, states[-1][None], np.zeros((1, 3)))[0])
            if step % self.turn_steps == 0:
                states[-1][4] *= -1
        truth = Truth(np.arange(steps + 1.0), np.array(states)[:, :2])
        return Case(site, recording_of(site, truth.xy[1:], random), truth)

    def _site(self, places: Floats, start: list[float], spread: list[float]) -> Site:
        node = {"class": "A", "sensor": ["range", "bearing"], "reach": self.reach_m}
        tables = {
            "name": self.name,
            "period": 1.0,
            "area": {"x": [0, self.size_m[0]], "y": [0, self.size_m[1]], "walls": False},
            "target": {
                "motion": "turn",
                "speed": self.speed,
                "acceleration": self.acceleration,
                "turn_noise": math.radians(1),
                "start": start,
                "start_spread": spread,
            },
            "tracker": {"algorithm": "flow"},
            "radio": {"range": self.radio_m},
            "sensor": {
                "range": {"noise": self.range_noise_m},
                "bearing": {"noise": math.radians(self.bearing_noise_deg)},
            },
            "node": [
                node | {"name": f"n{i}", "position": p} for i, p in enumerate(places.tolist())
            ],
        }
        return site_from_tables(tables)


_GRID = _Example(
    name="flow-grid",
    size_m=(300, 500),
    radio_m=110,
    reach_m=75,
    range_noise_m=10,
    bearing_noise_deg=2,
    acceleration=15,
    start_xy=(100, 30),
    speed=10,
    heading_rad=0.5,
    turn_deg=4,
    turn_steps=25,
    position_spread_m=10,
    velocity_spread=5,
)
_RANDOM = _Example(
    name="flow-random",
    size_m=(120, 120),
    radio_m=20,
    reach_m=10,
    range_noise_m=2,
    bearing_noise_deg=1,
    acceleration=1,
    start_xy=(15, 15),
    speed=2,
    heading_rad=0.1,
    turn_deg=3,
    turn_steps=30,
    position_spread_m=2,
    velocity_spread=1,
)


def grid_scenario(steps: int, random: Generator) -> Case:
    places = np.array(list(itertools.product(range(50, 300, 100), range(50, 500, 100))))
    return _GRID.case(places, steps, random)


def random_scenario(steps: int, random: Generator) -> Case:
    while True:
        places = random.uniform(0, _RANDOM.size_m, (100, 2))
        links = np.linalg.norm(places[:, None] - places, axis=-1) <= _RANDOM.radio_m
        if len(route(links, "tree")) == len(places):
            return _RANDOM.case(places, steps, random)


def _methods(paper_rmse_m: dict[str, float]) -> tuple[Method, ...]:
    def paper(name: str) -> dict[str, float]:
        return {"rmse_m": paper_rmse_m[name]} if paper_rmse_m else {}

    baseline = {"particles": 500, "form": "published"}
    baselines = {
        "central": central,
        "average": average_track,
        "weighted-average": weighted_average_track,
    }
    return (
        *(
            Method(name, baseline, tracker=how, paper=paper(name))
            for name, how in baselines.items()
        ),
        Method("published", {"particles": 50, "form": "published"}, paper=paper("published")),
        Method("flow", {"particles": 16}, on_motes=True),
        Method("flow-all", {"algorithm": "flow-all", "particles": 16}, on_motes=True),
    )


FLOW_GRID = Study(
    name=_GRID.name,
    scenario=grid_scenario,
    methods=_methods(
        {"central": 6.33, "average": 126.62, "weighted-average": 9.16, "published": 6.32}
    ),
    steps=2 * _GRID.turn_steps,
    lost_above_m=50.0,
    lost_over_steps=5,
)
FLOW_RANDOM = Study(
    name=_RANDOM.name,
    scenario=random_scenario,
    methods=_methods({}),
    steps=2 * _RANDOM.turn_steps,
    lost_above_m=10.0,
    lost_over_steps=5,
)
