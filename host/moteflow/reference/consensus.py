"""The flow paper's two baselines: a particle filter on each node, then consensus on Gaussians.

The paper gives neither a rate nor a number of rounds. Both are taken to their limit here.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from moteflow.records import Recording, Track
from moteflow.reference.flow import start_belief
from moteflow.reference.likelihood import log_likelihoods
from moteflow.reference.motion import advance, with_mode, without_mode
from moteflow.reference.network import Network
from moteflow.reference.weights import Gaussian, moments, normalized, square_root, track_of
from moteflow.site import Site, motion_of
from moteflow.site.sensing import Floats

# From each node's own posterior to the beliefs for the next step: one per node, or one for all.
Fuse = Callable[[Floats, Floats], Gaussian]


def consensus_limit(links: NDArray[np.bool_]) -> Floats:
    """The matrix that takes the nodes' own values to where equation 6 settles.

    That equation keeps pulling each node toward its own value, so the nodes never quite agree.
    """
    return np.linalg.inv(np.diag(links.sum(axis=1) + 1.0) - links)


def average_track(site: Site, recording: Recording, seed: int) -> Track:
    """Equations 5 and 6. The track is the mean of the nodes' estimates."""
    mix = consensus_limit(Network(site).links())

    def fuse(means: Floats, covariances: Floats) -> Gaussian:
        return mix @ means, np.tensordot(mix, covariances, axes=1)

    return _track(site, recording, seed, fuse)


def weighted_average_track(site: Site, recording: Recording, seed: int) -> Track:
    """The nodes average their information, so a node that saw nothing counts for little."""

    def fuse(means: Floats, covariances: Floats) -> Gaussian:
        # A posterior that rests on one particle has no inverse.
        least = 1e-6 * covariances.mean(axis=0) + 1e-12 * np.eye(means.shape[1])
        information = np.linalg.inv(covariances + least)
        covariance = np.linalg.inv(information.mean(axis=0))
        mean = covariance @ np.einsum("nij,nj->i", information, means) / len(means)
        return mean[None], (covariance + covariance.T)[None] / 2

    return _track(site, recording, seed, fuse)


def _track(site: Site, recording: Recording, seed: int, fuse: Fuse) -> Track:
    random, motion, network = np.random.default_rng(seed), motion_of(site), Network(site)
    count, nodes = site.tracker.particle_count, len(site.a_nodes)
    means, covariances = (part[None] for part in start_belief(motion))
    estimates = []
    for values in recording.step_means(site):
        draws = random.standard_normal((count, motion.states))
        drawn = means[:, None] + draws @ square_root(covariances).swapaxes(1, 2)
        particles = with_mode(motion, drawn.reshape(-1, motion.states))
        particles = advance(motion, site.area, particles, random)
        clouds = without_mode(motion, particles.reshape(len(means), count, -1))
        means, covariances = (np.repeat(p, nodes // len(clouds), axis=0) for p in moments(clouds))
        for node, heard in network.by_node(network.heard(values)).items():
            cloud = clouds[node % len(clouds)]
            weights = normalized(log_likelihoods(site, heard, cloud[:, :2]).sum(axis=0))
            means[node], covariances[node] = moments(cloud, weights)
        means, covariances = fuse(means, covariances)
        estimates.append((means.mean(axis=0), covariances.mean(axis=0)))
    return track_of(recording, estimates)
