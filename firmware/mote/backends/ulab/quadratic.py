"""Least squares for a quadratic model of the costs."""

from micropython import const
from ulab import numpy as np

from mote.backends.ulab.arrays import clamp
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
        self._terms = [np.zeros(cloud.count) for _ in range(_TERMS)]
        self._costs = np.zeros(cloud.count)
        self._gram = np.zeros((_TERMS, _TERMS))
        self._gaussian = new_gaussian()

    def whiten(self) -> None:
        """Call after the particles have moved, before anything is weighed."""
        cloud, gaussian = self._cloud, self._gaussian
        cloud.normalize()
        cloud.summarize(2, gaussian)
        u, v, uu, uv, vv = self._terms
        u[:] = cloud.rows[0]
        u -= gaussian[0]
        u /= gaussian[FACTOR]
        clamp(u, -_FARTHEST, _FARTHEST)
        v[:] = u
        v *= -gaussian[FACTOR + 1]
        v += cloud.rows[1]
        v -= gaussian[1]
        v /= gaussian[FACTOR + 2]
        clamp(v, -_FARTHEST, _FARTHEST)
        for product, one, other in ((uu, u, u), (uv, u, v), (vv, v, v)):
            product[:] = one
            product *= other

    def weigh_tempered(self, expected: "np.ndarray", reading: int, circle: int, most: int) -> None:
        """Add a reading's cost, with its noise raised until the typical miss is at most `most`.
        No miss counts as more than 4 typical ones. Spoils `expected`."""
        cloud, most_sd = self._cloud, most / SIGMA
        to_misses(expected, reading, circle, cloud.spare)
        cloud.spare[:] = expected
        clamp(cloud.spare, 0, 4 * np.mean(expected))
        typical = np.mean(cloud.spare)
        clamp(expected, 0, max(4 * typical, most_sd))
        expected *= expected
        expected *= 0.5 * (most_sd / max(typical, most_sd)) ** 2
        cloud.cost += expected

    def fit(self, model: "array[int]", focus: int) -> None:
        """The costs of u, v, u², uv and v² that best match what has been weighed, which is cleared.

        Each particle counts by its likelihood, flattened until the mean cost is at most `focus`
        above the least.
        """
        cloud, terms, gram, costs = self._cloud, self._terms, self._gram, self._costs
        costs[:] = cloud.cost
        costs -= np.min(costs)
        costs /= NATS_PER_COST
        cloud.cost *= focus / max(np.mean(costs), focus)
        cloud.normalize()
        weighted = cloud.spare
        means = [np.dot(term, cloud.weights) for term in terms]
        costs -= np.dot(costs, cloud.weights)
        moments = []
        for row in range(_TERMS):
            weighted[:] = terms[row]
            weighted -= means[row]
            weighted *= cloud.weights
            moments.append(np.dot(weighted, costs))
            for other in range(row + 1):
                entry = np.dot(weighted, terms[other]) + _RIDGE * (row == other)
                gram[row, other] = gram[other, row] = entry
        inverse = np.linalg.inv(gram)
        for row in range(_TERMS):
            value = sum(inverse[row, other] * moments[other] for other in range(_TERMS))
            model[row] = round(max(-_LARGEST, min(value, _LARGEST)))

    def weigh_model(self, model: "array[int]", exponent: int) -> None:
        """Replace what has been weighed by a model, times 2^exponent."""
        cloud, scaled = self._cloud, self._cloud.spare
        self.forget()
        for term in range(_TERMS):
            scaled[:] = self._terms[term]
            scaled *= (model[term] << exponent) * NATS_PER_COST
            cloud.cost += scaled

    def forget(self) -> None:
        """Clear what has been weighed."""
        self._cloud.cost[:] = 0.0
