"""Tells a target's shadow from a wrong bit, so that a filter does not hide where no beam passes.

Particles in such a place explain every bright reading, and a shadow elsewhere counts against all
of them alike. The number of unexplained shadows says little either, since wrong bits make as many.
But wrong bits come and go, and a target's shadow stays on a sensor from one step to the next.
"""

from micropython import const

_STUCK_AFTER = const(8)  # steps in shadow. Two searches have failed by then, so blame the sensor
_TIMES_CHANCE = const(2)
_MORE_SENSORS = const(4)  # than were heard, so that a node with only one can object too
_ALL = const(255)


class Shadows:
    def __init__(self, sensor_count: int) -> None:
        # By sensor: twice the steps for which it has been in shadow, plus 1 if that is unexplained.
        self._last, self._now = bytearray(sensor_count), bytearray(sensor_count)
        self._blank = bytes(sensor_count)
        self._last_unexplained = self._unexplained = self._repeated = 0

    def note(self, sensor: int, in_shadow: int, far: bool) -> bool:
        """Take a binary reading. Returns `far`, which is whether no particle expects it."""
        if in_shadow:
            last = self._last[sensor]
            steps = min(last >> 1, _STUCK_AFTER) + 1
            unexplained = 1 if far and steps <= _STUCK_AFTER else 0
            self._now[sensor] = steps << 1 | unexplained
            self._unexplained += unexplained
            self._repeated += unexplained & last
        return far

    def conclude(self, heard: int, far: int) -> int:
        """End the step. Returns `far`, or if more shadows have stayed than chance would leave,
        a count that speaks against the belief whatever other nodes add."""
        # Of n sensors, a and b drawn at random have a b / n in common.
        by_chance = self._last_unexplained * self._unexplained
        if self._repeated and self._repeated * (heard + _MORE_SENSORS) >= _TIMES_CHANCE * by_chance:
            far = _ALL
        self._last, self._now = self._now, self._last
        self._now[:] = self._blank
        self._last_unexplained, self._unexplained, self._repeated = self._unexplained, 0, 0
        return far

    def forget(self) -> None:
        """For nodes that must agree from here on, whatever each has seen."""
        self._last[:] = self._blank
        self._last_unexplained = 0
