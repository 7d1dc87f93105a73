"""Fits the range nodes' offsets and noise."""

from collections.abc import Sequence

import numpy as np

from moteflow.calibration import robust
from moteflow.calibration.diagnose import Problem
from moteflow.calibration.noise import drawn_together
from moteflow.calibration.places import Places
from moteflow.site import Sensor

_LEAST_NOISE_M = 0.005
_ROUNDS = 4


def fit_ranges(
    nodes: list[Places], problems: Sequence[Problem | None]
) -> tuple[list[Sensor], float]:
    """The fitted sensors, and the share of readings that were far out."""
    offsets_m, spreads = zip(*map(_offset, nodes))
    own, doubt_m2 = np.array(offsets_m), np.array([1 / spread.weight.sum() for spread in spreads])
    sound = [problem is None or all(problems) for problem in problems]
    # Each is drawn toward the typical one, by as much as the nodes prove to be alike.
    apart_m2 = max(float(own[sound].var() - doubt_m2[sound].mean()), float(doubt_m2.min()) / 4)
    typical_m = np.median(own[sound])
    drawn = typical_m + (own - typical_m) * apart_m2 / (apart_m2 + doubt_m2)
    variances = np.square([spread.noise for spread in spreads]) + doubt_m2 + (own - drawn) ** 2
    sensors = [
        node.sensor.as_written(offset=round(offset_m, 3) + 0.0, noise=noise)
        for node, offset_m, noise in zip(nodes, drawn, drawn_together(nodes, np.sqrt(variances)))
    ]
    return sensors, float(np.mean([spread.wild_share for spread in spreads]))


def _offset(node: Places) -> tuple[float, robust.Spread]:
    rows, is_alone = node.rows, len(node.value) == 1
    long_m = rows.value - rows.distance_m
    offset_m = robust.median(long_m, robust.place_shares(rows))
    for _ in range(_ROUNDS):
        least_m = node.sensor.noise if is_alone else _LEAST_NOISE_M
        spread = robust.spread_of(rows, long_m - offset_m, least_m)
        offset_m = float(np.average(long_m, weights=spread.weight))
    return offset_m, spread
