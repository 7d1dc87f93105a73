"""The best track in hindsight.

A lattice over the whole area finds the target, whether or not the tracker had it. Finer ones then
close in on each step's belief, until the sensors are the limit and not the lattice.
"""

from dataclasses import dataclass, replace

import numpy as np

from moteflow.records import Recording, Track
from moteflow.reference.likelihood import binary_log_likelihood
from moteflow.site import Sensor, Site, motion_of
from moteflow.site.common import AS_SURVEYED
from moteflow.site.sensing import Floats, wrap_angle
from moteflow.smoothing import lattice

_CELLS = 28
_MOST_PASSES = 6
_WINDOW_SIGMAS = 4.5
_WILD_SHARE = 0.01  # of readings, such as those of a blocked light
_PIECE_STEPS, _OVERLAP_STEPS = 1000, 100  # a long recording is done in pieces, to bound the memory
_STANDING_S = 20.0


@dataclass(frozen=True)
class _Piece:
    values: Floats  # [step, sensor], NaN where there is no reading
    common: Floats  # [step, level]
    causal_xy: Floats
    is_first: bool


def smoothed(site: Site, recording: Recording, causal: Track) -> Track:
    """A tracker's rows, each placed by all the readings, under the levels that it found."""
    if not len(causal.time_s):
        return causal
    rows = np.round((causal.time_s - recording.start_s) / recording.period_s).astype(int) - 1
    rows = rows.clip(0, recording.steps - 1)
    row_of_step = np.searchsorted(rows, np.arange(recording.steps)).clip(max=len(rows) - 1)
    common = np.tile(AS_SURVEYED, (len(rows), 1)) if causal.common is None else causal.common
    columns = recording.step_means(site), common[row_of_step], causal.xy[row_of_step]
    pieces = []
    for first in range(0, recording.steps, _PIECE_STEPS):
        start = max(first - _OVERLAP_STEPS, 0)
        values, levels, xy = (c[start : first + _PIECE_STEPS + _OVERLAP_STEPS] for c in columns)
        found = _estimates(site, _Piece(values, levels, xy, first == 0))
        pieces.append(np.hstack(found)[first - start :][:_PIECE_STEPS])
    xy, covariance = np.hsplit(np.vstack(pieces)[rows], [2])
    if any(sensor.by_radio for sensor in site.sensors):
        covariance = _no_surer_while_standing(site, xy, covariance, causal.covariance)
    return replace(causal, xy=xy, covariance=covariance)


def _estimates(site: Site, piece: _Piece) -> tuple[Floats, Floats]:
    bounds = np.array(site.area.bounds)
    if not site.area.walls:
        reach = np.vstack([bounds, piece.causal_xy])
        bounds = np.array([reach.min(axis=0), reach.max(axis=0)])
        bounds += np.outer([-0.2, 0.2], np.ptp(bounds, axis=0))
    low, high = (np.tile(corner, (len(piece.values), 1)) for corner in bounds)
    for _ in range(_MOST_PASSES):
        x, y = lattice.centres(low.T, high.T, _CELLS)
        beliefs = lattice.posteriors(site, _log_weights(site, piece, x, y), x, y)[0]
        mean, covariance = lattice.moments(beliefs, x, y)
        old_size = high - low
        half = _WINDOW_SIGMAS * np.sqrt(covariance[:, ::2]) + old_size / _CELLS
        low, high = np.maximum(mean - half, bounds[0]), np.minimum(mean + half, bounds[1])
        if np.median((high - low) / old_size) > 0.5:
            break
    return mean, covariance


def _log_weights(site: Site, piece: _Piece, x: Floats, y: Floats) -> Floats:
    xy, motion = lattice.places(x, y), motion_of(site)
    total = lattice.log_prior(site, xy)
    if motion.known_start and piece.is_first:
        spread_m = np.hypot(motion.start_spread[:2], lattice.stride_m(site))
        total[0] -= (((xy[0] - motion.start[:2]) / spread_m) ** 2).sum(axis=-1) / 2
    for sensor, values in zip(site.sensors, piece.values.T):
        if (heard := ~np.isnan(values)).any():
            sensor = sensor.with_levels(tuple(piece.common[heard].T[..., None, None]))
            expected = sensor.expected(site, xy[heard])
            total[heard] += _log_likelihood(sensor, values[heard, None, None], expected)
    return total


def _log_likelihood(sensor: Sensor, value: Floats, expected: Floats) -> Floats:
    """Of the target being anywhere in each cell, across which the expected reading varies."""
    if sensor.binary:
        lit, dark = (binary_log_likelihood(expected, v, sensor.flip) for v in (0, 1))
        return value * dark + (1 - value) * lit
    variance = sensor.noise_at(expected) ** 2
    for axis in (1, 2):
        change = np.diff(expected, axis=axis)
        change = wrap_angle(change) if sensor.circular else change
        variance += np.concatenate([change, change.take([-1], axis)], axis) ** 2 / 12
    square = sensor.residual(value, expected) ** 2 / variance
    return np.log((np.exp(-square / 2) + _WILD_SHARE / (1 + square / 4)) / np.sqrt(variance))


def _no_surer_while_standing(site: Site, xy: Floats, covariance: Floats, causal: Floats) -> Floats:
    """Later readings from the same place have the same fading, and so add nothing."""
    half = max(round(_STANDING_S / site.period / 2), 1)
    padded = np.pad(xy, ((half, half), (0, 0)), "reflect")
    spread = np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis=0)
    roamed_m2 = np.array([window.var(axis=1).sum() for window in spread])
    size_m2, causal_m2 = (c[:, 0] + c[:, 2] for c in (covariance, causal))
    standing = np.exp(-((roamed_m2 / size_m2) ** 2)) * (causal_m2 > size_m2)
    return covariance + standing[:, None] * (causal - covariance)
