"""The belief travels from node to node as a Gaussian mixture, and each node adds its readings.

A node draws particles from a proposal: the mixture that it received (gm-0), that mixture after a
Gaussian sum filter's step on its own readings (gm-1), or on the next node's as well (gm-2).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from moteflow.records import Recording, Track
from moteflow.reference import gaussians
from moteflow.reference.chain import Chain
from moteflow.reference.gaussians import Mixture
from moteflow.reference.level import Levels
from moteflow.reference.likelihood import Heard, furniture_log_prior, log_likelihoods
from moteflow.reference.linearize import tangent
from moteflow.reference.motion import advance, reflect, start_states, with_mode, without_mode
from moteflow.reference.network import Network
from moteflow.reference.recovery import Search
from moteflow.reference.weights import moments, normalized, systematic_resample, track_of
from moteflow.site import Motion, Site, motion_of
from moteflow.site.sensing import Floats

_MOST_FLOOR_M2 = 0.1


def mixture_track(site: Site, recording: Recording, seed: int) -> Track:
    return _track(site, recording, seed, as_mixture=True)


def particle_hand_over_track(site: Site, recording: Recording, seed: int) -> Track:
    """The paper's baseline DPF: the same chain, but every particle and weight travels."""
    return _track(site, recording, seed, as_mixture=False)


def _track(site: Site, recording: Recording, seed: int, as_mixture: bool) -> Track:
    random, motion, search = np.random.default_rng(seed), motion_of(site), Search(site)
    chain = Chain(site, np.array(motion.start[:2]))
    network, levels = Network(site), Levels(site)
    step = _Step(site, motion, chain, levels, random, as_mixture)
    particles = start_states(motion, site.area, site.tracker.particle_count, random)
    estimates = []
    for values in recording.step_means(site):
        predicted = advance(motion, site.area, particles, random)
        predicted = search.scattered(predicted, random, levels.restarts)
        levels.update(network.heard(values), predicted[:, :2])
        particles, weights, used = step.along_chain(predicted, values)
        search.check(used, predicted)
        estimates.append(moments(particles[:, :2], weights))
        particles = particles[systematic_resample(weights, random.random())]
    return track_of(recording, estimates, levels.history)


@dataclass
class _Step:
    site: Site
    motion: Motion
    chain: Chain
    levels: Levels
    random: Generator
    as_mixture: bool

    def along_chain(self, particles: Floats, values: Floats) -> tuple[Floats, Floats, Heard]:
        """The last node's particles and weights, and the readings of all the chain."""
        proposal = self.site.tracker.proposal if self.as_mixture else "gm-0"
        log_weights, used = np.zeros(len(particles)), []
        heard: Heard | None = self.chain.start_step(values)
        while heard is not None:
            heard = self.levels.applied(heard)
            is_first, ahead = len(self.chain.visited) == 1, None
            # With gm-0 the first node weights its own predicted particles. A node that has no
            # readings passes on what it received.
            if self.as_mixture and heard and not (is_first and proposal == "gm-0"):
                received = self._clustered(particles, normalized(log_weights))
                guess = received.of_position()
                if proposal != "gm-0":
                    guess = self._updated(self._kernels(guess), heard)
                if proposal == "gm-2":
                    ahead = self.chain.hand_over(guess.weights @ guess.means)
                    guess = self._updated(guess, self.levels.applied(ahead or []))
                particles, log_weights = self._drawn(guess, received)
            table = log_likelihoods(self.site, heard, particles[:, :2])
            log_weights = log_weights + table.sum(axis=0)
            if is_first:
                log_weights += furniture_log_prior(self.site, particles[:, :2])
            used += heard
            if proposal != "gm-2" or not heard:
                ahead = self.chain.hand_over(normalized(log_weights) @ particles[:, :2])
            heard = ahead
        return particles, normalized(log_weights), used

    def _clustered(self, particles: Floats, weights: Floats) -> Mixture:
        states = without_mode(self.motion, particles)
        xy = states[:, :2] - states[0, :2]
        seeds = self.random.choice(len(xy), self.site.tracker.components, replace=False)
        floor = (0.01 * np.array(self.motion.vague_spread)) ** 2
        floor[:2] = min(_MOST_FLOOR_M2, (0.1 * self.site.target.speed * self.site.period) ** 2)
        return gaussians.mixture_of(states, weights, gaussians.k_means(xy, xy[seeds]), floor)

    def _kernels(self, mixture: Mixture) -> Mixture:
        """Many narrow components in place of a few wide ones, so that each linearizes well."""
        count, spread_m = self.site.tracker.kernels, self.site.tracker.kernel_spread
        weights, means = np.full(count, 1 / count), gaussians.draw(mixture, count, self.random)
        if spread_m:
            return Mixture(weights, means, np.tile(spread_m**2 * np.eye(2), (count, 1, 1)))
        # Silverman's rule. Its kernels leave the tails thin, which would give a stray particle a
        # huge weight, so the wide components stay in with half the weight.
        kernels = weights, means, np.tile(mixture.overall()[1] / np.cbrt(count), (count, 1, 1))
        weights, means, covariances = map(np.concatenate, zip(kernels, mixture))
        return Mixture(weights / 2, means, covariances)

    def _updated(self, mixture: Mixture, heard: Heard) -> Mixture:
        site = self.site
        for sensor, value in heard:
            if sensor.binary:  # no slope: it counts in the weights alone
                continue
            if site.tracker.form == "default":
                sensor, value = sensor.straightened(value)
            expected, slopes = tangent(site, sensor, mixture.means)
            innovations = sensor.residual(value, expected)
            mixture = gaussians.gaussian_sum_update(mixture, innovations, slopes, sensor.noise**2)
        return mixture

    def _drawn(self, proposal: Mixture, received: Mixture) -> tuple[Floats, Floats]:
        """Particles from a proposal over position, with log weights that undo it (equation 7)."""
        xy = gaussians.draw(proposal, self.site.tracker.particle_count, self.random)
        log_weights = gaussians.log_density(received.of_position(), xy)
        log_weights -= gaussians.log_density(proposal, xy)
        states = with_mode(self.motion, gaussians.draw_given_position(received, xy, self.random))
        return reflect(self.motion, self.site.area, states), log_weights
