"""The noise-free part of nearly constant velocity."""

from mote.backends.ulab.arrays import scalar
from mote.units import STATE_ZERO

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: "Cloud", motion: "MotionParams") -> None:
        self._cloud = cloud
        self._damping = motion["damping"] / 32768

    def move(self) -> None:
        cloud = self._cloud
        for axis in (0, 1):
            position, velocity = cloud.rows[axis], cloud.rows[axis + 2]
            velocity -= scalar(STATE_ZERO)
            position += velocity
            cloud.confine(axis)
            velocity *= scalar(self._damping)
            velocity += scalar(STATE_ZERO)
