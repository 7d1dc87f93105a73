"""A step to anywhere within a radius."""

from mote.backends.fixed.kernels.disc import keep_in_disc
from mote.backends.fixed.kernels.random import fill_uniform
from mote.backends.fixed.kernels.rows import add_scaled
from mote.units import zeros

if False:  # types only
    from mote.backends.fixed.cloud import Cloud
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: "Cloud", motion: "MotionParams") -> None:
        self._cloud = cloud
        self._scale = (motion["stride"] + 2) >> 2  # the draws span ±4 in Q12
        self._across = zeros("H", cloud.count)
        self._up = zeros("H", cloud.count)

    def move(self) -> None:
        cloud = self._cloud
        count = missing = cloud.count
        while missing:
            fill_uniform(count, cloud.draws, cloud.words)
            missing = keep_in_disc(count, cloud.draws, self._across, self._up, missing)
        add_scaled(count, cloud.state, 0, self._across, 16384, self._scale)
        add_scaled(count, cloud.state, count, self._up, 16384, self._scale)
