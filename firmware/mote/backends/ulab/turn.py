"""The noise-free part of a coordinated turn. Rows are x, y, vx, vy and ω."""

import math

from ulab import numpy as np

from mote.backends.ulab.arrays import clamp, copy, difference, scalar
from mote.units import STATE_ZERO, TURN

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: "Cloud", motion: "MotionParams") -> None:
        self._cloud = cloud
        self._damping = motion["damping"] / 32768
        self._sin, self._cos, self._sinc = (np.zeros(cloud.count) for _ in range(3))

    def move(self) -> None:
        """The chord is the velocity turned by ω/2 and shortened by sinc(ω/2)."""
        cloud, sinc = self._cloud, self._sinc
        rows, spare = cloud.rows, cloud.spare
        difference(spare, rows[4], STATE_ZERO)
        spare *= scalar(math.pi / TURN)
        clamp(spare, -math.pi / 4, math.pi / 4)
        spare += scalar(1e-12)  # too small to change anything but a 0, which is divided by below
        np.sin(spare, out=self._sin)
        np.cos(spare, out=self._cos)
        copy(sinc, self._sin)
        sinc /= spare
        rows[2] -= scalar(STATE_ZERO)
        rows[3] -= scalar(STATE_ZERO)
        self._turn_half()
        for axis in (0, 1):
            copy(spare, rows[axis + 2])
            spare *= sinc
            rows[axis] += spare
        self._turn_half()
        for row in (2, 3):
            rows[row] *= scalar(self._damping)
            rows[row] += scalar(STATE_ZERO)
        for row in range(4):
            cloud.confine(row)

    def _turn_half(self) -> None:
        cloud = self._cloud
        vx, vy, from_x, from_y = cloud.rows[2], cloud.rows[3], cloud.spare, cloud.draws
        copy(from_x, vx)
        from_x *= self._sin
        copy(from_y, vy)
        from_y *= self._sin
        vx *= self._cos
        vx -= from_y
        vy *= self._cos
        vy += from_x
