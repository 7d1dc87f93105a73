"""Range, sound and lamp: readings that go with a power of the distance."""

from mote.backends.fixed.kernels.distance import log_squared_distance, offset_shift
from mote.backends.fixed.kernels.power_law import power_law
from mote.backends.fixed.tables.base_two import EXP2
from mote.backends.fixed.tables.log2 import LOG2
from mote.backends.plain_model import PlainModel

if False:  # types only
    from array import array

    from mote.backends.fixed.cloud import Cloud
    from mote.config import PowerParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "PowerParams", out: "array[int]") -> bool:
        height, least, offset, log_gain, power = params
        cloud = self.cloud
        shift = offset_shift(cloud.box, x, y, height)
        log_squared_distance(cloud.count, LOG2, cloud.state, out, x, y, height, shift, least)
        power_law(cloud.count, EXP2, out, cloud.span, offset, log_gain, power)
        return True
