"""A light sensor that the target shades from a window."""

from ulab import numpy as np

from mote.backends.plain_model import PlainModel
from mote.backends.ulab.arrays import copy, per_row, scalar
from mote.units import READING_LOW

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import ShadowParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "ShadowParams", out: "np.ndarray") -> None:
        shaded, sides = params
        cloud, terms, inward = self.cloud, self.cloud.scratch, self.cloud.spare
        out[:] = scalar(shaded - READING_LOW)
        for a, b, c in sides:
            copy(terms, cloud.positions)
            terms *= per_row(a, b)
            inward += cloud.draws
            # The sides are given for states cut down by 7 bits, which lose half a unit.
            out *= inward > scalar(64.0 * (a + b) - 128.0 * c)
        out += scalar(READING_LOW)
