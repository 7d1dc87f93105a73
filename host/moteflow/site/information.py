"""How much one reading of each sensor says about the target's position."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moteflow.site.model import Site
from moteflow.site.sensor import Floats, Sensor

# Four points with a unit Gaussian's mean and covariance, which give central differences.
_CROSS = np.sqrt(2) * np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])


def information(
    site: Site,
    sensors: Sequence[Sensor],
    xy: Floats,
    root: Floats,
    variances: Sequence[float] | Floats | None = None,
    awake: NDArray[np.bool_] | None = None,
    free_strength: bool = False,
    points: Floats = _CROSS,
) -> Floats:
    """The Fisher information at each row of xy, as [place, 2, 2].

    Slopes are fitted over `points`, stretched by `root`: the Cholesky factor of a spread, for all
    places or for each. A sensor's variance is its noise and what its slope leaves unexplained,
    unless `variances` gives it. awake[sensor, place] says where it counts. With `free_strength`,
    an unknown offset is common to all readings.
    """
    around = xy[:, None] + points @ np.swapaxes(root, -1, -2)
    total, pulls, weights = np.zeros((len(xy), 2, 2)), np.zeros((len(xy), 2)), np.zeros(len(xy))
    for i, sensor in enumerate(sensors):
        places = slice(None) if awake is None else awake[i]
        expected = sensor.expected(site, around[places])
        rises = sensor.residual(expected, sensor.expected(site, xy[places])[:, None])
        slope = rises @ points / len(points)
        if variances is None:
            bend = np.maximum(rises.var(axis=1) - (slope**2).sum(axis=1), 0)
            weight = 1 / (_noise_variance(sensor, expected) + bend)
        else:
            weight = np.full(len(slope), 1 / variances[i])
        pull = slope * weight[:, None]
        total[places] += pull[:, :, None] * slope[:, None]
        pulls[places] += pull
        weights[places] += weight
    if free_strength:
        total -= pulls[:, :, None] * pulls[:, None] / np.maximum(weights, 1e-300)[:, None, None]
    inverse_root = np.linalg.inv(root)
    return np.swapaxes(inverse_root, -1, -2) @ total @ inverse_root


def _noise_variance(sensor: Sensor, expected: Floats) -> Floats | float:
    if sensor.binary:
        return max(sensor.flip * (1 - sensor.flip), 1e-4) / (1 - 2 * sensor.flip) ** 2
    return (sensor.noise_at(expected) ** 2).mean(axis=1)
