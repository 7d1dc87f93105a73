"""The direction of the target, anticlockwise from the x axis."""

from mote.fixed.kernels.bearing import bearings
from mote.fixed.kernels.geometry import offset_shift
from mote.fixed.tables.arctangent import ARCTANGENT
from mote.sensors import PlainLaw

if False:  # types only
    from array import array


class Law(PlainLaw):
    def expect(self, x: int, y: int, terms: list, out: "array[int]") -> bool:
        cloud = self.cloud
        shift = offset_shift(cloud.box, x, y, 0)
        bearings(cloud.count, ARCTANGENT, cloud.state, out, cloud.span, x, y, shift, terms[0])
        return True
