"""Filters at a centre that has the raw readings: the yardsticks for the distributed ones."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from moteflow.records import Recording, Track
from moteflow.reference.bootstrap import bootstrap_track
from moteflow.reference.likelihood import Heard, log_likelihoods
from moteflow.reference.motion import NOISE_COLUMNS, advance, predict, start_states
from moteflow.reference.network import Network
from moteflow.reference.weights import moments, normalized, systematic_resample, track_of
from moteflow.site import Site, motion_of
from moteflow.site.sensing import Floats


def central_track(site: Site, recording: Recording, seed: int, particles: int = 2000) -> Track:
    """The bootstrap filter. It uses every sensor, unless the site sets `awake`."""
    awake = site.tracker.awake or len(site.sensors)
    site = replace(site, tracker=replace(site.tracker, particles=particles, awake=awake))

    def weigh(heard: Heard, xy: Floats, _: Generator) -> Floats:
        return log_likelihoods(site, heard, xy).sum(axis=0)

    return bootstrap_track(site, recording, seed, weigh)


def auxiliary_track(site: Site, recording: Recording, seed: int) -> Track:
    """Pitt and Shephard's filter: resample by how well a noise-free step would fit, then move."""
    random, motion, network = np.random.default_rng(seed), motion_of(site), Network(site)
    count = site.tracker.particle_count
    particles, log_weights = start_states(motion, site.area, count, random), np.zeros(count)
    no_noise = np.zeros((count, len(NOISE_COLUMNS[motion.kind])))
    estimates = []
    for values in recording.step_means(site):
        heard = network.heard(values)
        likely_xy = predict(motion, particles, no_noise)[:, :2]
        promise = log_likelihoods(site, heard, likely_xy).sum(axis=0)
        parents = systematic_resample(normalized(log_weights + promise), random.random())
        particles = advance(motion, site.area, particles[parents], random)
        log_weights = log_likelihoods(site, heard, particles[:, :2]).sum(axis=0) - promise[parents]
        estimates.append(moments(particles[:, :2], normalized(log_weights)))
    return track_of(recording, estimates)
