"""Angles, and the furniture, in floats."""

import numpy as np
from numpy.typing import NDArray

from moteflow.plugins import ALGORITHMS
from moteflow.site import Site
from moteflow.site.polygon import contains
from moteflow.site.sensor import Floats as Floats

_OBSTACLE_NATS_PER_S, _MOST_OBSTACLE_NATS = 0.9, 2.0


def wrap_angle(angle_rad: Floats) -> Floats:
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def in_obstacle(site: Site, xy: Floats) -> NDArray[np.bool_]:
    inside = np.zeros(xy.shape[:-1], bool)
    for obstacle in site.obstacles:
        inside |= contains(obstacle.corners, xy)
    return inside


def obstacle_nats(site: Site) -> float:
    """What a step in an obstacle takes off a particle's log weight."""
    has_weights = ALGORITHMS[site.tracker.algorithm].has_weights
    if not site.obstacles or site.tracker.form == "published" or not has_weights:
        return 0.0
    return min(_OBSTACLE_NATS_PER_S * site.period, _MOST_OBSTACLE_NATS)
