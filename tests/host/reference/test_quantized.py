"""Codebooks that are trained by the paper's equation 1."""

import numpy as np
import pytest

from moteflow.reference import quantized
from support import room


def test_a_sample_counts_by_the_square_of_the_other_sensors_likelihoods(monkeypatch):
    site, calls = room("range"), []

    def train(samples, expected, noise, importance, levels):
        calls.append((np.exp(-0.5 * ((samples - expected) / noise) ** 2), importance))
        return np.linspace(0, 7, levels)

    monkeypatch.setattr(quantized, "lloyd_max_on_likelihood", train)
    random, heard = np.random.default_rng(0), [(sensor, 3.0) for sensor in site.sensors]
    quantized._log_likelihoods(site, heard, random.uniform(0, 4, (20, 2)), random, True)
    likelihoods, importances = map(np.array, zip(*calls))
    assert importances == pytest.approx((likelihoods.prod(axis=0) / likelihoods) ** 2)
