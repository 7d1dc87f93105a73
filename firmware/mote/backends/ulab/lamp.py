"""A lamp of any exponent. Where its noise grows with the reading, see mote.filter.lamp_noise."""

import math

from ulab import numpy as np

from mote.backends.plain_model import PlainModel
from mote.backends.ulab.arrays import clamp, scalar
from mote.backends.ulab.geometry import squared_distances
from mote.units import READING_HIGH

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import LampParams

_LN_2 = math.log(2)


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "LampParams", out: "np.ndarray") -> None:
        height, least, offset, log_gain, exponent, knee = params
        squares = squared_distances(self.cloud, x, y, height, least)
        squares *= scalar(2.0 ** (-log_gain / (32 * exponent)))  # a small log keeps its digits
        np.log(squares, out=out)
        out *= scalar(-exponent / 2048)
        clamp(out, -_LN_2, math.log(max(READING_HIGH - offset, 1)))
        np.exp(out, out=out)
        if knee:
            out /= scalar(knee)
            out += scalar(1)
            np.log(out, out=out)
            out *= scalar(knee)
        out += scalar(offset)
