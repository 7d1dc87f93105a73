"""Fits the keys of any kind that has a model of distance, by damped and reweighted least squares.

All nodes get one fit first. Each then departs from that as far as its own readings prove.
"""

from collections.abc import Sequence

import numpy as np

from moteflow.calibration import robust
from moteflow.calibration.diagnose import Problem, sound
from moteflow.calibration.noise import drawn_together
from moteflow.calibration.places import FEW_PLACES, Places
from moteflow.site import Sensor
from moteflow.site.sensor import Floats

# Standard deviations, as shares of a key's size: about the site file's, and between nodes.
_DOUBT, _APART = 10.0, 0.3
_ROUNDS, _HALVINGS = 30, 12
_PLACE_DOUBT_M = 0.01  # of a surveyed place, which counts where the model is steep


def fit_keys(nodes: list[Places], problems: Sequence[Problem | None]) -> tuple[list[Sensor], float]:
    """The fitted sensors, and the share of readings that were far out."""
    names = [name for name in nodes[0].sensor.fitted if name != "noise"]
    start = np.median([[getattr(node.sensor, name) for name in names] for node in nodes], axis=0)
    shared = _solve(sound(nodes, problems), names, start, _DOUBT * _sizes(start))
    # A key near 0, such as an offset, may differ by as much as moves a reading by its noise.
    effects = np.median(np.abs(_slopes(nodes[0], names, shared)), axis=0)
    apart = np.hypot(_APART * shared, nodes[0].sensor.noise / np.maximum(effects, 1e-12))
    own = [_solve([node], names, shared, apart) for node in nodes]
    spreads = [_spread(node, _misses(node, names, keys)) for node, keys in zip(nodes, own)]
    noises = drawn_together(nodes, np.array([spread.noise for spread in spreads]))
    sensors = [
        node.sensor.as_written(noise=noise, **dict(zip(names, keys)))
        for node, keys, noise in zip(nodes, own, noises)
    ]
    return sensors, float(np.mean([spread.wild_share for spread in spreads]))


def _solve(nodes: list[Places], names: list[str], start: Floats, doubt: Floats) -> Floats:
    def misses(keys: Floats) -> Floats:
        return np.concatenate([_misses(node, names, keys) for node in nodes])

    def cost(keys: Floats) -> float:
        return float(weight @ misses(keys) ** 2 + (((keys - start) / doubt) ** 2).sum())

    keys = start
    for _ in range(_ROUNDS):
        weight = np.concatenate([_weights(node, names, keys) for node in nodes])
        slopes = np.vstack([_slopes(node, names, keys) for node in nodes]) * doubt
        normal = slopes.T * weight @ slopes + np.eye(len(keys))
        pull = slopes.T * weight @ misses(keys) + (start - keys) / doubt
        step, before = doubt * np.linalg.solve(normal, pull), cost(keys)
        tries = (keys + step / 2**halved for halved in range(_HALVINGS))
        keys = next((tried for tried in tries if cost(tried) < before), keys)
    return keys


def _expected(node: Places, names: list[str], keys: Floats, further_m: float = 0.0) -> Floats:
    sensor = node.sensor.having(**dict(zip(names, keys)))
    with np.errstate(all="ignore"):  # a try may leave the model's domain; its cost is then NaN
        return sensor.at_distance(node.rows.distance_m + further_m)


def _misses(node: Places, names: list[str], keys: Floats) -> Floats:
    return node.rows.value - _expected(node, names, keys)


def _slopes(node: Places, names: list[str], keys: Floats) -> Floats:
    """slopes[row, key] of the expected readings."""
    steps, here = 1e-6 * _sizes(keys), _expected(node, names, keys)
    rises = [_expected(node, names, keys + step) - here for step in np.diag(steps)]
    return np.nan_to_num(np.reshape(rises, (len(keys), len(here))).T / steps)


def _weights(node: Places, names: list[str], keys: Floats) -> Floats:
    spread = _spread(node, _misses(node, names, keys))
    blur = _expected(node, names, keys, _PLACE_DOUBT_M) - _expected(node, names, keys)
    return spread.weight / (1 + (blur / spread.sigma) ** 2)


def _spread(node: Places, misses: Floats) -> robust.Spread:
    # A fit passes through a few places, whatever the noise.
    least = node.sensor.noise * (1 if len(node.value) < FEW_PLACES else 1e-3)
    return robust.spread_of(node.rows, misses, least)


def _sizes(keys: Floats) -> Floats:
    return np.where(keys == 0, 1.0, np.abs(keys))
