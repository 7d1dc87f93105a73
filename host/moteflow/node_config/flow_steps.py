"""How many steps the motes' flow takes."""

import math

import numpy as np

from moteflow.site import Site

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
    axes = (np.linspace(*ends, _POINTS_A_SIDE) for ends in (site.area.x, site.area.y))
    xy = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    information = sum(s.expected(site, xy).var() / s.noise**2 for s in site.sensors)
    return min(tracker.flow_steps, math.ceil(math.log2(2 + information)))
