"""A lamp of any exponent. Where its noise grows with the reading, see mote.filter.lamp_noise."""

from mote.backends.fixed.kernels.distance import log_squared_distance, offset_shift
from mote.backends.fixed.kernels.lamp import even_out, scale_logs
from mote.backends.fixed.kernels.power_law import power_law
from mote.backends.fixed.logarithm import log2
from mote.backends.fixed.tables.base_two import EXP2
from mote.backends.fixed.tables.log2 import LOG2
from mote.backends.plain_model import PlainModel

if False:  # types only
    from array import array

    from mote.backends.fixed.cloud import Cloud
    from mote.config import Config, LampParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def __init__(self, cloud: "Cloud", config: "Config") -> None:
        super().__init__(cloud, config)
        self._evens_out = "raw_light" not in config

    def expect(self, x: int, y: int, params: "LampParams", out: "array[int]") -> bool:
        height, least, offset, log_gain, exponent, knee = params
        cloud = self.cloud
        shift = offset_shift(cloud.box, x, y, height)
        log_squared_distance(cloud.count, LOG2, cloud.state, out, x, y, height, shift, least)
        scale_logs(cloud.count, out, exponent)
        power_law(cloud.count, EXP2, out, cloud.span, offset, log_gain, -1)
        if knee and self._evens_out:
            even_out(cloud.count, LOG2, out, offset, knee, log2(knee))
            return False
        return True
