"""Coates's parametric tracker (section 3.2): a model of the likelihood travels, not the readings.

Each class A node adds its own log-likelihood to the models that it received, fits a new model to
the sum over the common particles, and passes it on. The root's model comes back to everyone.
The paper names no model. Ours is a quadratic in the whitened position.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from moteflow.records import Recording, Track
from moteflow.reference.bootstrap import Evidence, bootstrap_track
from moteflow.reference.likelihood import log_likelihoods
from moteflow.reference.network import Network
from moteflow.reference.recovery import UNEXPLAINED
from moteflow.reference.weights import whitened
from moteflow.sensing import Floats
from moteflow.site import Site


def quadratic_terms(xy: Floats) -> Floats:
    """u, v, u², uv and v² of each whitened position, less their means: constants do not matter."""
    u, v = whitened(xy).T
    return np.column_stack([u, v, u * u - 1, u * v, v * v - 1])


def rounded_for_wire(coefficients: Floats) -> Floats:
    """As signed bytes that share one power of two."""
    unit = 2.0 ** math.frexp(np.abs(coefficients).max() / 127)[1]
    return np.round(coefficients / unit) * unit


def route(links: NDArray[np.bool_], shape: str) -> dict[int, int | None]:
    """Each node's parent, with parents before their children. Node 0 is the root.

    A tree is as shallow as can be. A chain goes on for as long as it can, and branches only at a
    dead end. Nodes that cannot reach the root are left out.
    """
    parents: dict[int, int | None] = {0: None}
    growing, end = [0], (0 if shape == "tree" else -1)
    while growing:
        free = [int(node) for node in np.flatnonzero(links[growing[end]]) if node not in parents]
        if free:
            parents[free[0]] = growing[end]
            growing.append(free[0])
        else:
            growing.pop(end)
    return parents


def global_model(terms: Floats, own: dict[int, Floats], parents: dict[int, int | None]) -> Floats:
    """The root's coefficients, from the log-likelihoods of those nodes that have readings."""
    fit = np.linalg.pinv(terms)
    sums: dict[int | None, Floats] = dict(own.items())
    model = np.zeros(terms.shape[1])
    for node, parent in reversed(parents.items()):
        if node in sums:
            model = rounded_for_wire(fit @ (sums[node] - sums[node].mean()))
            sums[parent] = sums.get(parent, 0.0) + terms @ model
    return model


def parametric_track(site: Site, recording: Recording, seed: int) -> Track:
    network = Network(site)
    parents = route(network.links(), site.tracker.route)

    def weigh(values: Floats, xy: Floats, _: Generator) -> Evidence:
        groups = network.heard_by_node(values, network.awake(xy.mean(axis=0)))
        tables = {node: log_likelihoods(site, heard, xy) for node, heard in groups.items()}
        terms = quadratic_terms(xy)
        model = global_model(terms, {n: table.sum(axis=0) for n, table in tables.items()}, parents)
        return terms @ model, np.vstack([np.empty((0, len(xy))), *tables.values()]) < UNEXPLAINED

    return bootstrap_track(site, recording, seed, site.tracker.particle_count, weigh)
