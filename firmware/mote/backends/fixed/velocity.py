"""The noise-free part of nearly constant velocity."""

from mote.backends.fixed.kernels.velocity import coast

if False:  # types only
    from mote.backends.fixed.cloud import Cloud
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: "Cloud", motion: "MotionParams") -> None:
        self._cloud = cloud
        self._damping = motion["damping"]

    def move(self) -> None:
        coast(self._cloud.count, self._cloud.state, self._damping)
