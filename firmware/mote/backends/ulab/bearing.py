"""The direction of the target, anticlockwise from the x axis."""

import math

from ulab import numpy as np

from mote.backends.plain_model import PlainModel
from mote.backends.ulab.arrays import copy, scalar, wrap
from mote.units import READING_LOW

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import BearingParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "BearingParams", out: "np.ndarray") -> None:
        (circle,) = params
        cloud = self.cloud
        cloud.offsets_from(x, y)
        copy(out, np.arctan2(cloud.draws, cloud.spare))
        out *= scalar(circle / (2 * math.pi))
        # All end within half a turn of the first, so that a cloud is never cut in two.
        first = out[0]
        if np.max(out) - np.min(out) > circle / 2:
            wrap(out, first - circle / 2, circle, cloud.spare)
        out += scalar(READING_LOW + (circle if first >= 0 else 2 * circle))
