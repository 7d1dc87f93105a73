"""How one step's readings fit the site, with the common levels fitted anew."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from moteflow.records import Ints
from moteflow.site import Sensor, Site
from moteflow.site.polygon import sunflower
from moteflow.site.sensor import Floats

_LEAST_FOR_AMBIENT = 4  # sensors; with fewer, it cannot be told from the gain
_GAIN_SPREAD = 3.0
_FREEDOM = 4.0  # spreads of the filter's belief, by which a shift may explain readings


def normal_points(count: int) -> Floats:
    """A sunflower's seeds, with a standard normal's mean and covariance."""
    points = sunflower(np.sqrt(-2 * np.log1p(-(np.arange(count) + 0.5) / count)))
    points -= points.mean(axis=0)
    return np.asarray(np.linalg.solve(np.linalg.cholesky(np.cov(points.T, ddof=0)), points.T).T)


POINTS = normal_points(16)


def flip_of(sensor: Sensor) -> float:
    """No bit is so sure that one wrong one should decide."""
    return float(min(max(sensor.flip, 0.01), 0.4))


def noise_of(sensor: Sensor, expected: Floats) -> Floats:
    if not sensor.binary:
        return sensor.noise_at(expected)
    flip = flip_of(sensor)  # a flip is then as surprising as it is rare
    return np.full_like(expected, (2 * np.log((1 - flip) / flip)) ** -0.5)


def without_levels(
    sensors: Sequence[Sensor],
    kinds: Collection[str],
    misses: Floats,
    expected: Floats,
    sd: Floats,
    least_gain: float = -np.inf,
) -> tuple[Floats, dict[str, Floats]]:
    """The misses that are left under the best levels of these kinds, and by kind its strength:
    an offset in dB, or a gain. Arrays are [sensor, place]."""
    left, strengths = misses.copy(), {}
    for kind in kinds:
        own = [row for row, sensor in enumerate(sensors) if sensor.kind == kind]
        if not own:
            continue
        like, weights = sensors[own[0]], sd[own] ** -2
        signal = expected[own] - np.array([[sensors[row].ambient] for row in own])
        if like.by_radio or (like.has_ambient and len(own) >= _LEAST_FOR_AMBIENT):
            shares = weights / weights.sum(axis=0)
            strengths[kind] = (shares * left[own]).sum(axis=0)
            left[own] -= strengths[kind]
            signal = signal - (shares * signal).sum(axis=0)
        if like.db_per_decade:
            power = (weights * signal**2).sum(axis=0) + _GAIN_SPREAD**-2
            change = (weights * signal * left[own]).sum(axis=0) / power
            left[own] -= np.maximum(change, least_gain - 1) * signal
            strengths[kind] = 1 + change
    return left, strengths


@dataclass(frozen=True)
class Residuals:
    """Of an estimate. Arrays have an entry for each of `sensors`."""

    sensors: Ints
    noise: Floats
    levelled: Floats  # in the reading's unit, under the levels that fit best
    misses: Floats  # the same in noises, which are widened where the model bends across the belief
    spread: Floats  # how far the belief alone would make them miss, in noises
    projector: Floats  # takes `misses` to what no nearby position explains
    spare: Floats  # each reading's share of those beyond the position and the levels


def residuals_at(
    site: Site, kinds: Collection[str], xy: Floats, covariance: Floats, readings: Floats
) -> Residuals:
    """`readings` has an entry for each sensor of the site: NaN where none is known."""
    indices = np.flatnonzero(~np.isnan(readings))
    sensors = [site.sensors[i] for i in indices]
    places = xy + POINTS @ np.linalg.cholesky(covariance).T
    expected = np.array([sensor.expected(site, places) for sensor in sensors])
    # From the first point on, so that an angle does not wrap within the belief.
    errors = np.array(
        [
            sensor.residual(value, own[0]) - sensor.residual(own, own[0])
            for sensor, value, own in zip(sensors, readings[indices], expected)
        ]
    )
    middle = expected.mean(axis=1, keepdims=True)
    noise = np.array([noise_of(sensor, own)[0] for sensor, own in zip(sensors, middle)])
    slopes = errors @ POINTS / len(POINTS)
    bends = np.maximum(errors.var(axis=1) - (slopes**2).sum(axis=1), 0)
    sd = np.sqrt(noise**2 + bends)[:, None]
    columns = np.column_stack([errors.mean(axis=1), slopes, np.diag(sd[:, 0])])
    left = without_levels(sensors, kinds, columns, middle, sd)[0] / sd
    basis, sizes, _ = np.linalg.svd(_FREEDOM * left[:, 1:3], full_matrices=False)
    projector = left[:, 3:] - basis * (sizes**2 / (1 + sizes**2)) @ basis.T
    spread = np.hypot(left[:, 1], left[:, 2])
    levelled = left[:, 0] * sd[:, 0]
    return Residuals(indices, noise, levelled, left[:, 0], spread, projector, np.diag(projector))
