"""One step's readings, against what the site expects at that step's estimate."""

import math
from dataclasses import dataclass

import numpy as np

from moteflow.records import Ints
from moteflow.site import Sensor, Site
from moteflow.site.common import with_common
from moteflow.site.sensing import Floats, expected_reading, reading_noise, wrap_angle

LEAST_LAMPS_FOR_AMBIENT = 4

# Four points with a unit Gaussian's mean and covariance.
_POINTS = math.sqrt(2) * np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])
_FREEDOM = 4  # spreads of the ellipse, by which a shift of the position may explain readings
_ANY_LEVEL = 100  # noises


@dataclass(frozen=True)
class Residuals:
    """Arrays have an entry for each of `sensors`."""

    sensors: Ints
    noise: Floats
    misses: Floats  # in noises, widened by the ellipse, under the filter's own levels
    slopes: Floats  # of the misses along x and y, in spreads of the ellipse, with the levels free
    levelled: Floats  # in the reading's unit, under the levels that fit best
    unexplained: Floats  # in noises: what no other level and no nearby position explains
    projector: Floats  # which takes errors of the readings, in noises, to `unexplained`


def noise_of(sensor: Sensor, expected: Floats) -> Floats:
    if sensor.kind != "shadow":
        return reading_noise(sensor, expected)
    flip = min(max(sensor.flip, 0.01), 0.4)  # a flip is then as surprising as it is rare
    return np.full_like(expected, (2 * math.log((1 - flip) / flip)) ** -0.5)


def residuals_at(
    site: Site, xy: Floats, covariance: Floats, levels: tuple[float, ...], readings: Floats
) -> Residuals:
    """`readings` has an entry for each sensor of the site: NaN where none is known."""
    indices = np.flatnonzero(~np.isnan(readings))
    sensors = [with_common(site.sensors[i], levels) for i in indices]
    variances, axes = np.linalg.eigh(covariance[[[0, 1], [1, 2]]])
    places = xy + _POINTS @ axes * np.sqrt(np.abs(variances)) @ axes.T
    laws = np.array([expected_reading(site, sensor, places) for sensor in sensors])
    noise = np.array([noise_of(sensor, law.mean()) for sensor, law in zip(sensors, laws)])
    kinds = np.array([sensor.kind for sensor in sensors])
    errors = readings[indices, None] - laws
    angles = kinds == "bearing"
    first = wrap_angle(errors[angles, :1])
    errors[angles] = first + wrap_angle(errors[angles] - first)
    errors /= noise[:, None]
    mean, slopes = errors.mean(axis=1), errors @ _POINTS / len(_POINTS)
    bends = np.maximum(errors.var(axis=1) - (slopes**2).sum(axis=1), 0)
    lit = laws.mean(axis=1) - [sensor.ambient for sensor in sensors]
    by_level = _ANY_LEVEL * _level_columns(kinds, lit, noise)
    damping = (1 + bends) ** -0.5
    projector = _projector(np.hstack([_FREEDOM * slopes, by_level]) * damping[:, None])
    without_level = _projector(by_level)
    return Residuals(
        sensors=indices,
        noise=noise,
        misses=mean / np.sqrt(1 + errors.var(axis=1)),
        slopes=without_level @ slopes,
        levelled=without_level @ mean * noise,
        unexplained=projector @ (mean * damping),
        projector=projector,
    )


def _level_columns(kinds: np.ndarray, lit: Floats, noise: Floats) -> Floats:
    """How each common level moves the readings, in noises; each column of length 1."""
    lamps = kinds == "lamp"
    has_ambient = lamps.sum() >= LEAST_LAMPS_FOR_AMBIENT
    moves = [kinds == "rssi", lamps * has_ambient, lamps * lit, (kinds == "sound") * lit]
    columns = np.column_stack(moves) / noise[:, None]
    return np.asarray(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-12))


def _projector(columns: Floats) -> Floats:
    """Takes out what the columns explain, each with a coefficient of about 1."""
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(np.eye(len(columns)) - basis * (sizes**2 / (1 + sizes**2)) @ basis.T)
