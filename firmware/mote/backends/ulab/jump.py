"""Jump-Markov turns at constant speed (Coates, equations 3-5).

Rows are x, y, heading and mode. Modes are 0 straight, 1 left, 2 right.
"""

import math

from mote.backends.ulab.arrays import add_scaled, difference, scalar, wrap
from mote.backends.ulab.disc import stride_along
from mote.units import STATE_ZERO, TURN

if False:  # types only
    from ulab import numpy as np

    from mote.backends.ulab.cloud import Cloud
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: "Cloud", motion: "MotionParams") -> None:
        self._cloud = cloud
        self._turn = motion["turn"]
        self._stride = motion["stride"]

    def move(self) -> None:
        cloud = self._cloud
        headings, modes, radians = cloud.rows[2], cloud.rows[3], cloud.draws
        # All end within half a turn of the first, so that their mean is a heading too.
        lowest = STATE_ZERO - TURN // 2 + headings[0] % TURN
        modes[modes == 2.0] = -1.0  # for now, each mode is the sign of its turn
        self._switch_modes()
        add_scaled(headings, modes, self._turn, cloud.spare)
        modes[modes < 0.0] = 2.0
        wrap(headings, lowest, TURN, cloud.spare)
        difference(radians, headings, STATE_ZERO)
        radians *= scalar(2 * math.pi / TURN)
        stride_along(cloud, radians, self._stride)

    def _switch_modes(self) -> None:
        cloud = self._cloud
        cloud.draw_uniform()
        modes = cloud.rows[3]
        straight = modes == scalar(0)
        modes *= _side(cloud, 0.65, 0.95)
        begun = _side(cloud, 0.75, 0.875)
        begun *= straight
        modes += begun


def _side(cloud: "Cloud", turns: float, opposite: float) -> "np.ndarray":
    """By each draw: 0, from `turns` on 1, and from `opposite` on -1. Lasts as cloud.spare does."""
    side = cloud.spare
    side[:] = scalar(0)
    side -= cloud.draws >= scalar(opposite)
    side += side
    side += cloud.draws >= scalar(turns)
    return side
