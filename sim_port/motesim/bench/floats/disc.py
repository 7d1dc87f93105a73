"""A step to anywhere within a radius."""

from math import cos, pi, sin, sqrt

from motesim.bench.floats.cloud import Cloud

if False:  # types only
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: Cloud, motion: "MotionParams") -> None:
        self._cloud = cloud
        self._stride = motion["stride"]

    def move(self) -> None:
        xs, ys = self._cloud.rows[:2]
        draw, stride, turn = self._cloud.generator(), self._stride, 2 * pi
        for i in range(len(xs)):
            length, angle = stride * sqrt(draw()), turn * draw()
            xs[i] += length * cos(angle)
            ys[i] += length * sin(angle)
