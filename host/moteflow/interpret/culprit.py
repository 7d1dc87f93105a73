"""Which sensor is to blame for a misfit: the one without which the others agree.

A bad sensor drags the estimate, so far that a sound one may fit worst there. So each sensor is
left out in turn, and all are held against the place that the others then like best.
"""

import math

import numpy as np

from moteflow.interpret.places import Trial
from moteflow.interpret.site_error import keep_per_step
from moteflow.site import Site
from moteflow.site.sensor import Floats

_UNKNOWNS = 4  # x, y, the level, and the suspect's offset
_ODDS = 10.0  # for each sensor that might have been the worst by chance
_CHANCE = 4.0  # standard errors, by which an offset must exceed the noise
_RELEASE = 0.7  # of the limits, below which a sensor is no longer blamed
_DRAG_MEMORY_S = 4.0


class Culprit:
    def __init__(self, site: Site) -> None:
        count = len(site.sensors)
        self.found: tuple[int, float] | None = None  # a sensor, and its offset in its own unit
        self._keep = keep_per_step(site)
        self._drag_gain = -math.expm1(-site.period / _DRAG_MEMORY_S)
        self._drags_m = np.zeros((count, 2))  # from the estimate to the best place without each
        self._levelled = np.array([s.by_radio or s.db_per_decade > 0 for s in site.sensors])
        self._kinds = np.array([sensor.kind for sensor in site.sensors])
        # Fading sums over the steps.
        self._misses = np.zeros((count, count))  # [left out, sensor], in noises
        self._by_sensor = np.zeros((3, count))  # steps, the fit's gain without it, its offset
        self._steps = 0.0

    @property
    def drag(self) -> Floats:
        """A covariance for how far it has pulled the estimate from where the others put it."""
        drag_m = self._drags_m[self.found[0]] if self.found else np.zeros(2)
        return np.outer(drag_m, drag_m) / 2

    def take(self, trial: Trial) -> None:
        sensors, misses, sd = trial.sensors, trial.misses / trial.sd, trial.sd
        kinds, weights = self._kinds[sensors], sd**-2
        shares_level = (kinds[:, None] == kinds) & self._levelled[sensors]
        totals = np.maximum(shares_level @ weights, 1e-300)
        rest = np.maximum(1 - self._levelled[sensors, None] * weights / totals, 0.1)
        costs = (misses**2 + 2 * np.log(sd)).sum(axis=0)
        without = costs - misses**2 / rest - 2 * np.log(sd / sd.min(axis=1, keepdims=True))
        rows, best = np.arange(len(sensors)), without.argmin(axis=1)
        offsets = (trial.misses / rest)[rows, best]
        # Without the sensor, the level moves by the share of its offset that it had taken up.
        moved = shares_level * (offsets * (1 - rest[rows, best]))[:, None]
        self._misses *= self._keep
        self._misses[np.ix_(sensors, sensors)] += (trial.misses.T[best] + moved) / sd.T[best]
        self._by_sensor *= self._keep
        gains = costs.min() - without[rows, best]
        self._by_sensor[:, sensors] += [np.ones(len(sensors)), gains, offsets]
        self._steps = self._keep * self._steps + 1
        self._drags_m[sensors] += self._drag_gain * (trial.offsets_m[best] - self._drags_m[sensors])
        self.found = self._find()

    def _find(self) -> tuple[int, float] | None:
        """A sensor and its offset, if that stands out from the others' as an outlier would."""
        steps, gains, offsets = self._by_sensor
        heard = steps.sum() / max(self._steps, 1)
        spare, worst = heard - _UNKNOWNS, int(gains.argmax())
        if spare < 1:
            return None
        squares = self._misses[worst] ** 2 / np.maximum(steps, 1e-9)
        others = max(squares.sum() - squares[worst], spare)  # noise alone would give that
        odds = spare / 2 * np.log1p(squares[worst] / others) / np.log(_ODDS * heard)
        size = abs(self._misses[worst, worst]) / (
            steps[worst] + _CHANCE * steps[worst] ** 0.5 + 1e-9
        )
        if min(odds, size) < (_RELEASE if self.found and self.found[0] == worst else 1):
            return None
        return worst, float(offsets[worst] / steps[worst])
