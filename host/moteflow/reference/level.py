"""The common level of a kind of sensor, followed beside the position.

It is one Gaussian that all particles share. In each step it is fitted at a grid of places across
the predicted cloud, under each hypothesis: that it only drifted, or that its offset, its gain or
both jumped. The fits are blended by how well they explain the readings.
"""

import math
from dataclasses import dataclass

import numpy as np

from moteflow.reference.likelihood import Heard
from moteflow.site import Site
from moteflow.site.common import AS_SURVEYED, levelled_kinds
from moteflow.site.polygon import grid_xy
from moteflow.site.sensing import Floats

# Standard deviations of the offset, in dB or in the noise of a light sensor, and of the gain.
_RADIO_START, _RADIO_DRIFT_PER_ROOT_S = (0.4, 0.0), (0.05, 0.0)
_LIGHT_START, _LIGHT_DRIFT_PER_ROOT_S = (0.3, 0.01), (0.04, 0.002)
MOST_STRENGTH_DB = 45

_GAIN_JUMP = 0.5
_GAINS = (1 / 128, 16)
_JUMP_COST, _FIRST_JUMP_COST = 12, 9  # twice the log of the odds against it
_MISFIT_TO_SEARCH, _WILD_MISFIT = 2.5, 5
_USUAL_MISFIT, _EXCESS_TO_SEARCH = 0.75, 6  # the excess is summed over the readings
_STEPS_BETWEEN_SEARCHES = 8
_SHARES = (np.arange(5) + 0.5) / 5


@dataclass(frozen=True)
class _Fit:
    change: Floats  # of the offset and the gain
    variance: Floats
    misfit: float  # the best fit's mean square, in noises
    best_xy: Floats
    jumped: bool
    wildest: int  # the reading that misses the least like the others


class _Level:
    def __init__(self, site: Site, kind: str) -> None:
        self.kind, self.offset, self.gain = kind, 0.0, 1.0
        own = [sensor for sensor in site.sensors if sensor.kind == kind]
        self._site, self.has_gain = site, own[0].has_ambient
        self._noise = math.exp(np.mean([math.log(sensor.noise) for sensor in own]))
        units = np.array([self._noise if self.has_gain else 1, 1])
        self._variance = (units * (_LIGHT_START if self.has_gain else _RADIO_START)) ** 2
        drift = _LIGHT_DRIFT_PER_ROOT_S if self.has_gain else _RADIO_DRIFT_PER_ROOT_S
        self._drift = (units * drift) ** 2 * site.period
        darkest = -max(sensor.ambient for sensor in own)
        self._offsets = (
            (darkest, np.inf) if self.has_gain else (-MOST_STRENGTH_DB, MOST_STRENGTH_DB)
        )
        self._misfit, self._age, self._searched_at = 1.0, 0, 0

    def update(self, heard: Heard, low: Floats, high: Floats) -> bool:
        """True if the target is far more likely to be somewhere else."""
        self._variance = self._variance + self._drift
        heard, fit = self._tame(heard, low, high, _JUMP_COST if self._age else _FIRST_JUMP_COST)
        self._misfit += (min(fit.misfit, 16) - self._misfit) / 4
        self._age, elsewhere = self._age + 1, False
        waited = self._age - self._searched_at - 1
        is_poor = self._misfit > _MISFIT_TO_SEARCH
        is_suspect = (self._misfit - _USUAL_MISFIT) * len(heard) > _EXCESS_TO_SEARCH
        is_due = waited % _STEPS_BETWEEN_SEARCHES == 0
        if waited >= _STEPS_BETWEEN_SEARCHES and (is_poor or (is_suspect and is_due)):
            found = self._search(heard)
            if elsewhere := bool(
                2 * found.misfit < fit.misfit and (is_poor or found.change[0] < 0)
            ):
                fit, self._misfit = found, 1.0
            if is_poor or elsewhere:
                self._searched_at = self._age - 1
        if fit.misfit > _WILD_MISFIT and not fit.jumped:
            return elsewhere
        self.offset = float(np.clip(self.offset + fit.change[0], *self._offsets))
        self.gain = float(np.clip(self.gain + fit.change[1], *_GAINS))
        self._variance = fit.variance
        return elsewhere

    def _tame(
        self, heard: Heard, low: Floats, high: Floats, jump_cost: float
    ) -> tuple[Heard, _Fit]:
        """Without a wild reading or two, where the others fit far better."""
        fit = self._fit(heard, low, high, jump_cost)
        for _ in range(1 + (len(heard) > 5)):
            if fit.misfit <= _WILD_MISFIT or len(heard) <= 3:
                break
            others = heard[: fit.wildest] + heard[fit.wildest + 1 :]
            better = self._fit(others, low, high, jump_cost)
            if 3 * better.misfit > 2 * fit.misfit:
                break
            heard, fit = others, better
        return heard, fit

    def _search(self, heard: Heard) -> _Fit:
        low, high = self._site.area.bounds
        xy, reach = self._fit(heard, low, high, _FIRST_JUMP_COST).best_xy, (high - low) / 5
        near = np.maximum(xy - reach, low), np.minimum(xy + reach, high)
        return self._fit(heard, *near, _FIRST_JUMP_COST)

    def _fit(self, heard: Heard, low: Floats, high: Floats, jump_cost: float) -> _Fit:
        xy = low + (high - low) * grid_xy(_SHARES, _SHARES)
        expected = np.column_stack([s.expected(self._site, xy) for s, _ in heard])
        lit = (expected - [sensor.ambient for sensor, _ in heard]) * self.has_gain
        misses = np.array([value for _, value in heard]) - expected - self.offset
        misses -= (self.gain - 1) * lit
        count, noise = len(heard), self._noise**2 * max(1.0, self._misfit)
        trust = np.array(
            [s.noise / s.noise_at(np.maximum(v - self.offset, s.ambient)) for s, v in heard]
        )
        misses *= trust
        # [place, reading, offset or gain]
        design = np.stack([np.ones_like(lit), lit], axis=-1) * trust[:, None]
        rows = []
        for jumps in ((0, 0), (1, 0), (0, 1), (1, 1))[: 4 if self.has_gain else 2]:
            if count >= (5 if jumps[1] else 1 + 2 * jumps[0]):
                prior = np.where(jumps, (1e12, _GAIN_JUMP**2), self._variance + 1e-15)
                rows.append((*_ridge(design, misses, noise / prior), np.full(len(xy), sum(jumps))))
        changes, squares, spreads, jump_counts = map(np.concatenate, zip(*rows))
        misfit = squares.min() / max(count - 1 - self.has_gain, 1) / self._noise**2
        costs = squares / self._noise**2 / max(misfit, 1) + jump_cost * jump_counts
        weights = np.exp((costs.min() - costs) / 2)
        change = np.average(changes, axis=0, weights=weights)
        variance = np.average((changes - change) ** 2 + noise * spreads, axis=0, weights=weights)
        jumped = weights[jump_counts > 0].sum() > weights.sum() / 2
        in_middle = misses[len(xy) // 2]
        wildest = int(np.abs(in_middle - np.median(in_middle)).argmax())
        return _Fit(change, variance, misfit, xy[costs.argmin() % len(xy)], jumped, wildest)


def _ridge(design: Floats, values: Floats, ridges: Floats) -> tuple[Floats, Floats, Floats]:
    """By place: the solution, the least sum of squares, and the variances per unit of noise."""
    inverse = np.linalg.inv(design.swapaxes(1, 2) @ design + np.diag(ridges))
    pulls = np.einsum("prk,pr->pk", design, values)
    solution = np.einsum("pkl,pl->pk", inverse, pulls)
    squares = (values**2).sum(axis=1) - (solution * pulls).sum(axis=1)
    return solution, squares, np.diagonal(inverse, axis1=1, axis2=2)


class Levels:
    """Of all kinds. `history` has a row of site.common for each call of `update`."""

    def __init__(self, site: Site) -> None:
        self._levels = [_Level(site, kind) for kind in levelled_kinds(site)]
        self.history: list[tuple[float, ...]] = []
        self.restarts = False  # whether the particles should start anywhere after this step
        self._row: tuple[float, ...] = AS_SURVEYED

    def update(self, heard: Heard, predicted_xy: Floats) -> None:
        self.restarts, (strength_db, ambient_lux, brightness) = False, self._row
        for level in self._levels:
            if own := [pair for pair in heard if pair[0].kind == level.kind]:
                low, high = predicted_xy.min(axis=0), predicted_xy.max(axis=0)
                self.restarts |= level.update(own, low, high)
            if not level.has_gain:
                strength_db = level.offset
            else:
                ambient_lux, brightness = level.offset, level.gain
        self._row = strength_db, ambient_lux, brightness
        self.history.append(self._row)

    def applied(self, heard: Heard) -> Heard:
        """The same readings, evened out, of sensors that are set to the present levels."""
        if self._levels:
            heard = [(sensor.with_levels(self._row), value) for sensor, value in heard]
        return [(sensor, float(sensor.evened(np.array(value)))) for sensor, value in heard]
