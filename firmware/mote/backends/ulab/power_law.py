"""Range, sound and lamp: readings that go with a power of the distance."""

from ulab import numpy as np

from mote.backends.plain_model import PlainModel
from mote.backends.ulab.arrays import clamp, scalar
from mote.backends.ulab.geometry import squared_distances
from mote.units import READING_HIGH, READING_LOW

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import PowerParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "PowerParams", out: "np.ndarray") -> None:
        height, least, offset, log_gain, power = params
        gain = 2.0 ** (log_gain >> 16) * 2 ** ((log_gain & 65535) / 65536)
        squares = squared_distances(self.cloud, x, y, height, least)
        # The power is 1, -1 or -2. Going by logarithms would cost float32 two digits.
        if power > 0:
            np.sqrt(squares, out=out)
            out *= scalar(gain)
        else:
            out[:] = scalar(gain)
            out /= squares if power == -2 else np.sqrt(squares, out=squares)
        out += scalar(offset)
        clamp(out, READING_LOW, READING_HIGH)
