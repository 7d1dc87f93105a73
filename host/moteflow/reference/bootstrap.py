"""The particle filter that the central, quantized and parametric trackers share."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from moteflow.records import Recording, Track
from moteflow.reference.level import Levels
from moteflow.reference.likelihood import Heard, furniture_log_prior
from moteflow.reference.motion import advance, start_states
from moteflow.reference.network import Network
from moteflow.reference.recovery import Search
from moteflow.reference.weights import moments, normalized, systematic_resample, track_of
from moteflow.site import Site, motion_of
from moteflow.site.sensing import Floats

# From the awake sensors' readings and the predicted positions to each particle's log weight.
Weigh = Callable[[Heard, Floats, Generator], Floats]


def bootstrap_track(site: Site, recording: Recording, seed: int, weigh: Weigh) -> Track:
    random, motion = np.random.default_rng(seed), motion_of(site)
    network, search, levels = Network(site), Search(site), Levels(site)
    particles = start_states(motion, site.area, site.tracker.particle_count, random)
    estimates = []
    for values in recording.step_means(site):
        particles = advance(motion, site.area, particles, random)
        particles = search.scattered(particles, random, levels.restarts)
        xy = particles[:, :2]
        heard = network.heard(values, network.awake(xy.mean(axis=0)))
        levels.update(heard, xy)
        heard = levels.applied(heard)
        search.check(heard, particles)
        weights = normalized(weigh(heard, xy, random) + furniture_log_prior(site, xy))
        estimates.append(moments(xy, weights))
        particles = particles[systematic_resample(weights, random.random())]
    return track_of(recording, estimates, levels.history)
