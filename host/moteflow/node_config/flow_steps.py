"""How many steps the motes' flow takes."""

import math

import numpy as np

from moteflow.site import Site
from moteflow.site.polygon import grid_xy

_POINTS_A_SIDE = 16


def flow_step_count(site: Site) -> int:
    """`flow_steps`, less those that would be too short to move the particles.

    The first of n doubling steps takes in 1 / (2^n - 1) of what the readings say. It is short
    enough once that is no more than a belief as wide as the area says. Only radio strength, being a
    logarithm, varies about as much over a small cloud at a sensor as over the area.
    """
    tracker = site.tracker
    if tracker.form == "published" or not all(sensor.by_radio for sensor in site.sensors):
        return tracker.flow_steps
    xy = grid_xy(*np.linspace(*site.area.bounds, num=_POINTS_A_SIDE).T)
    information = sum(s.expected(site, xy).var() / s.noise**2 for s in site.sensors)
    return min(tracker.flow_steps, math.ceil(math.log2(2 + information)))
