"""Least squares for a quadratic model of the costs."""

from micropython import const
from ulab import numpy as np

from mote.backends.ulab.arrays import add_scaled, clamp, copy, difference, scalar
from mote.backends.ulab.island import NATS_PER_COST, to_misses
from mote.units import FACTOR, SIGMA, new_gaussian

if False:  # types only
    from array import array

    from mote.backends.ulab.cloud import Cloud

_TERMS = const(5)
_RIDGE = 2**-13  # keeps the fit finite where the particles lie on a line
_FARTHEST = 3.75  # in sd of the cloud
_LARGEST = const(1 << 29)


class Quadratic:
    def __init__(self, cloud: "Cloud") -> None:
        self._cloud = cloud
        self._matrix = np.zeros((_TERMS, cloud.count))
        self._terms = [self._matrix[term] for term in range(_TERMS)]
        self._gaussian = new_gaussian()

    def whiten(self) -> None:
        """Call after the particles have moved, before anything is weighed."""
        cloud, gaussian = self._cloud, self._gaussian
        cloud.normalize()
        cloud.summarize(2, gaussian)
        u, v, uu, uv, vv = self._terms
        difference(u, cloud.rows[0], gaussian[0])
        u /= scalar(gaussian[FACTOR])
        clamp(u, -_FARTHEST, _FARTHEST)
        difference(v, cloud.rows[1], gaussian[1])
        add_scaled(v, u, -gaussian[FACTOR + 1], cloud.spare)
        v /= scalar(gaussian[FACTOR + 2])
        clamp(v, -_FARTHEST, _FARTHEST)
        for product, one, other in ((uu, u, u), (uv, u, v), (vv, v, v)):
            copy(product, one)
            product *= other

    def weigh_tempered(self, expected: "np.ndarray", reading: int, circle: int, most: int) -> None:
        """Add a reading's cost, with its noise raised until the typical miss is at most `most`.
        No miss counts as more than 4 typical ones. Spoils `expected`."""
        cloud, most_sd = self._cloud, most / SIGMA
        to_misses(expected, reading, circle, cloud.spare)
        copy(cloud.spare, expected)
        clamp(cloud.spare, 0, 4 * np.mean(expected))
        typical = np.mean(cloud.spare)
        clamp(expected, 0, max(4 * typical, most_sd))
        expected *= expected
        expected *= scalar(0.5 * (most_sd / max(typical, most_sd)) ** 2)
        cloud.cost += expected

    def fit(self, model: "array[int]", focus: int) -> None:
        """The costs of u, v, u², uv and v² that best match what has been weighed, which is cleared.

        Each particle counts by its likelihood, flattened until the mean cost is at most `focus`
        above the least.
        """
        cloud, costs, weighted = self._cloud, self._cloud.draws, self._cloud.spare
        difference(costs, cloud.cost, np.min(cloud.cost))
        costs /= scalar(NATS_PER_COST)
        cloud.cost *= scalar(focus / max(np.mean(costs), focus))
        cloud.normalize()
        costs -= scalar(np.dot(costs, cloud.weights))
        gram, moments = [], []
        for term, mean in zip(self._terms, np.dot(self._matrix, cloud.weights)):
            difference(weighted, term, mean)
            weighted *= cloud.weights
            gram.append(np.dot(self._matrix, weighted))
            moments.append(np.dot(weighted, costs))
        inverse = np.linalg.inv(np.array(gram) + np.eye(_TERMS) * _RIDGE)
        for term, value in enumerate(np.dot(inverse, np.array(moments))):
            model[term] = round(max(-_LARGEST, min(value, _LARGEST)))

    def weigh_model(self, model: "array[int]", exponent: int) -> None:
        """Replace what has been weighed by a model, times 2^exponent."""
        cloud = self._cloud
        self.forget()
        for term, cost in zip(self._terms, model):
            add_scaled(cloud.cost, term, (cost << exponent) * NATS_PER_COST, cloud.spare)

    def forget(self) -> None:
        """Clear what has been weighed."""
        self._cloud.cost[:] = 0.0
