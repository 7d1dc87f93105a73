"""Gaussian mixtures: fitting by k-means, drawing, density, and the Gaussian sum filter's step."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from moteflow.records import Ints
from moteflow.reference.linearize import widening
from moteflow.reference.weights import (
    Gaussian,
    moments,
    normalized,
    square_root,
    systematic_resample,
)
from moteflow.site.sensing import Floats

_K_MEANS_ROUNDS = 5
_TABLE_CELLS = 15_000
_NEGLIGIBLE = 1e-4  # of the largest weight


class Mixture(NamedTuple):
    weights: Floats
    means: Floats
    covariances: Floats

    def overall(self) -> Gaussian:
        mean, between = moments(self.means, self.weights)
        return mean, between + np.tensordot(self.weights, self.covariances, axes=1)

    def of_position(self) -> "Mixture":
        return Mixture(self.weights, self.means[:, :2], self.covariances[:, :2, :2])


def k_means(xy: Floats, centres: Floats) -> Ints:
    """The cluster of each point. An empty cluster keeps its centre."""
    centres, clusters = centres.copy(), np.zeros(len(xy), dtype=np.int64)
    for _ in range(_K_MEANS_ROUNDS):
        clusters = ((centres**2).sum(axis=1) - 2 * xy @ centres.T).argmin(axis=1)
        members = clusters == np.arange(len(centres))[:, None]
        counts = members.sum(axis=1, keepdims=True)
        np.divide(members @ xy, counts, out=centres, where=counts > 0)
    return clusters


def mixture_of(states: Floats, weights: Floats, clusters: Ints, floor: Floats) -> Mixture:
    """One component per cluster that has any weight; `floor` is added to each diagonal."""
    members = weights * (clusters == np.arange(clusters.max() + 1)[:, None])
    members = members[members.sum(axis=1) > 1e-12]
    totals = members.sum(axis=1)
    means, covariances = moments(states, members / totals[:, None])
    return Mixture(totals / totals.sum(), means, covariances + np.diag(floor))


def draw(mixture: Mixture, count: int, random: Generator) -> Floats:
    chosen = systematic_resample(mixture.weights, random.random(), count)
    return _draw_each(mixture.means[chosen], square_root(mixture.covariances)[chosen], random)


def draw_given_position(mixture: Mixture, xy: Floats, random: Generator) -> Floats:
    """Whole states with these positions; the other states follow the mixture."""
    if mixture.means.shape[1] == 2:
        return xy
    running = normalized(np.matmul(*_log_factors(mixture.of_position(), xy))).cumsum(axis=1)
    chosen = (running[:, :-1] <= random.random((len(xy), 1))).sum(axis=1)
    means, roots = mixture.means[chosen], square_root(mixture.covariances)[chosen]
    # The factor is triangular, so the first two unit draws alone give the position.
    units = np.linalg.solve(roots[:, :2, :2], (xy - means[:, :2])[..., None])
    rest = _draw_each(means[:, 2:] + (roots[:, 2:, :2] @ units)[..., 0], roots[:, 2:, 2:], random)
    return np.hstack([xy, rest])


def log_density(mixture: Mixture, xy: Floats) -> Floats:
    """Of a mixture over position."""
    terms, coefficients = _log_factors(mixture, xy)
    # A thousand kernels make this most of the tracker's work: keep the table within the cache,
    # and its exponentials in single precision.
    rows = _TABLE_CELLS // len(mixture.weights)
    totals = []
    for first in range(0, len(xy), rows):
        table = terms[first : first + rows] @ coefficients
        largest = table.max(axis=1, keepdims=True)
        table -= largest
        shares = np.exp(np.maximum(table, -50, out=table), dtype=np.float32)
        totals.append(largest[:, 0] + np.log(shares.sum(axis=1)))
    return np.concatenate(totals)


def gaussian_sum_update(
    mixture: Mixture, innovations: Floats, slopes: Floats, variance: float
) -> Mixture:
    """A Kalman step of each component on one reading. Those left with no weight are dropped."""
    cross = (mixture.covariances @ slopes[..., None])[..., 0]
    spread = (cross * slopes).sum(axis=1) + variance
    spread += widening(innovations, spread).min()
    weights = normalized(np.log(mixture.weights) - (innovations**2 / spread + np.log(spread)) / 2)
    gain = cross / spread[:, None]
    means = mixture.means + gain * innovations[:, None]
    covariances = mixture.covariances - gain[:, :, None] * cross[:, None, :]
    kept = weights > _NEGLIGIBLE * weights.max()
    return Mixture(weights[kept] / weights[kept].sum(), means[kept], covariances[kept])


def _draw_each(means: Floats, roots: Floats, random: Generator) -> Floats:
    return means + (roots @ random.standard_normal((*means.shape, 1)))[..., 0]


def _log_factors(mixture: Mixture, xy: Floats) -> tuple[Floats, Floats]:
    """Two matrices whose product is table[point, component] of log(weight × density)."""
    origin = xy.mean(axis=0)  # keeps the squares small
    (x, y), (mx, my) = (xy - origin).T, (mixture.means - origin).T
    sxx, sxy, _, syy = mixture.covariances.reshape(-1, 4).T
    determinant = np.maximum(sxx * syy - sxy**2, 1e-12 * sxx * syy + 1e-300)
    a, b, c = syy / determinant, -sxy / determinant, sxx / determinant
    px, py = a * mx + b * my, b * mx + c * my
    height = np.log(mixture.weights / (2 * np.pi * np.sqrt(determinant)))
    terms = np.array([x * x, x * y, y * y, x, y, np.ones(len(xy))]).T
    return terms, np.array([-a / 2, -b, -c / 2, px, py, height - (px * mx + py * my) / 2])
