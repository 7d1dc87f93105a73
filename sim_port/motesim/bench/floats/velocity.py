"""The noise-free part of nearly constant velocity."""

from mote.units import STATE_ZERO
from motesim.bench.floats.cloud import Cloud

if False:  # types only
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: Cloud, motion: "MotionParams") -> None:
        self._cloud = cloud
        self._damping = motion["damping"] / 32768

    def move(self) -> None:
        rows, zero, damping = self._cloud.rows, STATE_ZERO, self._damping
        for axis in (0, 1):
            places, speeds = rows[axis], rows[axis + 2]
            for i in range(len(places)):
                speed = speeds[i] - zero
                places[i] += speed
                speeds[i] = zero + damping * speed
