"""Furniture: places where the target is seldom."""

import math
from binascii import a2b_base64

from ulab import numpy as np

from mote.backends.ulab.arrays import clamp, difference, scalar

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import ObstacleParams


class Obstacles:
    def __init__(self, cloud: "Cloud", params: "ObstacleParams") -> None:
        self._cloud, self._params = cloud, params
        bits = a2b_base64(params["cells"])
        self._taken = np.zeros(8 * len(bits), dtype=np.uint8)
        for cell in range(8 * len(bits)):
            self._taken[cell] = bits[cell >> 3] >> (cell & 7) & 1
        self._cells = np.zeros(cloud.count, dtype=np.uint16)
        self._found = np.zeros(cloud.count, dtype=np.uint8)

    def weigh(self) -> None:
        params, values = self._params, self._cloud.spare
        self._number(0, params["left"], params["columns"], self._cloud.draws)
        self._number(1, params["bottom"], params["rows"], values)
        values *= params["columns"]
        values += self._cloud.draws
        self._cells[:] = values
        np.take(self._taken, self._cells, out=self._found)
        values[:] = scalar(params["cost"] * math.log(2) / 256)
        values *= self._found
        self._cloud.cost += values

    def _number(self, axis: int, low: int, cells: int, out: "np.ndarray") -> None:
        """Each particle's column or row. Beyond the grid, that of its free rim."""
        difference(out, self._cloud.rows[axis], low)
        out /= 1 << self._params["shift"]
        np.floor(out, out=out)
        clamp(out, 0, cells - 1)
