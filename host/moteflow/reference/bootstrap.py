"""The particle filter that the central, quantized and parametric trackers share."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from moteflow.records import Recording, Track
from moteflow.reference.motion import advance, start_states
from moteflow.reference.recovery import Search
from moteflow.reference.weights import moments, normalized, systematic_resample, track_of
from moteflow.sensing import Floats
from moteflow.site import Site, motion_of

# Each particle's log weight, and table[reading, particle] of the readings that it cannot explain.
Evidence = tuple[Floats, NDArray[np.bool_]]
# From a step's readings (NaN where unheard) and the predicted positions.
Weigh = Callable[[Floats, Floats, Generator], Evidence]


def bootstrap_track(site: Site, recording: Recording, seed: int, count: int, weigh: Weigh) -> Track:
    random, motion, search = np.random.default_rng(seed), motion_of(site), Search(site)
    particles = start_states(motion, site.area, count, random)
    estimates = []
    for values in recording.step_means(site):
        particles = search.scattered(advance(motion, site.area, particles, random), random)
        log_weights, unexplained = weigh(values, particles[:, :2], random)
        search.note(unexplained[:, log_weights.argmax()])
        weights = normalized(log_weights)
        estimates.append(moments(particles[:, :2], weights))
        particles = particles[systematic_resample(weights, random.random())]
    return track_of(recording, estimates)
