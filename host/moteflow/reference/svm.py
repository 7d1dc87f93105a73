"""The particles are split among the class A nodes, and each node resamples its own.

A node keeps the total weight of its particles, and the estimate weights the nodes by it. Left
alone, one node soon holds nearly all the weight, so the default form passes a few particles round
a ring at every step. Shadow readings arrive compressed; any others arrive as they are.
"""

import numpy as np

from moteflow.records import Recording, Track
from moteflow.reference.compression import Compressor
from moteflow.reference.level import Levels
from moteflow.reference.likelihood import furniture_log_prior, log_likelihoods
from moteflow.reference.motion import advance, start_states
from moteflow.reference.network import Network
from moteflow.reference.recovery import Search
from moteflow.reference.weights import log_total, moments, normalized, systematic_resample, track_of
from moteflow.site import Site, motion_of
from moteflow.site.sensing import Floats

COUNTERS = ("readings", "support_vectors", "wrong_bits")


def resampled_locally(
    particles: Floats, log_weights: Floats, offsets: Floats
) -> tuple[Floats, Floats]:
    """Of particles[node, particle, state]. Each node's total weight stays as it was."""
    chosen = [systematic_resample(*pair) for pair in zip(normalized(log_weights), offsets)]
    shares = log_total(log_weights) - np.log(log_weights.shape[1])
    return (
        np.take_along_axis(particles, np.array(chosen)[..., None], axis=1),
        np.repeat(shares[:, None], log_weights.shape[1], axis=1),
    )


def passed_round(values: Floats, count: int) -> Floats:
    """Each node's values[node, particle] at `count` evenly spaced places go to the next node."""
    each = values.shape[1]
    count = min(count, each // 2)
    places = (2 * np.arange(count) + 1) * each // max(2 * count, 1)
    values = values.copy()
    values[:, places] = np.roll(values[:, places], 1, axis=0)
    return values


def svm_track(site: Site, recording: Recording, seed: int) -> Track:
    """The track's extra columns are each step's COUNTERS."""
    random, motion, search = np.random.default_rng(seed), motion_of(site), Search(site)
    network, compressor, levels = Network(site), Compressor(site), Levels(site)
    nodes = len(site.a_nodes)
    each = max(site.tracker.particle_count // nodes, 1)
    exchange = site.tracker.exchange if site.tracker.form == "default" else 0
    particles = start_states(motion, site.area, nodes * each, random)
    log_weights = np.zeros(nodes * each)
    estimates, counts = [], []
    for values in recording.step_means(site):
        values = network.of_awake(values, normalized(log_weights) @ particles[:, :2])
        counts.append(_deliver(compressor, values))
        particles = advance(motion, site.area, particles, random)
        particles = search.scattered(particles, random, levels.restarts)
        levels.update(network.heard(values), particles[:, :2])
        heard = levels.applied(network.heard(values))
        search.check(heard, particles)
        table = log_likelihoods(site, heard, particles[:, :2])
        log_weights = log_weights - log_weights.max() + table.sum(axis=0)
        log_weights += furniture_log_prior(site, particles[:, :2])
        estimates.append(moments(particles[:, :2], normalized(log_weights)))
        by_node, weights_by_node = resampled_locally(
            particles.reshape(nodes, each, -1), log_weights.reshape(nodes, -1), random.random(nodes)
        )
        particles = passed_round(by_node, exchange).reshape(particles.shape)
        log_weights = passed_round(weights_by_node, exchange).ravel()
    return track_of(recording, estimates, levels.history, **dict(zip(COUNTERS, np.array(counts).T)))


def _deliver(compressor: Compressor, values: Floats) -> tuple[int, int, int]:
    """Replace the shadow readings by what the receivers make of them, and count."""
    heard = ~np.isnan(values[compressor.sensors])
    bits = values[compressor.sensors[heard]] >= 0.5
    delivery = compressor.delivered(heard, bits)
    values[compressor.sensors[heard]] = delivery.bits
    return len(bits), delivery.support_vectors, int((delivery.bits != bits).sum())
