"""Furniture: places where the target is seldom."""

from binascii import a2b_base64
from math import log

if False:  # types only
    from mote.config import ObstacleParams
    from motesim.bench.floats.cloud import Cloud


class Obstacles:
    def __init__(self, cloud: "Cloud", params: "ObstacleParams") -> None:
        self._cloud, self._params = cloud, params
        self._cells = a2b_base64(params["cells"])

    def weigh(self) -> None:
        params, cost = self._params, [0.0] * self._cloud.count
        side, nats = 1 << params["shift"], params["cost"] * log(2) / 256
        left, bottom, columns = params["left"], params["bottom"], params["columns"]
        xs, ys = self._cloud.rows[:2]
        for i in range(len(cost)):
            column, row = int((xs[i] - left) // side), int((ys[i] - bottom) // side)
            if 0 <= column < columns and 0 <= row < params["rows"]:
                cell = row * columns + column
                cost[i] = nats * (self._cells[cell >> 3] >> (cell & 7) & 1)
        self._cloud.add_costs(cost)
