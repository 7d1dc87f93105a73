"""Coates's adaptive encoding (section 3.3): each reading travels as an index into a codebook
that every class A node trains, at every step, on what the common particles predict.

The published form weights particles as if the codeword had been read. The default form weights
them by the chance of the whole cell.
"""

import numpy as np
from numpy.random import Generator

from moteflow.records import Recording, Track
from moteflow.reference.bootstrap import bootstrap_track
from moteflow.reference.likelihood import (
    Heard,
    cell_log_likelihood,
    evenly_expected,
    gaussian_log_likelihood,
    log_likelihood,
)
from moteflow.reference.lloyd_max import cell_of, encode, lloyd_max, lloyd_max_on_likelihood
from moteflow.site import Sensor, Site
from moteflow.site.sensing import Floats


def quantized_track(
    site: Site, recording: Recording, seed: int, train_on_likelihood: bool = False
) -> Track:
    """Codebooks minimize the squared error, or on request the paper's equation 1."""

    def weigh(heard: Heard, xy: Floats, random: Generator) -> Floats:
        return _log_likelihoods(site, heard, xy, random, train_on_likelihood).sum(axis=0)

    return bootstrap_track(site, recording, seed, weigh)


def _log_likelihoods(
    site: Site, heard: Heard, xy: Floats, random: Generator, train_on_likelihood: bool
) -> Floats:
    levels = 1 << site.tracker.bits
    draws = random.standard_normal((len(heard), len(xy)))
    table = np.empty_like(draws)
    for i, (sensor, value) in enumerate(heard):
        if sensor.binary:  # one bit already
            table[i] = log_likelihood(site, sensor, float(value >= 0.5), xy)
            continue
        expected, value = _on_a_line(sensor, evenly_expected(site, sensor, xy), value)
        samples = expected + sensor.noise * draws[i]
        if train_on_likelihood:
            # Equation 1 carries the other sensors' likelihoods as a factor, squared.
            importance = np.exp(draws[i] ** 2 - (draws**2).sum(axis=0))
            codebook = lloyd_max_on_likelihood(samples, expected, sensor.noise, importance, levels)
        else:
            codebook = lloyd_max(samples, levels)
        index = encode(codebook, value)
        if site.tracker.form == "published":
            table[i] = gaussian_log_likelihood(codebook[index] - expected, sensor.noise)
        else:
            table[i] = cell_log_likelihood(expected, *cell_of(codebook, index), sensor.noise)
    return table


def _on_a_line(sensor: Sensor, expected: Floats, value: float) -> tuple[Floats, float]:
    """Angles are measured from their predicted mean, so that the circle is cut opposite it."""
    if not sensor.circular:
        return expected, value
    middle = np.arctan2(np.sin(expected).sum(), np.cos(expected).sum())
    return sensor.residual(expected, middle), float(sensor.residual(value, middle))
