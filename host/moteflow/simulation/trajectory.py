"""A simulated target, and what a site's sensors read of it.

With the same seed, a longer run begins with the shorter one.
"""

import dataclasses
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.random import Generator

from moteflow.records import Recording, Truth
from moteflow.reference.motion import draw_noise, predict, reflect, start_states
from moteflow.simulation.hardships import Hardships, befalling
from moteflow.site import Site, motion_of
from moteflow.site.sensing import Floats

_SECONDS_PER_RADIAN = 0.7  # how fast a person turns
_MOST_STRIDES_PER_STEP = 50


def simulated_path(site: Site, steps: int, random: Generator) -> Floats:
    """xy[step]: where the target is at the end of each step."""
    return simulated_truth(site, steps, random).xy[1:]


def simulated_truth(site: Site, steps: int, random: Generator) -> Truth:
    """Where the target is at time 0 and at the end of each step."""
    is_person = site.target.motion in ("walk", "velocity") and site.target.start is None
    places = _person(site, random) if is_person else _by_motion_model(site, random)
    return Truth(
        site.period * np.arange(steps + 1, dtype=float), np.array(list(islice(places, steps + 1)))
    )


def simulated_recording(
    site: Site, steps: int, seed: int, **hardships: Any
) -> tuple[Recording, Truth]:
    """One noisy reading per step from each sensor that has the target in reach. The keywords are
    the fields of Hardships."""
    return _simulated(site, steps, seed, 0, Hardships(**hardships))


def simulated_targets(
    site: Site, steps: int, seed: int, *, and_back: bool = False, **hardships: Any
) -> tuple[dict[str, Recording], dict[str, Truth]]:
    """As `simulated_recording`, by target. Each has a walk of its own, whose steps end with its
    turns. With `and_back` it then returns the same way, in as many steps."""
    recordings, truths, count = {}, {}, len(site.targets)
    for turn, target in enumerate(site.targets):
        room = Hardships(**befalling(site, target, hardships))
        recording, truth = _simulated(site, steps, seed, turn, room, and_back)
        start_s = site.period * (turn + 1 - count) / count
        recordings[target] = dataclasses.replace(recording, start_s=start_s)
        truths[target] = Truth(truth.time_s + start_s, truth.xy)
    return recordings, truths


def _simulated(
    site: Site, steps: int, seed: int, turn: int, room: Hardships, and_back: bool = False
) -> tuple[Recording, Truth]:
    streams = np.random.default_rng(seed).spawn(2 * turn + 2)
    walk = simulated_truth(site, steps, streams[-2])
    xy = np.concatenate([walk.xy[1:2], walk.xy[1:], walk.xy[:0:-1]]) if and_back else walk.xy
    truth = Truth(site.period * np.arange(len(xy), dtype=float), room.path(site, xy))
    table = room.readings(site, truth.xy[1:], streams[-1], streams[1] if turn else None)
    return Recording.from_table(table, site.period), truth


def recording_of(site: Site, path_xy: Floats, random: Generator) -> Recording:
    """The readings with the target at path_xy[step]. Each sensor has its own stream of noise."""
    return Recording.from_table(Hardships().readings(site, path_xy, random), site.period)


def _by_motion_model(site: Site, random: Generator) -> Iterator[tuple[float, float]]:
    motion = motion_of(site)
    state = start_states(motion, site.area, 1, random)
    while True:
        yield state[0, 0], state[0, 1]
        state = reflect(motion, site.area, predict(motion, state, draw_noise(motion, 1, random)))


def _person(site: Site, random: Generator) -> Iterator[tuple[float, float]]:
    """Walks at a steady speed, and steers on an arc toward one random waypoint after another."""
    (x0, x1), (y0, y1) = site.area.x, site.area.y
    radius_m = min(site.target.speed * _SECONDS_PER_RADIAN, min(x1 - x0, y1 - y0) / 16)
    travel_m = site.target.speed * site.period
    strides = min(math.ceil(2 * travel_m / radius_m), _MOST_STRIDES_PER_STEP)
    stride_m = travel_m / strides
    sharpest_rad = stride_m / radius_m

    def waypoint() -> list[float]:
        low, high = (x0 + radius_m, y0 + radius_m), (x1 - radius_m, y1 - radius_m)
        return random.uniform(low, high).tolist()

    (x, y), goal = waypoint(), waypoint()
    heading = math.atan2(goal[1] - y, goal[0] - x)
    while True:
        yield x, y
        for _ in range(strides):
            # A goal nearer than this may lie inside the turning circle, and never be reached.
            if math.dist((x, y), goal) <= max(2 * radius_m, stride_m):
                goal = waypoint()
            turn = math.remainder(math.atan2(goal[1] - y, goal[0] - x) - heading, math.tau)
            heading += min(max(turn, -sharpest_rad), sharpest_rad)
            x = min(max(x + stride_m * math.cos(heading), x0), x1)
            y = min(max(y + stride_m * math.sin(heading), y0), y1)
