"""Jump-Markov turns at constant speed."""

from mote.backends.fixed.kernels.jump import stride_along, switch_mode
from mote.backends.fixed.kernels.random import fill_uniform
from mote.backends.fixed.tables.sine import SINE
from mote.units import TURN

if False:  # types only
    from mote.backends.fixed.cloud import Cloud
    from mote.config import MotionParams


class Drift:
    def __init__(self, cloud: "Cloud", motion: "MotionParams") -> None:
        self._cloud = cloud
        self._turn = motion["turn"]
        self._stride = motion["stride"]

    def move(self) -> None:
        count, state, draws = self._cloud.count, self._cloud.state, self._cloud.draws
        fill_uniform(count, draws, self._cloud.words)
        switch_mode(count, state, draws, self._turn)
        stride_along(count, state, 0, TURN >> 2, self._stride, SINE)
        stride_along(count, state, count, 0, self._stride, SINE)
