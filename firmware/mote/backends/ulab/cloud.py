"""A set of weighted particles in floats.

Other parts of this backend may use these float arrays, each of `count` values. Change them in
place only (`copy(a, b)`, `a += b`, `out=a`).

    rows[r]     state r of each particle, in state units; call confine(r) after moving it
    cost        minus the natural logarithm of the likelihood so far; add to it
    weights     as of normalize(); they sum to 1
    spare       scratch, which any call on the cloud or on a model may overwrite
    draws       N(0, 1) after draw_noise(), uniform in [0, 1) after draw_uniform(); add_noise()
                keeps them, and otherwise they are a second scratch array
    ranks       0, 1, 2, ... as integers

`positions` is rows 0 and 1 as one matrix, and `scratch` is `spare` and `draws` as another.
Expected readings (new_readings) are such arrays too, in reading units.
"""

import math
from binascii import crc32

from ulab import numpy as np

from mote.backends.ulab.arrays import (
    accumulate,
    add_scaled,
    clamp,
    copy,
    difference,
    per_row,
    scalar,
    wrap,
)
from mote.units import FACTOR, SIGMA, STATE_LIMIT, zeros

if False:  # types only
    from array import array

ERF_SCALE = 1 / (SIGMA * math.sqrt(2))  # from a reading to the argument of erf
_DRAW_STEP = 2**-24  # between float32 draws


class Cloud:
    kept = "_state _generator _history"

    def __init__(self, count: int, row_count: int) -> None:
        self.count = count
        self.row_count = row_count
        self._state = np.zeros((row_count, count))
        self.rows = [self._state[row] for row in range(row_count)]
        self.positions = self._state[:2]
        self.cost = np.zeros(count)
        self.weights = np.zeros(count)
        self.box = zeros("i", 4)  # least and greatest x, then y, as of `locate`
        self.span = zeros("i", 2)  # least and greatest value, as of `measure`
        work, half = np.zeros(2 * count + 1), (count + 1) >> 1
        self.scratch = work[:-1].reshape((2, count))
        self.spare, self.draws = self.scratch[0], self.scratch[1]
        self._position_bytes, self._scratch_bytes = self.positions.tobytes(), self.scratch.tobytes()
        self._pairs = work[count : count + 2 * half]  # the draws, and one more if those are odd
        self._radii, self._angles, self._sines = self._pairs[:half], self._pairs[half:], work[:half]
        self._births = work[count - 1 : -1]
        self._bounds = np.arange(count + 1, dtype=np.uint16)
        self.ranks = self._bounds[:count]
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._generator = np.random.Generator(seed & 0x3FFFFFFF)
        self._generator.random(size=(8,))  # the first draw is 0, and like seeds need time to part
        # ulab hides the generator's state, so the digest takes the seed and a count of its uses.
        self._history = seed & 0xFFFFFFF

    def uniform(self) -> int:
        """One draw in [0, 2^15)."""
        self._history = (self._history + 1) & 0xFFFFFFF
        return min(int(self._generator.random() * 32768), 32767)

    def value(self, row: int, particle: int) -> int:
        return round(self.rows[row][particle])

    def fill(self, row: int, value: int) -> None:
        values = self.rows[row]
        values -= values  # states are finite
        values += scalar(value)

    def fill_evenly(self, row: int, low: int, high: int) -> None:
        self.fill(row, low)
        self.draw_uniform()
        self.add_noise(row, high - low)

    def draw_uniform(self) -> None:
        self._history = (self._history + self.count) & 0xFFFFFFF
        self._generator.random(out=self._pairs)

    def draw_noise(self) -> None:
        """Give each particle a new standard normal number, for `add_noise`."""
        # Box-Muller, since ulab's own normal() allocates and is now and then infinite.
        self.draw_uniform()
        radii, angles = self._radii, self._angles
        radii *= scalar(1 - _DRAW_STEP)  # into (0, 1], where the root below is finite and real
        radii += scalar(_DRAW_STEP / 2)
        np.log(radii, out=radii)
        radii *= scalar(-2)
        np.sqrt(radii, out=radii)
        angles *= scalar(2 * math.pi)
        np.sin(angles, out=self._sines)
        np.cos(angles, out=angles)
        angles *= radii
        radii *= self._sines

    def add_noise(self, row: int, sd: float) -> None:
        add_scaled(self.rows[row], self.draws, sd, self.spare)
        self.confine(row)

    def confine(self, row: int) -> None:
        """Keep a row within what frames can carry."""
        clamp(self.rows[row], 0, STATE_LIMIT - 1)

    def reflect(self, row: int, low: int, high: int, partner: int, mirror: int) -> None:
        """Bounce a row off walls. Unless `mirror` is 0, row `partner` goes to mirror - itself."""
        values = self.rows[row]
        least, greatest = np.min(values), np.max(values)
        if least < low:
            self._bounce(values, values < scalar(low), low, partner, mirror)
        if greatest > high or 2 * low - least > high:
            self._bounce(values, values > scalar(high), high, partner, mirror)
            clamp(values, low, high)

    def _bounce(
        self, values: "np.ndarray", beyond: "np.ndarray", wall: float, partner: int, mirror: int
    ) -> None:
        difference(self.spare, values, wall)
        self.spare *= beyond
        values -= self.spare
        values -= self.spare
        if mirror:
            self._bounce(self.rows[partner], beyond, mirror / 2, 0, 0)
            self.confine(partner)

    def locate(self) -> None:
        _bound(self.rows[0], self.box, 0)
        _bound(self.rows[1], self.box, 2)

    def offsets_from(self, x: float, y: float) -> "np.ndarray":
        """Each particle's place less (x, y), as `scratch`: across in `spare`, up in `draws`."""
        offsets = self.scratch
        self._scratch_bytes[:] = self._position_bytes  # copy(), without its calls
        offsets -= per_row(x, y)
        return offsets

    def new_readings(self) -> "np.ndarray":
        """Room for one expected reading per particle."""
        return np.zeros(self.count)

    def measure(self, expected: "np.ndarray") -> None:
        _bound(expected, self.span, 0)

    def weigh_reading(self, expected: "np.ndarray", reading: int, circle: int, limit: int) -> None:
        miss = self.draws
        difference(miss, expected, reading)
        if circle:
            wrap(miss, -circle / 2, circle, self.spare)
        clamp(miss, -limit, limit)
        miss *= scalar(ERF_SCALE)
        miss *= miss
        self.cost += miss

    def normalize(self) -> None:
        """Turn what has been weighed into weights, and clear it."""
        weights = self.weights
        difference(weights, self.cost, np.min(self.cost))
        weights *= scalar(-1)
        np.exp(weights, out=weights)
        weights /= scalar(np.sum(weights))
        self.cost[:] = 0.0

    def resample(self) -> None:
        """Systematic. births[j] counts the children of the particles before j."""
        count, births = self.count, self._births
        copy(self.draws, self.weights)  # which are births[1:]
        births[0] = 0.0
        accumulate(births)
        births *= scalar(count / births[count])
        births += scalar((self.uniform() + 0.5) / 32768)
        np.floor(births, out=births)
        births[count] = count
        births -= scalar(0.5)  # no child on a boundary, where a childless particle could be picked
        parents = np.interp(self.ranks, births, self._bounds)  # ulab's only binary search
        parents = np.array(np.floor(parents, out=parents), dtype=np.uint16)
        for row in self.rows:
            copy(row, np.take(row, parents, out=self.spare))

    def summarize(self, states: int, gaussian: "array[int]") -> None:
        """The weighted mean and the Cholesky factor of the first `states` rows."""
        means, covariance = self._moments(states)
        factorize(covariance, states)
        for row in range(states):
            gaussian[row] = max(0, min(round(means[row]), STATE_LIMIT - 1))
        for at in range(len(covariance)):
            gaussian[FACTOR + at] = round(covariance[at])

    def _moments(self, states: int) -> "tuple[list[float], list[float]]":
        """The means, and the covariance's lower triangle."""
        rows, weights, weighted, offsets = self.rows, self.weights, self.draws, self.spare
        heaviest, means, covariance = np.argmax(weights), [], []
        for row in range(states):
            near = rows[row][heaviest]  # a float32 sum of whole states would drift
            difference(offsets, rows[row], near)
            shift = np.dot(offsets, weights)
            means.append(near + shift)
            offsets -= scalar(shift)
            copy(weighted, offsets)
            weighted *= weights
            variance = np.dot(weighted, offsets)
            for other in range(row):
                difference(offsets, rows[other], means[other])
                covariance.append(np.dot(weighted, offsets))
            covariance.append(variance)
        return means, covariance

    def digest(self, extra: int) -> int:
        """A checksum, below 2^30, of every bit of the particles, the generator and `extra`."""
        running = crc32(extra.to_bytes(4, "little"), self._history)
        return crc32(self._state.tobytes(), running) & 0x3FFFFFFF


def _bound(values: "np.ndarray", out: "array[int]", at: int) -> None:
    out[at] = math.floor(np.min(values))
    out[at + 1] = math.ceil(np.max(values))


def factorize(lower: list, states: int) -> None:
    """Replace a covariance's lower triangle (xx; yx, yy; ...) by its Cholesky factor, whose
    diagonal is at least 1. Unlike ulab's own, it takes a singular matrix."""
    own = 0
    for row in range(states):
        unexplained = max(lower[own + row], 0)
        other = 0
        for column in range(row):
            entry = lower[own + column]
            for k in range(column):
                entry -= lower[own + k] * lower[other + k]
            # Rounding must not explain more variance than there is.
            most = math.sqrt(unexplained)
            entry = lower[own + column] = max(-most, min(entry / lower[other + column], most))
            unexplained = max(unexplained - entry * entry, 0)
            other += column + 1
        lower[own + row] = max(math.sqrt(unexplained), 1.0)
        own += row + 1
