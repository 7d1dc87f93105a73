"""Readings that go with a power of the distance."""

from mote.backends.plain_model import PlainModel
from mote.units import READING_HIGH

if False:  # types only
    from mote.config import PowerParams
    from motesim.bench.floats.cloud import Cloud


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "PowerParams", out: "list[float]") -> None:
        height, least, offset, log_gain, power = params
        gain, nearest, half = 2 ** (log_gain / 65536), 2 ** (least / 65536), power / 2
        xs, ys = self.cloud.rows[:2]
        above, most = float(height) ** 2, READING_HIGH
        for i in range(len(out)):
            dx, dy = xs[i] - x, ys[i] - y
            square = dx * dx + dy * dy + above
            value = offset + gain * (square if square > nearest else nearest) ** half
            out[i] = value if value < most else most
