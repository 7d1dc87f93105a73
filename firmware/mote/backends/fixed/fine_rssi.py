"""Radio strength for sensors with so little noise that they need interpolated logarithms."""

from mote.backends.fixed.kernels import rssi
from mote.backends.fixed.kernels.distance import log_squared_distance, offset_shift
from mote.backends.fixed.tables.log2 import LOG2
from mote.units import zeros

if False:  # types only
    from array import array

    from mote.backends.fixed.cloud import Cloud
    from mote.config import Config, RssiParams


class SensorModel:
    def __init__(self, cloud: "Cloud", config: "Config") -> None:
        self._cloud = cloud
        self._axes = config["map_axes"]  # for x and y: low, shift, gain, points
        self._maps = config["maps"]
        self._places = zeros("H", 2 * cloud.count if self._axes else 0)

    def prepare(self) -> None:
        """Find each particle's place on the maps, once for all sensors."""
        count, start = self._cloud.count, 0
        for low, shift, gain, points in self._axes:
            last = (points - 1) * 128 - 1
            rssi.map_places(count, self._cloud.state, start, self._places, low, shift, gain, last)
            start += count

    def expect(self, x: int, y: int, params: "RssiParams", out: "array[int]") -> bool:
        height, least, level, slope, slope_shift, map_step, columns, which = params
        cloud, grid = self._cloud, self._maps[which]
        shift = offset_shift(cloud.box, x, y, height)
        log_squared_distance(cloud.count, LOG2, cloud.state, out, x, y, height, shift, least)
        rssi.log_law(cloud.count, out, level, slope, slope_shift)
        if grid:
            rssi.add_map(cloud.count, out, self._places, grid, columns, map_step)
        return False
