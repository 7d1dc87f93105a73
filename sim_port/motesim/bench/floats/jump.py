"""Jump-Markov turns at constant speed."""

from math import cos, pi, sin

from mote.units import TURN
from motesim.bench.floats.cloud import Cloud

if False:  # types only
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: Cloud, motion: "MotionParams") -> None:
        self._cloud = cloud
        self._turns = (0, motion["turn"], -motion["turn"])
        self._stride = motion["stride"]

    def move(self) -> None:
        xs, ys, headings, modes = self._cloud.rows
        draw, stride, radians = self._cloud.generator(), self._stride, 2 * pi / TURN
        for i in range(len(xs)):
            chance, mode = draw(), int(modes[i])
            if not mode:
                mode = 0 if chance < 0.75 else 1 if chance < 0.875 else 2
            elif not 0.65 <= chance < 0.95:
                mode = 0 if chance < 0.65 else 3 - mode
            modes[i] = mode
            headings[i] += self._turns[mode]
            xs[i] += stride * cos(headings[i] * radians)
            ys[i] += stride * sin(headings[i] * radians)
