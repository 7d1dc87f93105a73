"""The zone of each estimate: the most probable one, without flicker."""

import math

import numpy as np

from moteflow.interpret.chances import Chances
from moteflow.site import Site
from moteflow.site.sensor import Floats

# A zone's lead is its chance less the present zone's, over their sum. Beyond the margin it is
# summed over time, so a clear move shows soon and a slight one late.
MARGIN, PATIENCE_S = 0.15, 0.8
LEAST_JITTER = 0.4  # a filter in a wrong site jitters more than it says


class ZoneChooser:
    def __init__(self, site: Site) -> None:
        self._names = [*(zone.name for zone in site.zones), None]
        self._chances, self._period_s = Chances(site), site.period
        self._current: int | None = None
        self._leads_s = np.zeros(len(self._names))

    def choose(self, xy: Floats, ellipse: Floats, own: Floats) -> tuple[str | None, float | None]:
        """The zone, or None for elsewhere, and its chance. Without zones there is no chance.

        `own` is the filter's covariance. The rest of the ellipse lasts, and is not waited out."""
        if len(self._names) == 1:
            return None, None
        chances, elsewhere = self._chances.of(xy, ellipse)
        scores = np.append(chances[:-1], elsewhere)
        if self._current is not None:
            present = scores[self._current]
            leads = (scores - present) / (scores + present + 1e-12)
            self._leads_s = np.maximum(self._leads_s + (leads - MARGIN) * self._period_s, 0)
        jitter = max(math.sqrt(np.trace(own) / np.trace(ellipse)), LEAST_JITTER)
        if self._current is None or self._leads_s.max() > PATIENCE_S * jitter:
            self._current, self._leads_s[:] = int(scores.argmax()), 0
        return self._names[self._current], round(float(chances[self._current]), 2)

    def forget(self) -> None:
        """The target may go anywhere while it is not tracked."""
        self._current = None
