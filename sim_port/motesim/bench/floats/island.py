"""Weights that keep their scale, and single particles that come and go."""

from array import array
from math import log

from mote.units import SIGMA
from motesim.bench.floats.cloud import NATS_PER_COST, Cloud, misses

_KNEE_SD = 3


class Island:
    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud

    def charge_all(self, cost: int) -> None:
        self._cloud.clear()
        self._cloud.costs = [cost * NATS_PER_COST] * self._cloud.count

    def copy_out(self, places: "array[int]", states: "array[int]") -> None:
        rows = range(self._cloud.row_count)
        states[:] = array("i", [self._cloud.value(row, place) for place in places for row in rows])

    def copy_in(self, places: "array[int]", states: "array[int]", cost: int) -> None:
        values = iter(states)
        for particle in places:
            self._cloud.costs[particle] = cost * NATS_PER_COST
            for row in self._cloud.rows:
                row[particle] = float(next(values))

    def weigh_heavy_tailed(self, expected: "list[float]", reading: int, circle: int) -> None:
        knee, scale = _KNEE_SD * SIGMA, _KNEE_SD**2
        beyond = [miss / knee for miss in misses(expected, reading, circle)]
        self._cloud.add_costs([scale * (m * m / 2 if m < 1 else 0.5 + log(m)) for m in beyond])

    def total_cost(self) -> int:
        least = min(self._cloud.costs or [0.0])
        return round((least - log(sum(self._cloud.relative_weights()))) / NATS_PER_COST)
