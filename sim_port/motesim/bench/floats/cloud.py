"""Weighted particles as lists of floats."""

import random
from math import cos, log, pi, sqrt

from mote.units import FACTOR

if False:  # types only
    from array import array


class Cloud:
    def __init__(self, count: int, row_count: int) -> None:
        self.count = count
        self.row_count = row_count
        self.rows = [[0.0] * count for _ in range(row_count)]
        self.likelihood = [1.0] * count
        self.weights = [1 / count] * count
        self.box = [0] * 4
        self.span = [0] * 2
        self._noise = [0.0] * count
        self._seed = 0

    def seed(self, seed: int) -> None:
        self._seed = seed

    def generator(self) -> "type":
        """The nodes of a simulation share the module's generator, so each seeds it before use."""
        random.seed(self._seed)
        self._seed = random.getrandbits(30)
        return random.random  # type: ignore[return-value]

    def fill(self, row: int, value: int) -> None:
        self.rows[row] = [float(value)] * self.count

    def fill_evenly(self, row: int, low: int, high: int) -> None:
        draw = self.generator()
        self.rows[row] = [low + (high - low) * draw() for _ in range(self.count)]

    def draw_noise(self) -> None:
        draw, turn = self.generator(), 2 * pi
        self._noise = [sqrt(-2 * log(1 - draw())) * cos(turn * draw()) for _ in self._noise]

    def add_noise(self, row: int, sd: int) -> None:
        self.rows[row] = [value + sd * n for value, n in zip(self.rows[row], self._noise)]

    def reflect(self, row: int, low: int, high: int, partner: int, mirror: int) -> None:
        values = self.rows[row]
        for i in range(self.count):
            if not low <= values[i] <= high:
                wall = low if values[i] < low else high
                values[i] = min(max(2 * wall - values[i], low), high)

    def locate(self) -> None:
        self.box = [int(end(row)) for row in self.rows[:2] for end in (min, max)]

    def new_readings(self) -> "list[float]":
        return [0.0] * self.count

    def measure(self, expected: "list[float]") -> None:
        self.span[:] = [int(min(expected)), int(max(expected))]

    def clear(self) -> None:
        self.likelihood = [1.0] * self.count

    def normalize(self) -> None:
        total = sum(self.likelihood)
        self.weights = [value / total for value in self.likelihood]
        self.clear()

    def resample(self) -> None:
        weights, gap, last = self.weights, 1 / self.count, self.count - 1
        parents, parent, reached, point = [], 0, weights[0], gap * self.generator()()
        for _ in range(self.count):
            while reached < point and parent < last:
                parent += 1
                reached += weights[parent]
            parents.append(parent)
            point += gap
        self.rows = [[row[i] for i in parents] for row in self.rows]

    def summarize(self, states: int, gaussian: "array[int]") -> None:
        weights, deviations, factor, at = self.weights, [], [], FACTOR  # type: list, list, list, int
        for row in range(states):
            mean = sum([w * value for w, value in zip(weights, self.rows[row])])
            gaussian[row] = int(mean)
            deviations.append([value - mean for value in self.rows[row]])
            factor.append([])
            for other in range(row + 1):
                entry = sum(
                    [w * a * b for w, a, b in zip(weights, deviations[row], deviations[other])]
                )
                entry -= sum([a * b for a, b in zip(factor[row], factor[other])])
                factor[row].append(
                    entry / factor[other][other] if other < row else sqrt(max(entry, 1))
                )
                gaussian[at] = int(factor[row][other])
                at += 1

    def digest(self, extra: int) -> int:
        return (int(sum([sum(row) for row in self.rows])) + self._seed + extra) & 0x3FFFFFFF
