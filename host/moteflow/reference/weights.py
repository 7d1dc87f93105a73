"""Weights, resampling and moments of a set of particles."""

import numpy as np

from moteflow.records import Ints, Recording, Track
from moteflow.site.sensing import Floats

Gaussian = tuple[Floats, Floats]  # mean and covariance


def normalized(log_weights: Floats) -> Floats:
    """Weights that add up to 1 along the last axis."""
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def log_total(log_values: Floats) -> Floats:
    """log(sum(exp(values))) along the last axis."""
    largest = log_values.max(axis=-1)
    return largest + np.log(np.exp(log_values - largest[..., None]).sum(axis=-1))


def systematic_resample(weights: Floats, offset: float, count: int | None = None) -> Ints:
    """The particles found at (offset + i) / count of the total weight, for 0 <= offset < 1."""
    count = count or len(weights)
    running = np.cumsum(weights)
    pointers = (offset + np.arange(count)) * (running[-1] / count)
    return np.minimum(np.searchsorted(running, pointers, side="right"), len(weights) - 1)


def moments(states: Floats, weights: Floats | None = None) -> Gaussian:
    """Of states[..., particle, state]. The weights add up to 1, and are equal if left out."""
    if weights is None:
        weights = np.full(states.shape[-2], 1 / states.shape[-2])
    mean = weights[..., None, :] @ states
    offsets = states - mean
    return mean[..., 0, :], (offsets * weights[..., None]).swapaxes(-1, -2) @ offsets


def square_root(covariance: Floats) -> Floats:
    """The lower Cholesky factor, of a covariance that may be singular."""
    diagonal = np.eye(covariance.shape[-1])
    return np.asarray(np.linalg.cholesky(covariance + diagonal * (1e-10 * covariance + 1e-18)))


def whitened(states: Floats) -> Floats:
    """The rows, moved and sheared to have exactly zero mean and unit covariance."""
    mean, covariance = moments(states)
    return np.asarray(np.linalg.solve(square_root(covariance), (states - mean).T).T)


def track_of(
    recording: Recording, estimates: list[Gaussian], common: list | None = None, **extra: Ints
) -> Track:
    """A track from one belief per step, whose first two states are the position."""
    xy = np.array([mean[:2] for mean, _ in estimates])
    covariance = np.array([(c[0, 0], c[0, 1], c[1, 1]) for _, c in estimates])
    return Track(recording.end_times_s, xy, covariance, extra, np.array(common) if common else None)
