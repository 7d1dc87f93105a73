"""Whether the target is there at all: heard, and strong enough to be in the area."""

import math
import statistics
from collections import deque

from moteflow.site import Site

STATES = ("tracking", "doubtful", "away", "silent")
TRACKING, DOUBTFUL, AWAY, SILENT = STATES

SILENT_S, AWAY_S, BACK_S = 1.0, 0.6, 1.0
BACK_DB = 2.0  # above the limit, for a target that was away
USUAL_MEMORY_S = 60.0
_GAPS = 7


def steps_in(site: Site, seconds: float) -> int:
    return math.ceil(seconds / site.period - 1e-6)


class Presence:
    def __init__(self, site: Site) -> None:
        self.absence: str | None = None  # AWAY or SILENT
        self._site = site
        self._gaps = deque([1] * _GAPS, _GAPS)  # steps from one that was heard to the next
        self._unheard = self._weak = self._strong = 0  # steps in a row
        self._usual_db = self._usual_steps = 0.0

    @property
    def gap_steps(self) -> int:
        """How often the target is usually heard."""
        return statistics.median_low(self._gaps)

    @property
    def silent_steps(self) -> int:
        """One lost packet is no silence."""
        return max(steps_in(self._site, SILENT_S), 2 * self.gap_steps)

    @property
    def weak(self) -> bool:
        """Whether the last readings were those of a target that is away."""
        return self._weak > 0 or (self.absence == AWAY and not self._strong)

    def take(self, heard: bool, level_db: float) -> None:
        if not heard:
            self._unheard += 1
            if self._unheard >= self.silent_steps:
                self.absence, self._weak, self._strong = SILENT, 0, 0
            return
        self._gaps.append(self._unheard + 1)
        self._unheard = 0
        # A tag that is stronger than the site says would else never count as away.
        limit_db = max(self._usual_db, 0) - self._site.target.away
        back_db = limit_db + BACK_DB if self.absence == AWAY else limit_db
        self._weak = self._weak + self.gap_steps if level_db < limit_db else 0
        self._strong = self._strong + self.gap_steps if level_db >= back_db else 0
        if self._weak >= steps_in(self._site, AWAY_S):
            self.absence = AWAY
        elif self._strong >= steps_in(self._site, BACK_S):
            self.absence = None

    def learn_level(self, level_db: float) -> None:
        """For each step in which the target is tracked."""
        self._usual_steps = min(self._usual_steps, steps_in(self._site, USUAL_MEMORY_S)) + 1
        self._usual_db += (level_db - self._usual_db) / self._usual_steps
