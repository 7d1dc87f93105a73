"""Radio strength: a log-distance law, plus a radio map where the sensor has one."""

from micropython import const
from ulab import numpy as np

from mote.backends.sensor_row import POINTS
from mote.backends.ulab.arrays import clamp, copy, difference, scalar
from mote.backends.ulab.geometry import squared_distances
from mote.units import READING_HIGH, READING_LOW

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import Config, RssiParams

_FARTHEST = const(46)  # log2 of more than any squared distance


class SensorModel:
    def __init__(self, cloud: "Cloud", config: "Config") -> None:
        self._cloud = cloud
        self._axes = config["map_axes"]  # for x and y: low, shift, gain, points
        self._maps = config["maps"]
        if self._axes:
            # Of the four map points round each particle: their levels, and their shares.
            self._levels = np.zeros((4, cloud.count), dtype=np.uint8)
            self._corners = [(self._levels[i], np.zeros(cloud.count)) for i in range(4)]
            self._cells = np.zeros(cloud.count, dtype=np.uint16)  # the lower left one's index

    def prepare(self) -> None:
        """Find each particle's place on the maps, once for all sensors."""
        if not self._axes:
            return
        lower_left, lower_right, upper_left, upper_right = (shares for _, shares in self._corners)
        cells = self._cloud.spare
        self._split(0, lower_left, lower_right)
        self._split(1, cells, upper_left)
        cells *= scalar(self._axes[0][POINTS])
        cells += lower_left
        self._cells[:] = cells
        copy(upper_right, lower_right)
        upper_right *= upper_left
        lower_left[:] = 1.0
        lower_left -= lower_right
        lower_right -= upper_right
        upper_left -= upper_right
        lower_left -= upper_left

    def expect(self, x: int, y: int, params: "RssiParams", out: "np.ndarray") -> None:
        height, least, level, slope, slope_shift, map_step, _, which = params
        grid = self._maps[which]
        np.log2(squared_distances(self._cloud, x, y, height, least), out=out)
        gain, level = -1024 * slope / (1 << slope_shift), level - 128 * map_step
        out *= scalar(gain)
        out += scalar(level)
        if grid:
            self._add_map(grid, map_step, out)
        if level + gain * _FARTHEST < READING_LOW:  # seldom; `least` bounds it above
            clamp(out, READING_LOW, READING_HIGH)

    def _split(self, axis: int, cell: "np.ndarray", within: "np.ndarray") -> None:
        low, shift, gain, points = self._axes[axis]
        difference(within, self._cloud.rows[axis], low)
        within *= scalar(gain / 2.0 ** (22 + shift))
        clamp(within, 0, points - 1.001)
        np.floor(within, out=cell)
        within -= cell

    def _add_map(self, grid: bytearray, step: int, out: "np.ndarray") -> None:
        # np.take is slow by the index, so one finds all four corners, in four shifted copies.
        columns, part = self._axes[0][POINTS], self._cloud.spare
        cells = len(grid) - columns - 1
        copies = b"".join([grid[first : first + cells] for first in (0, 1, columns, columns + 1)])
        shifted = np.frombuffer(copies, dtype=np.uint8).reshape((4, cells))
        np.take(shifted, self._cells, axis=1, out=self._levels)
        for levels, shares in self._corners:
            copy(part, shares)
            part *= levels
            part *= scalar(step)
            out += part
