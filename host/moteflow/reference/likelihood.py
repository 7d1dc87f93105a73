"""How well each particle explains a reading, or the quantizer cell that the reading fell in."""

import math

import numpy as np

from moteflow.site import Sensor, Site
from moteflow.site.sensing import Floats, in_obstacle, obstacle_nats

Heard = list[tuple[Sensor, float]]  # a step's readings

CELL_FLOOR = 1e-6
WILD_SIGMAS = 3.0
_LEAST_FLIP = 1e-4

# numpy has no erf. Between these points a straight line is within 5e-7 of Φ.
_Z = np.linspace(-8, 8, 4097)
_PHI = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _Z])


def normal_cdf(z: Floats) -> Floats:
    return np.interp(z, _Z, _PHI)


def evenly_expected(site: Site, sensor: Sensor, xy: Floats) -> Floats:
    return sensor.evened(sensor.expected(site, xy))


def gaussian_log_likelihood(residuals: Floats, noise: float) -> Floats:
    """Up to a constant.

    If no particle comes within WILD_SIGMAS of the reading, the noise is widened until the nearest
    does. A wild value then says little, and a filter that is merely behind is still pulled along.
    """
    widened = max(noise, float(np.abs(residuals).min()) / WILD_SIGMAS)
    return -0.5 * (residuals / widened) ** 2


def cell_log_likelihood(expected: Floats, lower: float, upper: float, noise: float) -> Floats:
    """The log of the chance that expected + noise lies in the cell, whose ends may be infinite."""
    chance = normal_cdf((upper - expected) / noise) - normal_cdf((lower - expected) / noise)
    return np.log(np.maximum(chance, CELL_FLOOR))


def binary_log_likelihood(expected: Floats, value: float, flip: float) -> Floats:
    """`value` is the share of the step's samples that were 1."""
    flip, wrong = max(flip, _LEAST_FLIP), np.abs(value - expected)
    return wrong * math.log(flip) + (1 - wrong) * math.log(1 - flip)


def log_likelihood(site: Site, sensor: Sensor, value: float, xy: Floats) -> Floats:
    expected = evenly_expected(site, sensor, xy)
    if sensor.binary:
        return binary_log_likelihood(expected, value, sensor.flip)
    return gaussian_log_likelihood(sensor.residual(value, expected), sensor.noise)


def furniture_log_prior(site: Site, xy: Floats) -> Floats:
    return np.where(in_obstacle(site, xy), -obstacle_nats(site), 0.0)


def log_likelihoods(site: Site, heard: Heard, xy: Floats) -> Floats:
    """table[reading, particle]"""
    rows = [log_likelihood(site, sensor, value, xy) for sensor, value in heard]
    return np.reshape(rows, (len(heard), len(xy)))
