"""A lamp of any exponent, on the scale that evens out its noise."""

from math import log

from mote.backends.plain_model import PlainModel
from mote.units import READING_HIGH

if False:  # types only
    from mote.config import LampParams
    from motesim.bench.floats.cloud import Cloud


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "LampParams", out: "list[float]") -> None:
        height, least, offset, log_gain, exponent, knee = params
        half, unit = -exponent / 2048, 2 ** (-log_gain / (32 * exponent))
        xs, ys = self.cloud.rows[:2]
        above, nearest = float(height) ** 2, 2 ** (least / 65536)
        for i in range(len(out)):
            dx, dy = xs[i] - x, ys[i] - y
            lit = min((max(dx * dx + dy * dy + above, nearest) * unit) ** half, READING_HIGH)
            out[i] = offset + (knee * log(1 + lit / knee) if knee else lit)
