"""Particle flow. Between steps the belief is one Gaussian, from which particles are redrawn.

In `flow` each class A node flows through its own readings, and max-consensus picks the narrowest
result. In `flow-all` every node flows through everyone's readings, in site order.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from moteflow.records import Recording, Track
from moteflow.reference import motion as model
from moteflow.reference.flow_map import Affine, doubling_steps, equal_steps, flow_map
from moteflow.reference.level import Levels
from moteflow.reference.likelihood import Heard
from moteflow.reference.linearize import regression, tangent, widening
from moteflow.reference.network import Network
from moteflow.reference.recovery import Search
from moteflow.reference.weights import Gaussian, moments, square_root, track_of, whitened
from moteflow.site import Motion, Site, motion_of
from moteflow.site.sensing import Floats

Flags = NDArray[np.bool_]
# From clouds[node, particle, state] and the nodes' readings: the agreed belief, and for each
# reading whether it lay outside the gate.
Agree = Callable[[Site, Floats, dict[int, Heard]], tuple[Gaussian, list[Flags]]]


def flow_track(site: Site, recording: Recording, seed: int, overhearing: bool = False) -> Track:
    """With `overhearing`, a node also uses the other nodes' B nodes, as the motes' default does."""
    # Only the published form gives each node draws of its own.
    clouds = len(site.a_nodes) if site.tracker.form == "published" else 1
    return _track(site, recording, seed, clouds, _narrowest, overhearing)


def flow_all_track(site: Site, recording: Recording, seed: int) -> Track:
    return _track(site, recording, seed, 1, _through_all)


def flowed(site: Site, states: Floats, heard: Heard) -> tuple[Floats, Flags]:
    """The particles after the flow, and which readings lay outside the gate."""
    prior = mean, covariance = moments(states)
    unmoved = np.eye(len(mean)), np.zeros(len(mean))
    slopes, values, variances = _linearized(site, heard, states, mean, unmoved)
    extra = widening(values - slopes @ mean, ((slopes @ covariance) * slopes).sum(1) + variances)

    def linearize(so_far: Affine) -> tuple[Floats, Floats, Floats]:
        slopes, values, variances = _linearized(site, heard, states, mean, so_far)
        return slopes, values, variances + extra

    steps = equal_steps if site.tracker.form == "published" else doubling_steps
    matrix, shift = flow_map(prior, linearize, steps(site.tracker.flow_steps))
    states = states @ matrix.T + shift
    if site.area.walls:
        states[:, :2] = np.clip(states[:, :2], *site.area.bounds)
    return states, extra > 0


def start_belief(motion: Motion) -> Gaussian:
    spread = motion.start_spread if motion.known_start else motion.vague_spread
    return np.array(motion.start), np.diag(np.square(spread))


def _track(
    site: Site,
    recording: Recording,
    seed: int,
    clouds: int,
    agree: Agree,
    overhearing: bool = False,
) -> Track:
    random, motion = np.random.default_rng(seed), motion_of(site)
    network, search, levels = Network(site), Search(site), Levels(site)
    count = site.tracker.particle_count
    beliefs = [start_belief(motion)]
    for values in recording.step_means(site):
        mean, covariance = beliefs[-1]
        draws, noise = _draws(site, motion, clouds * count, random)
        particles = model.with_mode(motion, mean + draws @ square_root(covariance).T)
        particles = model.advance(motion, site.area, particles, random, noise)
        particles = search.scattered(particles, random, levels.restarts).reshape(clouds, count, -1)
        states = model.without_mode(motion, particles)
        values = network.of_awake(values, states[0, :, :2].mean(axis=0))
        levels.update(network.heard(values), states[0, :, :2])
        heard = levels.applied(network.heard(values))
        groups = network.in_earshot(heard) if overhearing else network.by_node(heard)
        belief, outside = agree(site, states, groups)
        search.note([flag for flags in outside for flag in flags])
        beliefs.append(belief)
    return track_of(recording, beliefs[1:], levels.history)


def _draws(site: Site, motion: Motion, count: int, random: Generator) -> tuple[Floats, Floats]:
    """Unit draws of the state, and the motion's noise.

    The default form whitens the normal ones together, so that no belief is narrow by luck.
    """
    draws = random.standard_normal((count, motion.states))
    noise = model.draw_noise(motion, count, random)
    if site.tracker.form == "published":
        return draws, noise
    normal = np.array([kind == "n" for kind in model.NOISE_COLUMNS[motion.kind]])
    if count <= motion.states + normal.sum():  # too few particles to whiten that many columns
        return whitened(draws), noise
    both = whitened(np.hstack([draws, noise[:, normal]]))
    noise[:, normal] = both[:, motion.states :]
    return both[:, : motion.states], noise


def _narrowest(
    site: Site, clouds: Floats, groups: dict[int, Heard]
) -> tuple[Gaussian, list[Flags]]:
    """What max-consensus ends on: the least trace, and of equals the first node."""
    own = np.broadcast_to(clouds, (len(site.a_nodes), *clouds.shape[1:])).copy()
    outside = []
    for node, heard in groups.items():
        own[node], flags = flowed(site, own[node], heard)
        outside.append(flags)
    means, covariances = moments(own)
    best = np.trace(covariances, axis1=1, axis2=2).argmin()
    return (means[best], covariances[best]), outside


def _through_all(
    site: Site, clouds: Floats, groups: dict[int, Heard]
) -> tuple[Gaussian, list[Flags]]:
    states, outside = clouds[0], []
    for heard in groups.values():
        states, flags = flowed(site, states, heard)
        outside.append(flags)
    return moments(states), outside


def _linearized(
    site: Site, heard: Heard, states: Floats, mean: Floats, so_far: Affine
) -> tuple[Floats, Floats, Floats]:
    matrix, shift = so_far[0][:2], so_far[1][:2]
    middle = matrix @ mean + shift
    slopes = np.zeros((len(heard), len(mean)))
    values, variances = np.empty((2, len(heard)))
    for i, (sensor, value) in enumerate(heard):
        if sensor.peaks:
            level, slope, misfit = regression(site, sensor, states @ matrix.T + shift)
        else:
            (level, slope), misfit = tangent(site, sensor, middle), 0.0
        slopes[i, :2] = slope
        values[i] = sensor.residual(value, level) + slope @ middle
        variances[i] = sensor.noise**2 + misfit
    return slopes, values, variances
