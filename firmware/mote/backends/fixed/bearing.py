"""The direction of the target, anticlockwise from the x axis."""

from mote.backends.fixed.kernels.bearing import bearings
from mote.backends.fixed.kernels.distance import offset_shift
from mote.backends.fixed.tables.arctangent import ARCTANGENT
from mote.backends.plain_model import PlainModel

if False:  # types only
    from array import array

    from mote.backends.fixed.cloud import Cloud
    from mote.config import BearingParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "BearingParams", out: "array[int]") -> bool:
        (circle,) = params
        cloud = self.cloud
        shift = offset_shift(cloud.box, x, y, 0)
        bearings(cloud.count, ARCTANGENT, cloud.state, out, cloud.span, x, y, shift, circle)
        return True
