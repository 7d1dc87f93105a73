"""Where a target is, steadied for automations: a moment's doubt or silence sets none off."""

import math

from moteflow.interpret.presence import DOUBTFUL, TRACKING

STALE = "stale"  # in place of an estimate's state, while none arrives

_DOUBT_S, _LEAVING_S = 5.0, 10.0
_LEAST_STEPS = 3


class Whereabouts:
    def __init__(self, period_s: float) -> None:
        self.zone: str | None = None  # None if it is in none
        self.zone_is_known = False
        self.at_home: bool | None = None
        self._doubt_s = max(_DOUBT_S, _LEAST_STEPS * period_s)
        self._leaving_s = max(_LEAVING_S, _LEAST_STEPS * period_s)
        self._sure_s = self._here_s = -math.inf  # when it last was

    def follow(self, state: str, zone: str | None, now_s: float) -> None:
        if state == STALE:
            self.zone, self.zone_is_known, self.at_home = None, False, None
            self._here_s = now_s
        elif state == DOUBTFUL:
            if now_s - self._sure_s > self._doubt_s:
                self.zone, self.zone_is_known = None, False
            self.at_home, self._here_s = True, now_s
        else:
            self.zone_is_known, self._sure_s = True, now_s
            self.zone = zone if state == TRACKING else None
            if state == TRACKING:
                self.at_home, self._here_s = True, now_s
            elif now_s - self._here_s > self._leaving_s:
                self.at_home = False
