"""The noise-free part of a coordinated turn."""

from math import cos, pi, sin

from mote.units import STATE_ZERO, TURN
from motesim.bench.floats.cloud import Cloud

if False:  # types only
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: Cloud, motion: "MotionParams") -> None:
        self._cloud = cloud
        self._damping = motion["damping"] / 32768

    def move(self) -> None:
        xs, ys, vxs, vys, rates = self._cloud.rows
        zero, damping, radians = STATE_ZERO, self._damping, 2 * pi / TURN
        for i in range(len(xs)):
            vx, vy, angle = vxs[i] - zero, vys[i] - zero, (rates[i] - zero) * radians or 1e-9
            sine, cosine = sin(angle), cos(angle)
            xs[i] += (vx * sine - vy * (1 - cosine)) / angle
            ys[i] += (vy * sine + vx * (1 - cosine)) / angle
            vxs[i] = zero + damping * (vx * cosine - vy * sine)
            vys[i] = zero + damping * (vy * cosine + vx * sine)
