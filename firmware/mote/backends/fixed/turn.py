"""The noise-free part of a coordinated turn."""

from mote.backends.fixed.kernels.turn import follow_arc
from mote.backends.fixed.tables.sine import SINE

if False:  # types only
    from mote.backends.fixed.cloud import Cloud
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: "Cloud", motion: "MotionParams") -> None:
        self._cloud = cloud
        self._damping = motion["damping"]

    def move(self) -> None:
        follow_arc(self._cloud.count, self._cloud.state, self._damping, SINE)
