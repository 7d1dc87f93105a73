"""A cloud that the flow can move, in floats.

A particle's position is mean + factor (u, v), where u and v are its first two unit draws.
"""

from math import sqrt

from micropython import const
from ulab import numpy as np

from mote.backends.ulab.arrays import add_scaled, copy, per_row, scalar, wrap
from mote.backends.ulab.cloud import Cloud
from mote.units import FACTOR, STATE_LIMIT, STATE_ZERO, TURN

if False:  # types only
    from array import array

_FARTHEST_DRAW = const(4)
_MOST_NARROWING = const(128)  # by one reading in one step
_REACH = const(8)  # of a move, in spreads of the cloud


class FlowCloud(Cloud):
    """`columns` are unit draws, in Q12 and offset by 2^15. Unless `random`, they are the noise."""

    def __init__(self, row_count: int, columns: "list[array[int]]", random: bool) -> None:
        super().__init__(len(columns[0]), row_count)
        self.column = 0  # the next one that `draw_noise` takes
        self._columns = [np.frombuffer(draws, dtype=np.uint16) / 4096.0 - 8.0 for draws in columns]
        self._units = np.array(self._columns[:2])  # u and v as one matrix
        self._columns[:2] = self._units[0], self._units[1]
        self._random = random
        self._level = self._slope_u = self._slope_v = self._spread = 0.0
        self._start_map()
        self.normalize()  # the weights are equal, and stay so

    def _start_map(self) -> None:
        """One step takes (u, v) to (uu u + shift_u, vu u + vv v + shift_v)."""
        self._uu = self._vv = 1.0
        self._vu = self._shift_u = self._shift_v = 0.0

    def draw_noise(self) -> None:
        if self._random:
            super().draw_noise()
        else:
            copy(self.draws, self._columns[self.column])
            self.column += 1

    def _moments(self, states: int) -> "tuple[list[float], list[float]]":
        """All rows at once. Centring them rounds the particles, which are redrawn anyway."""
        rows = self._state[:states]
        means = np.mean(rows, axis=1)
        centre = means.reshape((states, 1))
        rows -= centre
        covariance = np.dot(rows, rows.T)
        covariance /= scalar(self.count)
        rows += centre
        full = covariance.tolist()
        return means.tolist(), [full[i][j] for i in range(states) for j in range(i + 1)]

    def gather_headings(self, row: int) -> None:
        headings = self.rows[row]
        wrap(headings, STATE_ZERO - TURN // 2 + headings[0] % TURN, TURN, self.spare)

    def place(self, gaussian: "array[int]") -> None:
        """Put the particles where the Gaussian has its position."""
        positions, x, y = self.positions, gaussian[0], gaussian[1]
        across, slant, up = gaussian[FACTOR], gaussian[FACTOR + 1], gaussian[FACTOR + 2]
        copy(positions, self._units)
        positions *= per_row(across, up)
        add_scaled(self.rows[1], self._columns[0], slant, self.spare)
        positions += per_row(x, y)
        reach = _FARTHEST_DRAW * (across + abs(slant) + up)
        if not (reach <= x < STATE_LIMIT - reach and reach <= y < STATE_LIMIT - reach):
            self.confine(0)
            self.confine(1)

    def regress(self, expected: "np.ndarray") -> int:
        """Fit a plane to what the placed particles expect. Returns the mean of that."""
        self._level, self._spread = np.mean(expected), np.std(expected)
        by_u, by_v = np.dot(self._units, expected)  # u and v sum to 0, so the level drops out
        self._slope_u, self._slope_v = by_u / self.count, by_v / self.count
        return round(self._level)

    def fitted_spread(self) -> int:
        """The standard deviation of what was last fitted."""
        return round(self._spread)

    def bend(self, reading: int, noise: int) -> None:
        """Add the last fit, with its reading, to this step of the flow: the solution of equations
        11-13 for one reading, in triangular form."""
        uu, vu, vv = self._uu, self._vu, self._vv
        shift_u, shift_v = self._shift_u, self._shift_v
        slope_u, slope_v = self._slope_u, self._slope_v
        explained = slope_u * slope_u + slope_v * slope_v
        misfit = self._spread * self._spread - explained
        variance = noise**2.0 + (misfit if misfit > 0 else 0) + explained / _MOST_NARROWING**2
        surprise = reading - self._level - slope_u * shift_u - slope_v * shift_v
        slope_u, slope_v = slope_u * uu + slope_v * vu, slope_v * vv
        with_v = variance + slope_v * slope_v
        with_v, with_both = sqrt(with_v), sqrt(with_v + slope_u * slope_u)
        surprise /= with_both
        if not -_REACH < surprise < _REACH:
            surprise = _within(surprise, _REACH)
        surprise /= with_both
        move_u, pull_v = slope_u * surprise, vv * slope_v
        shift_u += uu * move_u
        shift_v += vu * move_u + pull_v * surprise
        if not (-_REACH < shift_u < _REACH and -_REACH < shift_v < _REACH):
            shift_u, shift_v = _within(shift_u, _REACH), _within(shift_v, _REACH)
        self._shift_u, self._shift_v = shift_u, shift_v
        self._uu = uu * with_v / with_both
        self._vu = (vu * with_v - pull_v * slope_u / with_v) / with_both
        self._vv = vv * sqrt(variance) / with_v

    def carry(self, gaussian: "array[int]", states: int) -> None:
        """End a step of the flow: move the Gaussian as its particles move."""
        at = FACTOR  # where each row of the factor starts
        for row in range(states):
            at += row
            by_u, by_v = gaussian[at], gaussian[at + 1] if row else 0
            mean = gaussian[row] + round(by_u * self._shift_u + by_v * self._shift_v)
            gaussian[row] = 0 if mean < 0 else mean if mean < STATE_LIMIT else STATE_LIMIT - 1
            gaussian[at] = round(_within(by_u * self._uu + by_v * self._vu, STATE_LIMIT))
            if row:
                gaussian[at + 1] = round(by_v * self._vv)
            if row < 2 and gaussian[at + row] < 1:
                gaussian[at + row] = 1
        self._start_map()


def _within(value: float, most: float) -> float:
    return most if value > most else -most if value < -most else value
