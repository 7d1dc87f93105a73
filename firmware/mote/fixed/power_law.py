"""Range, sound and lamp: readings that go with a power of the distance."""

from mote.fixed.geometry import offset_shift
from mote.fixed.kernels.distance import log_squared_distance
from mote.fixed.kernels.power_law import power_law
from mote.fixed.tables.exp2 import EXP2
from mote.fixed.tables.log2 import LOG2
from mote.sensors import PlainLaw

if False:  # types only
    from array import array


class Law(PlainLaw):
    def expect(self, x: int, y: int, terms: list, out: "array[int]") -> None:
        height, least, offset, log_gain, power = terms
        cloud = self.cloud
        shift = offset_shift(cloud.box, x, y, height)
        log_squared_distance(cloud.count, cloud.state, out, x, y, height, shift, least, LOG2)
        power_law(cloud.count, out, offset, log_gain, power, EXP2)
