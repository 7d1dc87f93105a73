"""How wrong the site is: the part of the readings' errors that lasts.

Noise is new in each step, so the product of a sensor's successive residuals has a mean of 0.
Fading, an odd board and a wrong model stay, and add their variance to that mean.
"""

import math

import numpy as np

from moteflow.interpret.fit import Residuals
from moteflow.site import Site
from moteflow.site.sensor import Floats

# The middle of the 2 to 7 dB that real buildings have shown.
REAL_FADING_DB = 4.5
_HIDDEN = 3.0  # a wrong position explains most of the errors that caused it, so few are left to see
# Walls and a wrong exponent touch many sensors alike. Beyond this many, only their root counts.
_INDEPENDENT = 4
_MEMORY_S, _LEAST_MEMORY_STEPS = 60.0, 60
_PRIOR_SAMPLES = 2.0  # what the assumption counts for, in spare readings at separate places
_WILD = 4.0  # standard deviations, beyond which a reading is an outlier
_HARMLESS = 0.3  # of the noise's variance
_SETTLED_S = 8.0  # before which a misfit may be that of a filter that is still on its way
_RELEASE = 0.7  # of the limit, below which the finding is withdrawn


def assumed_error(site: Site) -> Floats:
    """By sensor, the standard deviation of its lasting error before any reading."""
    return np.array([s.fading or REAL_FADING_DB * s.by_radio for s in site.sensors], float)


def keep_per_step(site: Site) -> float:
    return math.exp(-min(site.period / _MEMORY_S, 1 / _LEAST_MEMORY_STEPS))


class SiteError:
    """Each kind of sensor has one variance, as a share of the noise's."""

    def __init__(self, site: Site) -> None:
        count = len(site.sensors)
        self.sd = assumed_error(site)  # by sensor, in its unit
        self.too_large = False  # whether it is clearly more than the site allows for
        self.outliers = np.zeros(count, int)
        self._assumed, self._stated = self.sd, np.array([s.fading for s in site.sensors])
        self._kind = np.unique([s.kind for s in site.sensors], return_inverse=True)[1]
        self._noise = np.array([sensor.noise for sensor in site.sensors])
        self._graded = np.array([not s.binary for s in site.sensors])  # a bit is right or wrong
        self._keep = keep_per_step(site)
        self._least_steps = min(_SETTLED_S / site.period, _LEAST_MEMORY_STEPS / 2)
        self._last = np.full(count, np.nan)
        self._overall = np.zeros((2, count))  # steps, residuals
        self._middle = site.area.middle
        # The rest are fading sums over the steps.
        self._recent = np.zeros((3, count))  # steps, residuals, outliers
        self._pairs = np.zeros((2, count))  # spare readings, products
        self._travel = np.zeros(5)  # steps, x, y, x² + y², the ellipse's variance

    @property
    def recent_residuals(self) -> Floats:
        """By sensor, the mean with the common level removed; NaN without a reading."""
        return _means(self._recent)

    @property
    def overall_residuals(self) -> Floats:
        return _means(self._overall)

    @property
    def recent_outliers(self) -> tuple[Floats, Floats]:
        """By sensor, how many of how many readings."""
        return self._recent[2], self._recent[0]

    def take(self, xy: Floats, ellipse: Floats, found: Residuals) -> None:
        sensors = found.sensors
        self._noise[sensors] = found.noise
        most = _WILD * np.sqrt(1 + found.spread**2 + (self.sd[sensors] / found.noise) ** 2)
        wild = np.abs(found.misses) > most
        # Cut and not dropped, so that a large error that lasts is still learnt, step by step.
        left = found.projector @ np.clip(found.misses, -most, most)
        paired = ~np.isnan(self._last[sensors])
        news = np.array([np.ones(len(sensors)), found.levelled, wild])
        offset = xy - self._middle
        for sums in (self._recent, self._pairs, self._travel):
            sums *= self._keep
        self._recent[:, sensors] += news
        self._pairs[:, sensors] += paired * [found.spare, np.nan_to_num(left * self._last[sensors])]
        self._travel += np.array([1, *offset, offset @ offset, np.trace(ellipse)])
        self._overall[:, sensors] += news[:2]
        self.outliers[sensors] += wild
        self._last[sensors] = left
        self._learn()

    def _learn(self) -> None:
        steps = self._travel[0]
        _, x, y, square, variance = self._travel / steps
        # Fading stays with a place, so a target that stands gives one sample however long it does.
        places = 1 + max(square - x * x - y * y, 0) / variance
        pairs, products = (self._by_kind(sums) + 1e-9 for sums in self._pairs)
        stated = (self._stated / self._noise) ** 2
        usual = self._by_kind(stated * self._pairs[0]) / pairs
        excess = products / pairs - usual
        alike = np.sqrt(np.maximum(self._by_kind(self._recent[0]) / steps / _INDEPENDENT, 1))
        samples = 1 / (alike * steps / pairs / places + 1 / pairs)
        shown = _HIDDEN * np.maximum(excess - 1 / np.sqrt(pairs), 0) * self._noise**2
        weight = samples / (samples + _PRIOR_SAMPLES)
        unstated = weight * shown + (1 - weight) * (self._assumed**2 - self._stated**2)
        self.sd = np.sqrt(self._stated**2 + alike * unstated) * self._graded
        chance = 3 * np.sqrt((1 + usual) ** 2 / pairs + 2 * usual**2 / samples)
        share = (excess / (_HARMLESS + chance)).max()
        limit = _RELEASE if self.too_large else 1
        self.too_large = bool(share > limit and steps >= self._least_steps)

    def _by_kind(self, values: Floats) -> Floats:
        """For each sensor, the sum over its kind."""
        return np.bincount(self._kind, values)[self._kind].astype(float)


def _means(sums: Floats) -> Floats:
    return np.where(sums[0] > 0.5, sums[1] / np.maximum(sums[0], 0.5), np.nan)
