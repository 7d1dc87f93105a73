"""Furniture: places where the target is seldom."""

from binascii import a2b_base64

from mote.backends.fixed.kernels.obstacles import charge_taken

if False:  # types only
    from mote.backends.fixed.cloud import Cloud
    from mote.config import ObstacleParams


class Obstacles:
    def __init__(self, cloud: "Cloud", params: "ObstacleParams") -> None:
        self._cloud, self._params = cloud, params
        self._cells = bytearray(a2b_base64(params["cells"]))

    def weigh(self) -> None:
        cloud, params = self._cloud, self._params
        charge_taken(
            cloud.count, cloud.cost, cloud.state, self._cells, params["left"], params["bottom"],
            params["shift"], params["columns"], params["rows"], params["cost"],
        )  # fmt: skip
