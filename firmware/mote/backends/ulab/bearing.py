"""The direction of the target, anticlockwise from the x axis."""

import math

from ulab import numpy as np

from mote.backends.plain_model import PlainModel
from mote.backends.ulab.arrays import wrap
from mote.units import READING_LOW

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import BearingParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "BearingParams", out: "np.ndarray") -> None:
        (circle,) = params
        rows, up = self.cloud.rows, self.cloud.spare
        out[:] = rows[0]
        out -= x
        up[:] = rows[1]
        up -= y
        out[:] = np.arctan2(up, out)
        out *= circle / (2 * math.pi)
        # All end within half a turn of the first, so that a cloud is never cut in two.
        wrap(out, out[0] % circle + circle / 2, circle, up)
        out += READING_LOW
