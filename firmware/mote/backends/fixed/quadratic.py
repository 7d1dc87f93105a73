"""Least squares for a quadratic model of the particles' costs, in integers."""

from micropython import const

from mote.backends.fixed.kernels import moments, quadratic, rows
from mote.units import FACTOR, UNBOUNDED, factor_index, new_gaussian, zeros

if False:  # types only
    from array import array

    from mote.backends.fixed.cloud import Cloud

_TERMS = const(5)
_RIDGE = const(128)  # in Q20: keeps the fit finite where the particles lie on a line
_LARGEST = const(32767)


class Quadratic:
    def __init__(self, cloud: "Cloud") -> None:
        self._cloud = cloud
        self._terms = zeros("i", (_TERMS + 1) * cloud.count)
        self._gaussian = new_gaussian()
        self._centres = zeros("i", _TERMS + 1)
        self._shifts = zeros("i", _TERMS + 1)
        rows.fill(_TERMS, self._shifts, 0, 1)
        self._factor = zeros("i", factor_index(_TERMS + 1, 0))

    def whiten(self) -> None:
        """Call after the particles have moved, before anything is weighed."""
        cloud, gaussian = self._cloud, self._gaussian
        cloud.normalize()
        cloud.summarize(2, gaussian)
        xx, yx, yy = gaussian[FACTOR], gaussian[FACTOR + 1], gaussian[FACTOR + 2]
        shift = 0
        while max(xx, abs(yx), yy) >> shift > _LARGEST:
            shift += 1
        quadratic.whiten(
            cloud.count, cloud.state, self._terms, gaussian[0], gaussian[1],
            max(xx >> shift, 1), yx >> shift, max(yy >> shift, 1), shift,
        )  # fmt: skip

    def weigh_tempered(self, expected: "array[int]", reading: int, circle: int, most: int) -> None:
        """Add a reading's cost, with its noise raised until the typical miss is at most `most`,
        which is below 2^12. No miss counts as more than 4 typical ones. Spoils `expected`."""
        count = self._cloud.count
        quadratic.to_misses(count, expected, reading, circle)
        typical = quadratic.clipped_mean(count, expected, UNBOUNDED)
        typical = quadratic.clipped_mean(count, expected, min(4 * typical, UNBOUNDED))
        limit = 4 * max(typical, most >> 2)
        if typical > most:
            quadratic.shrink(count, expected, limit, (most << 16) // typical)
        self._cloud.weigh_reading(expected, 0, 0, min(limit, 4 * most))

    def fit(self, model: "array[int]", focus: int) -> None:
        """The costs of u, v, u², uv and v² that best match what has been weighed, which is cleared.

        Each particle counts by its likelihood, flattened until the mean cost is at most `focus`,
        which is below 2^14, above the least.
        """
        cloud, factor = self._cloud, self._factor
        cloud.measure(cloud.cost)
        quadratic.take_costs(cloud.count, cloud.cost, self._terms, cloud.span[0])
        typical = quadratic.clipped_mean(cloud.count, cloud.cost, UNBOUNDED)
        if typical > focus:
            gain = (focus << 16) // typical
            quadratic.shrink(cloud.count, cloud.cost, 0x3FFFFFFF // gain, gain)
        cloud.normalize()
        gained_bits = self._fill_covariance()
        # With the costs as a sixth variable, the factor's last row is the forward substitution.
        moments.factorize(factor, _TERMS + 1)
        for term in range(_TERMS - 1, -1, -1):
            rest = factor[factor_index(_TERMS, term)] << 8
            for later in range(term + 1, _TERMS):
                rest -= factor[factor_index(later, term)] * model[later]
            pivot = factor[factor_index(term, term)]
            model[term] = max(-_LARGEST, min((rest + (pivot >> 1)) // pivot, _LARGEST))
        for term in range(_TERMS):  # undo Q8 and _fill_covariance's scales, and round
            model[term] = ((model[term] << 11 >> gained_bits) + 1) >> 1

    def weigh_model(self, model: "array[int]", exponent: int) -> None:
        """Replace what has been weighed by a model within ±2^8, times 2^exponent <= 2^14."""
        a, b, c, d, e = model
        cloud = self._cloud
        quadratic.evaluate(cloud.count, self._terms, cloud.cost, a, b, c, d, e, exponent)

    def forget(self) -> None:
        """Clear what has been weighed."""
        rows.fill(self._cloud.count, self._cloud.cost, 0, 0)

    def _fill_covariance(self) -> int:
        """Of the terms in Q10, and of the costs times 2^(result - 8)."""
        count, weights = self._cloud.count, self._cloud.weights
        terms, centres, factor = self._terms, self._centres, self._factor
        for row in range(_TERMS + 1):
            centres[row] = moments.mean(count, terms, row * count, weights)
        shift = moments.headroom(count, terms, _TERMS * count, weights, centres[_TERMS])
        self._shifts[_TERMS] = shift
        moments.covariances(count, terms, weights, centres, self._shifts, _TERMS + 1, factor)
        for row in range(_TERMS + 1):
            factor[factor_index(row, row)] += _RIDGE
        return shift
