"""A light sensor that the target shades from a window."""

from mote.backends.plain_model import PlainModel
from mote.units import READING_LOW

if False:  # types only
    from mote.config import ShadowParams
    from motesim.bench.floats.cloud import Cloud


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "ShadowParams", out: "list[float]") -> None:
        shaded, sides = params
        xs, ys = self.cloud.rows[:2]
        out[:] = [shaded] * len(out)
        lit = READING_LOW
        for a, b, c in sides:
            edge = 64 * (a + b) - 128 * c  # sides are given for states cut down by 7 bits
            for i in range(len(out)):
                if a * xs[i] + b * ys[i] <= edge:
                    out[i] = lit
