"""A light sensor that the target shades from a window."""

from mote.backends.fixed.kernels.shadow import shade
from mote.backends.plain_model import PlainModel

if False:  # types only
    from array import array

    from mote.backends.fixed.cloud import Cloud
    from mote.config import ShadowParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "ShadowParams", out: "array[int]") -> bool:
        shaded, ((a1, b1, c1), (a2, b2, c2), (a3, b3, c3)) = params
        cloud = self.cloud
        shade(cloud.count, cloud.state, out, cloud.span, shaded, a1, b1, c1, a2, b2, c2, a3, b3, c3)
        return True
