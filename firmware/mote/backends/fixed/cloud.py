"""A set of weighted particles in integers."""

from mote.backends.fixed.kernels import moments, random, rows, weights
from mote.backends.fixed.tables.base_two import EXP2
from mote.backends.fixed.tables.normal import GAUSS
from mote.units import MAX_STATES, zeros

if False:  # types only
    from array import array

# Nothing stays in these between calls, so all clouds share them.
_draw, _shifts = zeros("H", 1), zeros("i", MAX_STATES)


class Cloud:
    kept = "state words"

    def __init__(self, count: int, row_count: int) -> None:
        self.count = count
        self.row_count = row_count
        self.state = zeros("i", count * row_count)
        self.cost = zeros("i", count)
        self.weights = zeros("H", count)
        self.draws = zeros("H", count)
        self.words = zeros("i", 2)
        self.box = zeros("i", 4)  # least and greatest x, then y, as of `locate`
        self.span = zeros("i", 2)  # least and greatest value, as of `measure`

    def seed(self, seed: int) -> None:
        self.words[0] = (seed & 0xFFFFFFF) + 1
        self.words[1] = ((seed >> 2) ^ 0x5A5A5A5) + 1
        random.fill_uniform(8, self.draws, self.words)  # so that like seeds part ways

    def uniform(self) -> int:
        """One draw in [0, 2^15)."""
        random.fill_uniform(1, _draw, self.words)
        return _draw[0]

    def value(self, row: int, particle: int) -> int:
        return self.state[row * self.count + particle]

    def fill(self, row: int, value: int) -> None:
        rows.fill(self.count, self.state, row * self.count, value)

    def fill_evenly(self, row: int, low: int, high: int) -> None:
        self.fill(row, (low + high) >> 1)
        random.fill_uniform(self.count, self.draws, self.words)
        scale = (high - low) >> 3  # the draws span 8 in Q12
        rows.add_scaled(self.count, self.state, row * self.count, self.draws, 16384, scale)

    def draw_noise(self) -> None:
        """Give each particle a new standard normal number, for `add_noise`."""
        random.fill_uniform(self.count, self.draws, self.words)
        random.to_gaussian(self.count, self.draws, GAUSS)

    def add_noise(self, row: int, sd: int) -> None:
        rows.add_scaled(self.count, self.state, row * self.count, self.draws, 32768, sd)

    def reflect(self, row: int, low: int, high: int, partner: int, mirror: int) -> None:
        """Bounce a row off walls. Unless `mirror` is 0, row `partner` goes to mirror - itself."""
        count = self.count
        rows.reflect(count, self.state, row * count, low, high, partner * count, mirror)

    def locate(self) -> None:
        rows.span(self.count, self.state, 0, self.box, 0)
        rows.span(self.count, self.state, self.count, self.box, 2)

    def new_readings(self) -> "array[int]":
        """Room for one expected reading per particle."""
        return zeros("i", self.count)

    def measure(self, expected: "array[int]") -> None:
        rows.span(self.count, expected, 0, self.span, 0)

    def weigh_reading(self, expected: "array[int]", reading: int, circle: int, limit: int) -> None:
        weights.weigh_reading(self.count, self.cost, expected, reading, circle, limit)

    def normalize(self) -> None:
        """Turn what has been weighed into weights, and clear it."""
        rows.span(self.count, self.cost, 0, self.span, 0)
        total = weights.exponentiate(self.count, self.cost, self.weights, self.span[0], EXP2)
        weights.normalize(self.count, self.weights, total)
        rows.fill(self.count, self.cost, 0, 0)

    def resample(self) -> None:
        count = self.count
        weights.choose_parents(count, self.weights, self.draws, self.uniform())
        for row in range(self.row_count):
            weights.inherit(count, self.state, row * count, self.draws, self.cost)
        rows.fill(count, self.cost, 0, 0)

    def summarize(self, states: int, gaussian: "array[int]") -> None:
        """The weighted mean and the Cholesky factor of the first `states` rows."""
        count, state, shares, shifts = self.count, self.state, self.weights, _shifts
        for row in range(states):
            centre = gaussian[row] = moments.mean(count, state, row * count, shares)
            shifts[row] = moments.headroom(count, state, row * count, shares, centre)
        moments.covariances(count, state, shares, gaussian, shifts, states, gaussian)
        moments.factorize(gaussian, states)
        moments.unscale(gaussian, shifts, states)

    def digest(self, extra: int) -> int:
        """A checksum, below 2^30, of the particles, the generator and `extra`."""
        return rows.digest(2, self.words, rows.digest(len(self.state), self.state, extra))
