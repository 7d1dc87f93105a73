"""What light sensors need besides: a lamp's noise grows with it, and a shadow is one bit."""

from mote.backends import part
from mote.backends.sensor_row import MODEL, PARAMS, THRESHOLD
from mote.filter.sensors import Sensors
from mote.units import UNBOUNDED

if False:  # types only
    from mote.backends.interface import Cloud, Expected
    from mote.config import Config


class LightSensors(Sensors):
    def __init__(self, config: "Config", cloud: "Cloud") -> None:
        super().__init__(config, cloud)
        if "shadow" in config["laws"]:
            from mote.filter.shadows import Shadows

            self._cells, self.shadows = part(config["backend"], "cells"), Shadows(len(self.table))
        if "lamp" in config["laws"]:
            from mote.filter.lamp_noise import evened, raw

            self.lamp_model, self._evened, self._raw = config["laws"].index("lamp"), evened, raw

    def align(self, index: int, reading: int, expected: "Expected") -> int:
        """A lamp's has its noise evened out."""
        sensor = self.table[index]
        if sensor[MODEL] == self.lamp_model:
            return self._evened(reading, sensor[PARAMS])  # type: ignore[arg-type]
        return super().align(index, reading, expected)

    def unaligned(self, index: int, reading: int) -> int:
        """A lamp's reading as it was before `align`. Any other stays as it is."""
        sensor = self.table[index]
        if sensor[MODEL] != self.lamp_model:
            return reading
        return self._raw(reading, sensor[PARAMS])  # type: ignore[arg-type]

    def weigh_bit(self, index: int, bit: int, expected: "Expected") -> bool:
        """Weigh a binary reading, after `expect_and_measure`. True if no particle expects it."""
        cloud, threshold = self._cloud, self.table[index][THRESHOLD]
        if bit:
            self._cells.weigh_cell(cloud, expected, threshold, UNBOUNDED, 0)
            return cloud.span[1] < threshold
        self._cells.weigh_cell(cloud, expected, -UNBOUNDED, threshold, 0)
        return cloud.span[0] >= threshold
