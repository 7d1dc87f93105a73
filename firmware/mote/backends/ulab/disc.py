"""A step to anywhere within a radius."""

import math

from ulab import numpy as np

from mote.backends.ulab.arrays import scalar

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: "Cloud", motion: "MotionParams") -> None:
        self._cloud = cloud
        self._stride = motion["stride"]
        self._lengths = np.zeros(cloud.count)

    def move(self) -> None:
        cloud, lengths = self._cloud, self._lengths
        cloud.draw_uniform()
        np.sqrt(cloud.draws, out=lengths)
        lengths *= scalar(self._stride)
        cloud.draw_uniform()
        cloud.draws *= scalar(2 * math.pi)
        stride_along(cloud, cloud.draws, lengths)


def stride_along(cloud: "Cloud", radians: "np.ndarray", lengths: "np.ndarray | float") -> None:
    step = cloud.spare
    for axis, projection in ((0, np.cos), (1, np.sin)):
        projection(radians, out=step)
        step *= lengths
        cloud.rows[axis] += step
        cloud.confine(axis)
