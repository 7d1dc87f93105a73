"""Weights that keep their scale, and single particles."""

import math

from ulab import numpy as np

from mote.backends.ulab.arrays import clamp, copy, difference, scalar, wrap
from mote.units import SIGMA

if False:  # types only
    from array import array

    from mote.backends.ulab.cloud import Cloud

NATS_PER_COST = math.log(2) / 256
_KNEE = 3.0  # in sd


def to_misses(expected: "np.ndarray", reading: int, circle: int, spare: "np.ndarray") -> None:
    """Replace expected readings by their distance from a reading, in sd."""
    expected -= scalar(reading)
    if circle:
        wrap(expected, -circle / 2, circle, spare)
    expected /= scalar(SIGMA)
    copy(spare, expected)  # abs() would leave a whole array as garbage
    spare *= expected < scalar(0)
    expected -= spare
    expected -= spare


class Island:
    def __init__(self, cloud: "Cloud") -> None:
        self._cloud = cloud

    def charge_all(self, cost: int) -> None:
        self._cloud.cost[:] = cost * NATS_PER_COST

    def copy_out(self, places: "array[int]", states: "array[int]") -> None:
        rows = self._cloud.row_count
        for at in range(len(states)):
            states[at] = self._cloud.value(at % rows, places[at // rows])

    def copy_in(self, places: "array[int]", states: "array[int]", cost: int) -> None:
        cloud, rows = self._cloud, self._cloud.row_count
        for at in range(len(states)):
            cloud.rows[at % rows][places[at // rows]] = float(states[at])
        for particle in places:
            cloud.cost[particle] = cost * NATS_PER_COST

    def weigh_heavy_tailed(self, expected: "np.ndarray", reading: int, circle: int) -> None:
        """Add a reading's cost: Gaussian up to 3 sd, then logarithmic. Spoils `expected`."""
        cloud, near = self._cloud, self._cloud.spare
        to_misses(expected, reading, circle, near)
        expected /= scalar(_KNEE)
        copy(near, expected)
        clamp(near, 0, 1)
        expected -= near
        expected += scalar(1)
        np.log(expected, out=expected)
        near *= near
        near *= scalar(0.5)
        near += expected
        near *= scalar(_KNEE * _KNEE)
        cloud.cost += near

    def total_cost(self) -> int:
        """The cost of the sum of all the weights."""
        weights, least = self._cloud.spare, np.min(self._cloud.cost)
        difference(weights, self._cloud.cost, least)
        weights *= scalar(-1)
        np.exp(weights, out=weights)
        return round((least - math.log(np.sum(weights))) / NATS_PER_COST)
