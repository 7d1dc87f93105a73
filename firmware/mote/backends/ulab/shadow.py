"""A light sensor that the target shades from a window."""

from ulab import numpy as np

from mote.backends.plain_model import PlainModel
from mote.units import READING_LOW

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import ShadowParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "ShadowParams", out: "np.ndarray") -> None:
        shaded, sides = params
        rows, inward = self.cloud.rows, self.cloud.spare
        out[:] = float(shaded - READING_LOW)
        for a, b, c in sides:
            inward[:] = rows[0]
            inward *= a
            inward += rows[1] * b
            # The sides are given for states cut down by 7 bits, which lose half a unit.
            out *= inward > 64.0 * (a + b) - 128.0 * c
        out += READING_LOW
