"""The direction of the target."""

from math import atan2, pi

from mote.backends.plain_model import PlainModel
from mote.units import READING_LOW

if False:  # types only
    from mote.config import BearingParams
    from motesim.bench.floats.cloud import Cloud


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "BearingParams", out: "list[float]") -> None:
        xs, ys = self.cloud.rows[:2]
        (circle,) = params
        turn, angle = 2 * pi, atan2
        opposite = angle(ys[0] - y, xs[0] - x) % turn + pi
        scale = circle / turn
        lowest = READING_LOW + scale * opposite
        for i in range(len(out)):
            out[i] = lowest + scale * ((angle(ys[i] - y, xs[i] - x) - opposite) % turn)
