"""One target as the page shows it: its latest estimate, its steadied dot and its trail."""

from collections import deque
from typing import Any

import numpy as np

from moteflow.gateway.monitor.calm import CalmDot
from moteflow.gateway.stream import Event
from moteflow.interpret import TRACKING
from moteflow.interpret.chances import Chances
from moteflow.site import Site

_TRAIL_STEPS = 60
_MEAN_STEPS = 25


class Target:
    def __init__(self, site: Site, name: str) -> None:
        self.name = name
        self.estimate: Event | None = None
        self._site, self._chances = site, Chances(site)
        self._stale_s = max(2.0, 3 * site.period)
        self._estimate_s = self._tracked_s = 0.0
        self._calm: CalmDot | None = None
        self._dot: list[float] | None = None
        self._trail: deque[list[float] | None] = deque(maxlen=_TRAIL_STEPS)
        self._used: deque[int] = deque(maxlen=_MEAN_STEPS)  # readings, by estimate

    def take(self, estimate: Event, now_s: float) -> None:
        resumed = self.estimate and estimate["time"] - self.estimate["time"] > self._stale_s
        if resumed:
            self._trail.append(None)
            self._used.clear()
            self._calm = None
        if resumed or not self.estimate or estimate["state"] == TRACKING:
            self._tracked_s = now_s
        self._used.append(estimate["heard"])
        if estimate["state"] == TRACKING:
            self._calm = self._calm or CalmDot(self._site.period, estimate)
            self._dot = self._calm.follow(estimate)
        else:
            self._calm = self._dot = None
        self._trail.append(self._dot and self._dot[:2])
        self.estimate, self._estimate_s = estimate, now_s

    def overdue_s(self, now_s: float) -> float | None:
        """The age of the latest estimate, if the next should have come long ago."""
        age_s = now_s - self._estimate_s
        return age_s if self.estimate and age_s > self._stale_s else None

    def untracked_s(self, now_s: float) -> float:
        return now_s - self._tracked_s

    def snapshot(self) -> dict[str, Any]:
        return {
            "estimate": self.estimate,
            "trail": list(self._trail),
            "dot": self._dot,
            "dot_zone": self._dot_zone(),
            "heard_per_step": sum(self._used) / len(self._used) if self._used else None,
        }

    def _dot_zone(self) -> str | None:
        """The estimate's own zone weighs the whole ellipse, and changes at other moments."""
        if not self._dot or not self._site.zones:
            return None
        names = [*(zone.name for zone in self._site.zones), None]
        return names[int(self._chances.owners(np.array([self._dot[:2]]))[0])]
