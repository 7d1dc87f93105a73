"""The ellipse: the filter's own, widened for the errors that last.

A filter takes each step's error as new, and so grows surer the longer it looks. But it can know
no more than one reading of each sensor would tell, if those erred by their lasting part alone.
"""

import numpy as np

from moteflow.records import Ints
from moteflow.site import Site
from moteflow.site.information import information
from moteflow.site.sensor import Floats

_LEAST_ERROR = 0.01  # of the noise, for a sensor that has shown no lasting error


def anywhere(site: Site, xy: Floats) -> Floats:
    """The covariance of this estimate's error, if the target may be anywhere in the area."""
    off_middle = xy - site.area.middle
    return np.diag(site.area.sides_m**2 / 12) + np.outer(off_middle, off_middle)


def vagueness(site: Site, xy: Floats, ellipse: Floats) -> float:
    """The ellipse's area, as a share of what it would be without any reading."""
    return float(np.sqrt(np.linalg.det(ellipse) / np.linalg.det(anywhere(site, xy))))


def widened(
    site: Site, xy: Floats, covariance: Floats, used: Ints, lasting_sd: Floats, across: Floats
) -> Floats:
    """Slopes are taken over the covariance `across`, which should be about the result."""
    if not lasting_sd[used].any():
        return covariance
    root, told = np.linalg.det(across) ** 0.25 * np.eye(2), np.zeros((2, 2))
    for by_radio in (False, True):
        if own := [i for i in used if site.sensors[i].by_radio == by_radio]:
            sensors = [site.sensors[i] for i in own]
            sd = np.maximum(lasting_sd[own], [_LEAST_ERROR * sensor.noise for sensor in sensors])
            told += information(site, sensors, xy[None], root, sd**2, free_strength=by_radio)[0]
    floor = np.linalg.cholesky(np.linalg.inv(told + np.linalg.inv(anywhere(site, xy))))
    in_floors = np.linalg.solve(floor, np.linalg.solve(floor, covariance).T)
    sizes, axes = np.linalg.eigh(in_floors)
    lacking = floor @ axes * np.sqrt(np.maximum(1 - sizes, 0))
    return np.asarray(covariance + lacking @ lacking.T)
