"""Range, sound and lamp: readings that go with a power of the distance."""

from ulab import numpy as np

from mote.backends.plain_model import PlainModel
from mote.backends.ulab.arrays import clamp
from mote.backends.ulab.geometry import squared_distances
from mote.units import READING_HIGH, READING_LOW

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import PowerParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "PowerParams", out: "np.ndarray") -> None:
        height, least, offset, log_gain, power = params
        distances = self.cloud.spare
        squared_distances(self.cloud, x, y, height, least, out)
        # The power is 1, -1 or -2. Going by logarithms would cost float32 two digits.
        if power == -2:
            distances[:] = out
        else:
            np.sqrt(out, out=distances)
        out[:] = 2.0 ** (log_gain >> 16) * 2 ** ((log_gain & 65535) / 65536)
        if power > 0:
            out *= distances
        else:
            out /= distances
        out += offset
        clamp(out, READING_LOW, READING_HIGH)
