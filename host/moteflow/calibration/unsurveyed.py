"""Learns the radio model from walks with no truth, by expectation and maximization.

Each round finds where the tag probably was in each step, on a lattice over the area, and then
fits a correction of the model to the readings at those places.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moteflow.calibration.grid import Grid
from moteflow.site import Site
from moteflow.site.polygon import grid_xy
from moteflow.site.sensing import Floats
from moteflow.smoothing import lattice

_CELLS = 700
_LAW_ROUNDS, _MAP_ROUNDS = 10, 4
# What a step of a second is worth, against independent readings at known places.
_LAW_WORTH, _MAP_WORTH = 0.1, 0.3
_MAP_LENGTH_M = 4.0
_WALK_LEVEL_DB = 1.0  # how much walks usually differ in the tag's strength
_LEAST_NOISE_DB = 0.5
_TYPICAL_STEPS = 100  # what the typical noise counts for beside a node's own


@dataclass(frozen=True)
class Doubt:
    """How far the truth may be from a site's radio model, as standard deviations."""

    receiver_db: float
    exponent: float
    map_db: float


@dataclass(frozen=True)
class Learned:
    """Corrections to the site that the learning began with, and what it made of the walks."""

    power_db: Floats  # by sensor
    exponent: float
    map_db: Floats | None  # [sensor, row, column]
    doubt_db: Floats  # by sensor: how far its law may still be off
    noise_db: Floats  # by sensor: of one step's reading
    paths: list[Floats]  # this and the next two: for each walk, by step
    readings: list[Floats]  # less the walk's own level
    misses_db: list[Floats]  # the readings less the expected ones
    evidence: float  # the log-likelihood of the walks


class Learner:
    """`site` has only rssi sensors, and each walk is a table[step, sensor] with NaN for none.

    The first guess puts all receivers together at their mean reading, or with `level_each` each.
    """

    def __init__(self, site: Site, walks: Sequence[Floats], doubt: Doubt, level_each: bool) -> None:
        self._site, self._doubt = site, doubt
        sides_m = site.area.sides_m
        cells = np.round(sides_m / math.sqrt(sides_m.prod() / _CELLS)).clip(4, _CELLS // 4)
        self._x = lattice.centres(*site.area.x, int(cells[0]))
        self._y = lattice.centres(*site.area.y, int(cells[1]))
        self._xy = grid_xy(self._x, self._y)
        self._log_prior = lattice.log_prior(site, self._xy)
        self._start = np.array([s.expected(site, self._xy) for s in site.sensors])
        unit_laws = [s.having(power=0.0, exponent=1.0, map=()) for s in site.sensors]
        feature = np.array([s.expected(site, self._xy) for s in unit_laws])
        self._pivot = feature.mean(axis=1)
        self._feature = feature - self._pivot[:, None]
        self._heard = [~np.isnan(walk) for walk in walks]
        self._values = [np.nan_to_num(walk) for walk in walks]
        self._grid = Grid.over(site)
        self._step_share = math.sqrt(min(site.period, 1.0))  # quick steps have much in common
        self._begin(level_each)

    def learn_law(self) -> Learned:
        for _ in range(_LAW_ROUNDS):
            self._locate()
            self._fit(_LAW_WORTH, self._fit_law)
        return self._learned(None)

    def learn_maps(self) -> Learned:
        """After `learn_law`."""
        for _ in range(_MAP_ROUNDS):
            self._locate()
            self._fit(_MAP_WORTH, self._fit_maps)
        return self._learned(self._maps.reshape(-1, *self._grid.shape))

    def _learned(self, map_db: Floats | None) -> Learned:
        evidence = self._locate()
        readings = [np.where(heard, v - level, np.nan) for heard, v, level, _ in self._walks()]
        return Learned(
            self._offsets - self._exponent * self._pivot,
            self._exponent,
            map_db,
            self._doubt_db,
            self._noise,
            [belief @ self._xy for belief in self._beliefs],
            readings,
            [own - belief @ self._expected.T for own, belief in zip(readings, self._beliefs)],
            evidence,
        )

    def _begin(self, level_each: bool) -> None:
        above = [
            np.ma.masked_array(values - self._start.mean(axis=1), ~heard)
            for heard, values in zip(self._heard, self._values)
        ]
        levels = np.array([walk.mean() for walk in above])
        levels -= np.median(levels)
        # A walk in one part of the area is a few dB off by that alone.
        self._levels = np.where(np.abs(levels) > 4, levels, 0.0)
        pooled = np.ma.vstack([walk - level for walk, level in zip(above, self._levels)])
        self._offsets = pooled.mean(axis=0).filled(0.0)
        if not level_each:
            self._offsets[:] = self._offsets.mean()
        self._exponent, self._maps = 0.0, np.zeros((len(self._start), len(self._grid.xy)))
        self._expected = self._start + self._offsets[:, None]
        spread_db = max(float(np.ma.median(pooled.std(axis=0))), _LEAST_NOISE_DB)
        self._noise = np.full(len(self._start), 0.8 * spread_db)

    def _walks(self) -> Iterator[tuple[NDArray[np.bool_], Floats, float, Floats]]:
        return zip(self._heard, self._values, self._levels, self._beliefs)

    def _locate(self) -> float:
        self._beliefs, evidence = [], 0.0
        for heard, values, level in zip(self._heard, self._values, self._levels):
            weight, values = heard / self._noise**2, values - level
            log_weights = (weight * values) @ self._expected - weight @ self._expected**2 / 2
            log_weights = (log_weights + self._log_prior).reshape(-1, len(self._y), len(self._x))
            belief, own = lattice.posteriors(self._site, log_weights, self._x, self._y)
            self._beliefs.append(belief.reshape(len(belief), -1))
            evidence += own - (weight * values**2 / 2 + heard * np.log(self._noise)).sum()
        return evidence

    def _fit(self, worth: float, fit: Callable[[Floats, Floats], None]) -> None:
        self._fit_levels()
        visits, sums = np.zeros_like(self._start), np.zeros_like(self._start)  # [sensor, cell]
        squares = np.zeros(len(visits))
        for heard, values, level, belief in self._walks():
            values = heard * (values - level)
            visits, sums = visits + heard.T @ belief, sums + values.T @ belief
            squares = squares + (values**2).sum(axis=0)
        means = sums / np.maximum(visits, 1e-12)
        fit(visits * worth * self._step_share / self._noise[:, None] ** 2, means - self._start)
        total = squares + (visits * self._expected**2 - 2 * sums * self._expected).sum(axis=1)
        counts = visits.sum(axis=1)
        typical = total.sum() / counts.sum()
        self._noise = np.sqrt((total + _TYPICAL_STEPS * typical) / (counts + _TYPICAL_STEPS)).clip(
            _LEAST_NOISE_DB
        )

    def _fit_levels(self) -> None:
        """Each walk's own level is held near zero, unless it is clearly elsewhere."""
        for index, (heard, values, level, belief) in enumerate(self._walks()):
            weight = heard / self._noise**2 * _LAW_WORTH * self._step_share
            pull = (weight * (values - belief @ self._expected.T)).sum()
            self._levels[index] = pull / (weight.sum() + 1 / (_WALK_LEVEL_DB**2 + level**2))
        self._levels -= np.median(self._levels)

    def _fit_law(self, weight: Floats, above: Floats) -> None:
        """The unknowns are each receiver's offset, then the exponent."""
        count, tilted = len(weight), weight * self._feature
        information = np.diag([*weight.sum(axis=1), (tilted * self._feature).sum()])
        information[-1, :-1] = information[:-1, -1] = tilted.sum(axis=1)
        about_their_mean = np.eye(count) - (1 - 1e-6) / count
        information[:-1, :-1] += about_their_mean / self._doubt.receiver_db**2
        information[-1, -1] += self._doubt.exponent**-2
        spread = np.linalg.inv(information)
        found = spread @ [*(weight * above).sum(axis=1), (tilted * above).sum()]
        self._offsets, self._exponent = found[:-1], float(found[-1])
        self._doubt_db = np.sqrt(
            spread.diagonal()[:-1] + spread[-1, -1] * self._feature.var(axis=1)
        )
        self._expected = self._law()

    def _fit_maps(self, weight: Floats, above: Floats) -> None:
        at_cells = self._grid.weights(self._xy)
        alike = np.exp(-self._grid.separations_m / _MAP_LENGTH_M)
        prior = np.linalg.inv(self._doubt.map_db**2 * alike)
        for sensor, left in enumerate(above + self._start - self._law()):
            weighted = at_cells.T * weight[sensor]
            self._maps[sensor] = np.linalg.solve(weighted @ at_cells + prior, weighted @ left)
        self._expected = self._law() + self._maps @ at_cells.T

    def _law(self) -> Floats:
        return self._start + self._offsets[:, None] + self._exponent * self._feature
