"""A set of weighted particles in floats.

Other parts of this backend may use these float arrays, each of `count` values. Change them in
place only (`a[:] = b`, `a += b`, `out=a`).

    rows[r]     state r of each particle, in state units; call confine(r) after moving it
    cost        minus the natural logarithm of the likelihood so far; add to it
    weights     as of normalize(); they sum to 1
    draws       N(0, 1) after draw_noise(), uniform in [0, 1) after draw_uniform()
    spare       scratch, which any call on the cloud or on a model may overwrite
    other       the same, for work that needs two

Expected readings (new_readings) are such arrays too, in reading units. Avoid np.where, which
crashes the wasm build: multiply by a mask, or assign through one.
"""

import math
from binascii import crc32

from ulab import numpy as np

from mote.backends.ulab.arrays import accumulate, clamp, wrap
from mote.units import FACTOR, SIGMA, STATE_LIMIT, zeros

if False:  # types only
    from array import array

ERF_SCALE = 1 / (SIGMA * math.sqrt(2))  # from a reading to the argument of erf
_DRAW_STEP = 2**-24  # between float32 draws


class Cloud:
    def __init__(self, count: int, row_count: int) -> None:
        self.count = count
        self.row_count = row_count
        self.rows = [np.zeros(count) for _ in range(row_count)]
        self.cost = np.zeros(count)
        self.weights = np.zeros(count)
        self.spare = np.zeros(count)
        self.box = zeros("i", 4)  # least and greatest x, then y, as of `locate`
        self.span = zeros("i", 2)  # least and greatest value, as of `measure`
        half = (count + 1) >> 1
        self._pairs = np.zeros(2 * half)
        self.draws = self._pairs[:count]
        self._radii, self._angles = self._pairs[:half], self._pairs[half:]
        self._sines = self.spare[:half]
        self.other = np.zeros(count)
        self._ranks = np.arange(count + 1, dtype=np.float)
        self._births = np.zeros(count + 1)
        self._parents = np.zeros(count, dtype=np.uint16)
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._generator = np.random.Generator(seed & 0x3FFFFFFF)
        for _ in range(8):  # its first draw is 0, and like seeds need time to part ways
            self._generator.random()
        # ulab hides the generator's state, so the digest takes the seed and a count of its uses.
        self._history = seed & 0xFFFFFFF

    def uniform(self) -> int:
        """One draw in [0, 2^15)."""
        self._history = (self._history + 1) & 0xFFFFFFF
        return min(int(self._generator.random() * 32768), 32767)

    def value(self, row: int, particle: int) -> int:
        return round(self.rows[row][particle])

    def fill(self, row: int, value: int) -> None:
        self.rows[row][:] = float(value)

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
        radii *= 1 - _DRAW_STEP  # into (0, 1], where the root below is finite and real
        radii += _DRAW_STEP / 2
        np.log(radii, out=radii)
        radii *= -2.0
        np.sqrt(radii, out=radii)
        angles *= 2 * math.pi
        np.sin(angles, out=self._sines)
        np.cos(angles, out=angles)
        angles *= radii
        radii *= self._sines

    def add_noise(self, row: int, sd: float) -> None:
        values, step = self.rows[row], self.spare
        step[:] = self.draws
        step *= sd
        values += step
        self.confine(row)

    def confine(self, row: int) -> None:
        """Keep a row within what frames can carry."""
        clamp(self.rows[row], 0, STATE_LIMIT - 1)

    def reflect(self, row: int, low: int, high: int, partner: int, mirror: int) -> None:
        """Bounce a row off walls. Unless `mirror` is 0, row `partner` goes to mirror - itself."""
        values = self.rows[row]
        if np.min(values) >= low and np.max(values) <= high:
            return
        back = np.clip(values, float(low), float(high))
        back -= values
        if mirror:
            change = self.spare
            change[:] = self.rows[partner]
            change *= -2.0
            change += mirror
            change *= back != 0.0
            self.rows[partner] += change
            self.confine(partner)
        back *= 2.0
        values += back
        clamp(values, low, high)

    def locate(self) -> None:
        _bound(self.rows[0], self.box, 0)
        _bound(self.rows[1], self.box, 2)

    def new_readings(self) -> "np.ndarray":
        """Room for one expected reading per particle."""
        return np.zeros(self.count)

    def measure(self, expected: "np.ndarray") -> None:
        _bound(expected, self.span, 0)

    def weigh_reading(self, expected: "np.ndarray", reading: int, circle: int, limit: int) -> None:
        miss = self.other
        miss[:] = expected
        miss -= reading
        if circle:
            wrap(miss, -circle / 2, circle, self.spare)
        clamp(miss, -limit, limit)
        miss *= ERF_SCALE
        miss *= miss
        self.cost += miss

    def normalize(self) -> None:
        """Turn what has been weighed into weights, and clear it."""
        weights = self.weights
        weights[:] = np.min(self.cost)
        weights -= self.cost
        np.exp(weights, out=weights)
        weights /= np.sum(weights)
        self.cost[:] = 0.0

    def resample(self) -> None:
        """Systematic. births[j] counts the children of the particles before j."""
        count, births = self.count, self._births
        births[0] = 0.0
        births[1:] = self.weights
        accumulate(births)
        births *= count / births[count]
        births += (self.uniform() + 0.5) / 32768
        np.floor(births, out=births)
        births[count] = count
        children = self.spare
        children[:] = self._ranks[:count]
        children += 0.5  # never on a boundary, where a childless particle could be picked
        parents = np.interp(children, births, self._ranks)  # ulab's only binary search
        np.floor(parents, out=parents)
        clamp(parents, 0, count - 1)
        self._parents[:] = parents
        for row in self.rows:
            np.take(row, self._parents, out=self.spare)
            row[:] = self.spare

    def mean(self, row: int) -> float:
        """Summed as offsets from one particle: a float32 sum of whole states would drift."""
        values, offsets = self.rows[row], self.spare
        near = values[np.argmax(self.weights)]
        offsets[:] = values
        offsets -= near
        return near + np.dot(offsets, self.weights)

    def summarize(self, states: int, gaussian: "array[int]") -> None:
        """The weighted mean and the Cholesky factor of the first `states` rows."""
        means = [self.mean(row) for row in range(states)]
        weighted, offsets = self.other, self.spare
        covariance = []
        for row in range(states):
            gaussian[row] = max(0, min(round(means[row]), STATE_LIMIT - 1))
            weighted[:] = self.rows[row]
            weighted -= means[row]
            weighted *= self.weights
            for other in range(row + 1):
                offsets[:] = self.rows[other]
                offsets -= means[other]
                covariance.append(np.dot(weighted, offsets))
        factorize(covariance, states)
        for at in range(len(covariance)):
            gaussian[FACTOR + at] = round(covariance[at])

    def digest(self, extra: int) -> int:
        """A checksum, below 2^30, of every bit of the particles, the generator and `extra`."""
        running = crc32(extra.to_bytes(4, "little"), self._history)
        for row in self.rows:
            running = crc32(row.tobytes(), running)
        return running & 0x3FFFFFFF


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
