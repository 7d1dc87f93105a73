"""The direction of the target, anticlockwise from the x axis."""

from mote.fixed.geometry import offset_shift
from mote.fixed.kernels.bearing import directions, unwrap
from mote.fixed.tables.arctangent import ARCTANGENT
from mote.sensors import PlainLaw

if False:  # types only
    from array import array


class Law(PlainLaw):
    def expect(self, x: int, y: int, terms: list, out: "array[int]") -> None:
        cloud = self.cloud
        shift = offset_shift(cloud.box, x, y, 0)
        directions(cloud.count, cloud.state, out, x, y, shift, ARCTANGENT)
        unwrap(cloud.count, out, terms[0])
