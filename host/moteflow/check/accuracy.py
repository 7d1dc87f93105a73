"""The accuracy to expect from a placement of nodes, without running a filter.

At each place, the sensors' Fisher information and the site's motion give the steady state of a
Kalman filter, which is the posterior Cramér-Rao bound for a target that stays about there
(Tichavský, Muravchik and Nehorai, 1998). Slopes are taken across the width of the belief and not
at a point, so the edge of a shadow counts for something and the pole of a model does not count for
everything; and the lag behind a steady walker is added. So the result is an estimate, not a bound.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moteflow.reference.network import Network
from moteflow.site import Motion, Site, motion_of
from moteflow.site.information import information
from moteflow.site.polygon import grid_xy
from moteflow.site.sensing import Floats

_POINTS_ALONG = 41
_ROUNDS = 10
_DOUBLINGS = 14  # 16,384 steps of the Riccati recursion


def _normal_sample(rings: int = 4, spokes: int = 6) -> Floats:
    """Points with the mean and covariance of a standard normal in the plane."""
    radius = np.sqrt(-2 * np.log((np.arange(rings) + 0.5) / rings))[:, None]
    angle = 2 * np.pi * (np.arange(spokes) + np.arange(rings)[:, None] * 0.382) / spokes
    points = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1).reshape(-1, 2)
    return points / points.std(axis=0)


_SAMPLE = _normal_sample()


@dataclass(frozen=True)
class AccuracyMap:
    x: Floats
    y: Floats
    error_m: Floats  # root mean square, as error_m[row in y, column in x]
    sensed: NDArray[np.bool_]  # whether any sensor has the place in reach

    @property
    def median_m(self) -> float:
        return float(np.median(self.error_m))

    @property
    def worst_m(self) -> float:
        return float(self.error_m.max())


def accuracy_map(site: Site) -> AccuracyMap:
    sides_m = site.area.sides_m
    points = np.maximum(np.round(_POINTS_ALONG * sides_m / sides_m.max()), 5).astype(int)
    x, y = map(np.linspace, *site.area.bounds, points)
    xy = grid_xy(x, y)
    awake = _awake(site, xy)
    # With no readings at all, the belief is the whole area.
    area_information = np.diag(12 / sides_m**2)
    covariance = np.tile(np.linalg.inv(area_information) / 9, (len(xy), 1, 1))
    motion = motion_of(site)
    for _ in range(_ROUNDS):
        root = np.asarray(np.linalg.cholesky(covariance), float)
        per_step = information(site, site.sensors, xy, root, awake=awake, points=_SAMPLE)
        steady = np.linalg.inv(_steady_information(motion, per_step) + area_information)
        covariance = _between(covariance, np.asarray(steady, float))
    error_m = np.sqrt(_square_errors(site, motion, covariance).sum(axis=1))
    shape = (len(y), len(x))
    return AccuracyMap(x, y, error_m.reshape(shape), awake.sum(axis=0).reshape(shape) > 0)


def _square_errors(site: Site, motion: Motion, covariance: Floats) -> Floats:
    """Along each axis of the belief. A filter that expects a random walk trails a steady walker."""
    variance, axes = np.linalg.eigh(covariance)
    if motion.kind != "walk":
        return variance
    sides_m = site.area.sides_m
    per_step = _linear_motion(motion)[1][0, 0]
    from_noise = variance * (variance + per_step) / (2 * variance + per_step)
    lag_m = variance / per_step * site.target.speed * site.period
    # The walker turns about every half room, which lets the filter catch up.
    from_lag = lag_m**2 / 2 / (1 + lag_m / (sides_m.mean() / 2))
    return np.minimum(from_noise + from_lag, sides_m**2 / 12 @ axes**2)


def _between(old: Floats, new: Floats) -> Floats:
    """Halfway on a scale of ratios, since a full step can swing between wide and narrow."""
    old_size, new_size = (np.trace(c, axis1=1, axis2=2)[:, None, None] for c in (old, new))
    return (old / old_size + new / new_size) / 2 * np.sqrt(old_size * new_size)


def _awake(site: Site, xy: Floats) -> NDArray[np.bool_]:
    """awake[sensor, place]: woken for a target at that place, and in reach of it."""
    network, awake = Network(site), np.zeros((len(site.sensors), len(xy)), bool)
    for place, target_xy in enumerate(xy):
        awake[network.awake(target_xy), place] = True
    return awake & np.array([sensor.reaches(xy) for sensor in site.sensors])


def _linear_motion(motion: Motion) -> tuple[Floats, Floats]:
    """The transition and the process noise, with the position as the first two states."""
    if motion.kind in ("walk", "disc"):
        share = 1.0 if motion.kind == "walk" else 0.25
        return np.eye(2), (share * motion.stride_m**2 + motion.jitter_m**2) * np.eye(2)
    # A turn of unknown sign pushes the target sideways, which is either axis half of the time.
    turns_rad = {"jump": math.hypot(motion.turn_rad / 2, motion.turn_noise_rad), "velocity": 0.0}
    sideways_m = motion.stride_m * turns_rad.get(motion.kind, 2 * motion.turn_noise_rad)
    kick_m2 = (motion.kind != "jump") * motion.kick_m**2 + sideways_m**2 / 2
    noise = kick_m2 * np.outer([0.5, 1], [0.5, 1]) + np.diag([motion.jitter_m**2, 0])
    transition = np.array([[1, 1], [0, motion.damping]])
    return np.kron(transition, np.eye(2)), np.kron(noise, np.eye(2))


def _steady_information(motion: Motion, per_step: Floats) -> Floats:
    """The inverse of the filter's settled position covariance, by the doubling algorithm."""
    transition, noise = _linear_motion(motion)
    identity = np.eye(len(noise))
    advance = np.tile(transition.T, (len(per_step), 1, 1))
    predicted = np.tile(noise + 1e-12 * identity, (len(per_step), 1, 1))
    gathered = np.zeros_like(advance)
    # A trace of information everywhere keeps an unseen direction finite.
    faint = 1e-9 * np.trace(per_step, axis1=1, axis2=2) + 1e-4 / max(motion.vague_spread[:2]) ** 2
    gathered[:, :2, :2] = per_step + faint[:, None, None] * np.eye(2)
    for _ in range(_DOUBLINGS):
        gain = np.linalg.inv(identity + gathered @ predicted)
        back = advance.transpose(0, 2, 1)
        advance, gathered, predicted = (
            advance @ gain @ advance,
            gathered + advance @ gain @ gathered @ back,
            predicted + back @ predicted @ gain @ advance,
        )
    return np.linalg.inv(predicted[:, :2, :2]) + per_step
