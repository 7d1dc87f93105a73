"""Least squares for a quadratic model of the costs, with the calls of mote.fixed.quadratic."""

from micropython import const

from mote.ulab_backend.arrays import clamp
from mote.ulab_backend.ledger import NATS_PER_COST, to_misses
from mote.units import FACTOR, SIGMA, new_gaussian
from ulab import numpy as np

if False:  # types only
    from array import array

    from mote.ulab_backend.cloud import Cloud

_TERMS = const(5)
_RIDGE = 2**-10  # keeps the fit finite where the particles lie on a line
_FARTHEST = 3.75  # in sd of the cloud
_LARGEST = const(1 << 29)


class Quadratic:
    def __init__(self, cloud: "Cloud") -> None:
        self._cloud = cloud
        self._terms = [np.zeros(cloud.count) for _ in range(_TERMS)]  # each less its mean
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
        for term in self._terms:
            term -= np.mean(term)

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

    def fit(self, model: "array[int]") -> None:
        """The costs of u, v, u², uv and v² that best match what has been weighed."""
        cloud, terms, gram = self._cloud, self._terms, self._gram
        for row in range(_TERMS):
            for other in range(row + 1):
                entry = np.dot(terms[row], terms[other]) / cloud.count + _RIDGE * (row == other)
                gram[row, other] = gram[other, row] = entry
        costs = cloud.spare
        costs[:] = cloud.cost
        costs -= np.mean(costs)
        moments = [np.dot(term, costs) / (cloud.count * NATS_PER_COST) for term in terms]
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
