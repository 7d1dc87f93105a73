"""Motion with more to it than a random walk: a drift, and states such as a velocity or heading."""

from micropython import const

from mote.backends import part
from mote.filter.motion import Motion
from mote.units import STATE_ZERO, TURN

if False:  # types only
    from mote.backends.interface import Cloud
    from mote.config import Config

_HEADING = const(2)
_TURN_RATE = const(4)


class CourseMotion(Motion):
    def __init__(self, config: "Config", cloud: "Cloud") -> None:
        super().__init__(config, cloud)
        self._params = params = config["motion"]
        kind = params["kind"]
        assert kind != "walk"
        self._drift = part(config["backend"], kind).Drift(cloud, params)
        # For each axis with walls: where they are, and what a bounce does to the course.
        self._bounces = []
        for axis in range(2 * self.walls):
            partner, mirror = axis + 2, 2 * STATE_ZERO if self.states > 2 else 0
            if kind == "jump":
                partner, mirror = _HEADING, mirror + (0 if axis else TURN >> 1)
            self._bounces.append(
                (axis, self.area[2 * axis], self.area[2 * axis + 1], partner, mirror)
            )

    def forget_course(self) -> None:
        self._draw_rows(2, self._params["start"], self._params["vague_spread"])

    def step(self) -> None:
        params, kind = self._params, self._params["kind"]
        if kind == "jump":
            self._shake(_HEADING, params["turn_noise"])
        self._drift.move()
        if self.states >= 4:
            for axis in (0, 1):
                self._shake(axis + 2, params["kick"])
                self._cloud.add_noise(axis, params["kick"] >> 1)
        if kind == "turn":
            self._shake(_TURN_RATE, params["turn_noise"])
        super().step()

    def confine(self) -> None:
        for axis, low, high, partner, mirror in self._bounces:
            self._cloud.reflect(axis, low, high, partner, mirror)
