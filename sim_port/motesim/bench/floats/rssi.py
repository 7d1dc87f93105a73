"""The log-distance law and the radio map."""

from math import log

from mote.backends.sensor_row import POINTS
from motesim.bench.floats.cloud import Cloud

if False:  # types only
    from mote.config import Config, RssiParams


class SensorModel:
    def __init__(self, cloud: Cloud, config: "Config") -> None:
        self._cloud = cloud
        self._axes, self._maps = config["map_axes"], config["maps"]
        self._places: list = []

    def prepare(self) -> None:
        """Each particle's cell and its four bilinear shares, once for all sensors."""
        if not self._axes:
            return
        along = []
        for row, (low, shift, gain, points) in zip(self._cloud.rows, self._axes):
            scale, last = gain / 2 ** (22 + shift), points - 1.001
            places = [(value - low) * scale for value in row]
            along.append([0.0 if p < 0 else p if p < last else last for p in places])
        columns, self._places = self._axes[0][POINTS], []
        for x, y in zip(*along):
            u, v = x % 1, y % 1
            cell = int(y) * columns + int(x)
            self._places.append((cell, (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v))

    def expect(self, x: int, y: int, params: "RssiParams", out: "list[float]") -> None:
        height, least, level, slope, shift, step, up, which = params
        grid = self._maps[which]
        per_log, nearest = slope * 2.0 ** (10 - shift) / log(2), 2 ** (least / 65536)
        xs, ys, above, ln = self._cloud.rows[0], self._cloud.rows[1], float(height) ** 2, log
        for i in range(len(out)):
            dx, dy = xs[i] - x, ys[i] - y
            square = dx * dx + dy * dy + above
            out[i] = level - per_log * ln(square if square > nearest else nearest)
        if grid:
            i = 0
            for at, a, b, c, d in self._places:
                lower = a * grid[at] + b * grid[at + 1]
                out[i] += step * (lower + c * grid[at + up] + d * grid[at + up + 1] - 128)
                i += 1
