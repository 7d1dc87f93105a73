"""A second opinion that owes the filter nothing: the readings, tried all over the area."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moteflow.interpret.fit import POINTS, flip_of, noise_of, without_levels
from moteflow.records import CHI_SQUARE_95, Ints
from moteflow.site import Site
from moteflow.site.polygon import grid_xy
from moteflow.site.sensor import Floats

_CELLS = 400
_LASTING_S = 5.0  # for which an error that lasts gives no new evidence
_MOST_NATS = 4.5  # for one reading, so that an outlier does not decide
_LOST_EVERY_S = 100.0  # before any reading, how often the filter is thought to lose the target
_MOST_ODDS = 1e4  # so that a doubt is soon forgotten
_PRIOR_BITS = 20.0  # what the site's `flip` counts for, beside the bits that are seen
_BITS_KEPT = 0.98  # of them, from step to step


@dataclass(frozen=True)
class Trial:
    """One step's readings, at each cell and then at points across the ellipse."""

    sensors: Ints
    readings: Floats
    offsets_m: Floats  # [place, axis], from the estimate
    misses: Floats  # [sensor, place], under each place's best levels
    sd: Floats  # [sensor, place]: the noise, and what the size of a cell adds
    strengths: dict[str, float]  # by kind, at the places that fit: dB, or a gain


class Places:
    def __init__(self, site: Site) -> None:
        self._site, self._kinds = site, sorted({sensor.kind for sensor in site.sensors})
        sides_m = site.area.sides_m
        columns = min(max(round(math.sqrt(_CELLS * sides_m[0] / sides_m[1])), 4), _CELLS // 4)
        counts = np.array([columns, _CELLS // columns])
        self._xy = (grid_xy(*map(np.arange, counts)) + 0.5) * sides_m / counts + site.area.bounds[0]
        within = self._xy[:, None] + POINTS * sides_m / counts / math.sqrt(12)
        middles = np.array([sensor.expected(site, self._xy) for sensor in site.sensors])
        changes = np.array(
            [
                sensor.residual(sensor.expected(site, within), own[:, None])
                for sensor, own in zip(site.sensors, middles)
            ]
        )
        self._expected, self._blur = middles + changes.mean(axis=2), changes.var(axis=2)
        self._flips = np.array([flip_of(s) if s.binary else 0 for s in site.sensors])
        self._clear_bits = np.zeros(2)  # where no shadow was expected: how many, how many were 1
        self._lasting_steps = max(_LASTING_S / site.period, 1)
        self._moves = [
            _moves(count, site.target.speed * site.period / 2 * count / side_m)
            for count, side_m in zip(counts, sides_m)
        ]
        self._odds = np.zeros(len(self._xy))  # of the target being in a cell, not in the ellipse

    @property
    def odds_against(self) -> float:
        """That the target is on some other path than the estimates."""
        return float(self._odds.sum())

    def forget(self) -> None:
        self._odds[:] = 0

    def try_readings(self, xy: Floats, ellipse: Floats, readings: Floats) -> Trial:
        indices = np.flatnonzero(~np.isnan(readings))
        sensors = [self._site.sensors[i] for i in indices]
        near = xy + POINTS @ np.linalg.cholesky(ellipse).T
        expected = np.hstack(
            [self._expected[indices], [sensor.expected(self._site, near) for sensor in sensors]]
        )
        variance = np.array([noise_of(sensor, own) for sensor, own in zip(sensors, expected)]) ** 2
        variance[:, : len(self._xy)] += self._blur[indices]
        sd = np.sqrt(variance)
        misses = [s.residual(v, own) for s, v, own in zip(sensors, readings[indices], expected)]
        left, strengths = without_levels(
            sensors, self._kinds, np.array(misses), expected, sd, least_gain=0
        )
        nats = ((left / sd) ** 2 / 2 + np.log(sd)).sum(axis=0)[: len(self._xy)]
        odds = np.exp(nats.min() - nats)
        means = {k: float(odds @ own[: len(odds)] / odds.sum()) for k, own in strengths.items()}
        return Trial(indices, readings[indices], np.vstack([self._xy, near]) - xy, left, sd, means)

    def weigh(self, trial: Trial, lasting_sd: Floats) -> None:
        """Shiryaev's test for a change, with a grid filter for the other path."""
        variance = trial.sd**2 + lasting_sd[trial.sensors, None] ** 2 * self._lasting_steps
        nats = np.minimum(trial.misses**2 / variance / 2, _MOST_NATS) + np.log(variance) / 2
        if (bits := self._flips[trial.sensors] > 0).any():
            nats[bits] = self._nats_of_bits(trial, bits)
        cells, near = np.split(nats.sum(axis=0), [len(self._xy)])
        own = near.min() - np.log(np.mean(np.exp(near.min() - near)))
        along_x, along_y = self._moves
        odds = (along_y @ self._odds.reshape(len(along_y), -1) @ along_x.T).ravel()
        odds += self._site.period / _LOST_EVERY_S / len(odds)
        odds *= np.exp(np.minimum(own - cells, 100))
        self._odds = odds / max(odds.sum() / _MOST_ODDS, 1)

    def _nats_of_bits(self, trial: Trial, bits: NDArray[np.bool_]) -> Floats:
        """Real sensors miss a shadow more often than they invent one, though `flip` stands for
        both. The rarer false shadows have been, the more an unexplained one says."""
        flips, seen = self._flips[trial.sensors[bits], None], trial.readings[bits, None]
        expected = seen - trial.misses[bits]
        count, ones = self._clear_bits
        false = np.minimum((ones + _PRIOR_BITS * flips) / (count + _PRIOR_BITS), flips)
        clear = 1 - expected[:, len(self._xy) :].mean(axis=1)
        self._clear_bits = _BITS_KEPT * self._clear_bits + (clear.sum(), clear @ seen[:, 0])
        one = expected * (1 - flips) + (1 - expected) * false
        return np.asarray(-np.log(np.where(seen > 0.5, one, 1 - one)))

    def excuse(self, xy: Floats, ellipse: Floats) -> None:
        """A place inside the ellipse does not speak against the estimate."""
        offsets = self._xy - xy
        inside = (offsets @ np.linalg.inv(ellipse) * offsets).sum(axis=1) < CHI_SQUARE_95
        self._odds[inside] = 0


def _moves(cells: int, stride_cells: float) -> Floats:
    """[to, from]: the chance of each move along an axis. A short stride too may leave a cell."""
    apart = np.subtract.outer(np.arange(cells), np.arange(cells))
    chances = np.exp(-np.abs(apart) * math.asinh(1 / stride_cells))
    return np.asarray(chances / chances.sum(axis=0))
