"""Radio strength: a log-distance law, plus a radio map where the sensor has one."""

from ulab import numpy as np

from mote.backends.sensor_row import POINTS
from mote.backends.ulab.arrays import clamp
from mote.backends.ulab.geometry import squared_distances
from mote.units import READING_HIGH, READING_LOW

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import Config, RssiParams


class SensorModel:
    def __init__(self, cloud: "Cloud", config: "Config") -> None:
        self._cloud = cloud
        self._axes = config["map_axes"]  # for x and y: low, shift, gain, points
        self._maps = config["maps"]
        # For each of the four map points round a particle: its index, and its share.
        corners = range(4 if self._axes else 0)
        self._points = [np.zeros(cloud.count, dtype=np.uint16) for _ in corners]
        self._shares = [np.zeros(cloud.count) for _ in corners]
        self._levels = np.zeros(cloud.count if self._axes else 1, dtype=np.uint8)

    def prepare(self) -> None:
        """Find each particle's place on the maps, once for all sensors."""
        if not self._axes:
            return
        lower_left, lower_right, upper_left, upper_right = self._shares
        first, column, columns = self._cloud.spare, lower_left, self._axes[0][POINTS]
        self._split(0, column, lower_right)
        self._split(1, first, upper_left)
        first *= columns
        first += column
        for points, further in zip(self._points, (1, columns - 1, 1, 0)):
            points[:] = first
            first += further
        upper_right[:] = lower_right
        upper_right *= upper_left
        lower_left[:] = 1.0
        lower_left -= lower_right
        lower_right -= upper_right
        upper_left -= upper_right
        lower_left -= upper_left

    def expect(self, x: int, y: int, params: "RssiParams", out: "np.ndarray") -> None:
        height, least, level, slope, slope_shift, map_step, _, which = params
        grid = self._maps[which]
        squared_distances(self._cloud, x, y, height, least, out)
        np.log2(out, out=out)
        out *= -slope * 2.0 ** (10 - slope_shift)
        out += level - 128 * map_step
        if grid:
            self._add_map(np.frombuffer(grid, dtype=np.uint8), map_step, out)
        clamp(out, READING_LOW, READING_HIGH)

    def _split(self, axis: int, cell: "np.ndarray", within: "np.ndarray") -> None:
        low, shift, gain, points = self._axes[axis]
        within[:] = self._cloud.rows[axis]
        within -= low
        within *= gain / 2.0 ** (22 + shift)
        clamp(within, 0, points - 1.001)
        np.floor(within, out=cell)
        within -= cell

    def _add_map(self, grid: "np.ndarray", step: int, out: "np.ndarray") -> None:
        part = self._cloud.spare
        for points, shares in zip(self._points, self._shares):
            np.take(grid, points, out=self._levels)
            part[:] = self._levels
            part *= shares
            part *= step
            out += part
