"""Keeps the noise of precise sensors above what a cloud of particles can resolve.

Below that, one particle takes all the weight, and the ellipse shrinks to nothing.
"""

import math

import numpy as np

from moteflow.site import Sensor, Site, motion_of
from moteflow.site.information import information
from moteflow.site.sensing import Floats

_PARTICLES_THAT_COUNT = 8  # how many should share a step's weight
_USUAL_PARTICLES = 256


def resolvable(site: Site, sensors: list[Sensor], xy: Floats) -> list[Sensor]:
    """With as little more noise as will do at most of these places."""
    particles = max(site.tracker.particle_count, _USUAL_PARTICLES)
    finest_m = motion_of(site).stride_m * math.sqrt(_PARTICLES_THAT_COUNT / 2 / particles)
    usual_m = [float(np.median(sensor.distance_m(site, xy))) for sensor in sensors]
    for blur_m in (0.0, *finest_m * np.geomspace(0.2, 10, 30)):
        blurred = [sensor.blurred(m, blur_m) for sensor, m in zip(sensors, usual_m)]
        known = information(site, blurred, xy, 1e-5 * np.eye(2))
        if np.percentile(np.trace(known, axis1=1, axis2=2), 75) <= 2 / finest_m**2:
            break
    return blurred
