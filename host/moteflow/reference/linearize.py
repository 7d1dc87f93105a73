"""A sensor's model as a straight line, for the flow and for Kalman steps."""

import numpy as np

from moteflow.reference.likelihood import WILD_SIGMAS, evenly_expected
from moteflow.reference.weights import square_root
from moteflow.site import Sensor, Site
from moteflow.site.sensing import Floats

_STENCIL = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
_STEP_M = 1e-4
_GATE_SIGMAS = WILD_SIGMAS + 1


def tangent(site: Site, sensor: Sensor, xy: Floats) -> tuple[Floats, Floats]:
    """The expected reading at xy[..., 2] and its slope there, by central differences."""
    around = evenly_expected(site, sensor, xy[..., None, :] + _STEP_M * _STENCIL)
    return around[..., 0], sensor.residual(around[..., 1:3], around[..., 3:]) / (2 * _STEP_M)


def regression(site: Site, sensor: Sensor, xy: Floats) -> tuple[Floats, Floats, float]:
    """The least-squares plane through the particles' expected readings: its value at their mean,
    its slope, and the variance that it leaves unexplained."""
    expected = evenly_expected(site, sensor, xy)
    level, offsets = expected.mean(), xy - xy.mean(axis=0)
    root = square_root(offsets.T @ offsets)
    slope = np.linalg.solve(root @ root.T, offsets.T @ expected)
    misfit = expected - level - offsets @ slope
    return level, slope, float(misfit @ misfit) / len(xy)


def widening(innovation: Floats, variance: Floats) -> Floats:
    """What to add to a reading's noise variance to bring it within the gate; mostly 0.

    The further out a wild value is, the less it then moves the belief.
    """
    return np.maximum((innovation / _GATE_SIGMAS) ** 2 - variance, 0.0)
