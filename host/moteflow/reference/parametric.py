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
from moteflow.reference.bootstrap import bootstrap_track
from moteflow.reference.likelihood import Heard, log_likelihoods
from moteflow.reference.network import Network
from moteflow.reference.weights import normalized, whitened
from moteflow.site import Site
from moteflow.site.sensing import Floats

_DEEPEST_FALL = 20
_FOCUS_NATS = 12 * math.log(2)
_RIDGE = 1e-4


def quadratic_terms(xy: Floats) -> Floats:
    """u, v, u², uv and v² of each whitened position, less their means: constants do not matter."""
    u, v = whitened(xy).T
    return np.column_stack([u, v, u * u - 1, u * v, v * v - 1])


def rounded_for_wire(coefficients: Floats) -> Floats:
    """As signed bytes that share one power of two."""
    unit = 2.0 ** math.frexp(np.abs(coefficients).max() / 127)[1]
    return np.round(coefficients / unit) * unit


def without_spikes(table: Floats) -> Floats:
    """Each row of log-likelihoods, cut off far below its median.

    A particle right beside a light sensor can be a million below the rest, and would own the fit.
    """
    best = table.max(axis=1, keepdims=True)
    typical_fall = best - np.median(table, axis=1, keepdims=True)
    return np.maximum(table, best - _DEEPEST_FALL * np.maximum(typical_fall, 1))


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


def focused_fit(terms: Floats, log_likelihood: Floats) -> Floats:
    """Least squares in which a particle counts by its likelihood, flattened so that several do."""
    fall = log_likelihood.max() - log_likelihood
    weights = normalized(-fall / max(fall.mean() / _FOCUS_NATS, 1))
    centred = terms - weights @ terms
    normal = (centred.T * weights) @ centred + _RIDGE * np.eye(terms.shape[1])
    return rounded_for_wire(np.linalg.solve(normal, (centred.T * weights) @ -fall))


def concave(model: Floats) -> Floats:
    """Flat along any axis on which it curves up, which would favour the outermost particle."""
    u, v, uu, uv, vv = model
    curvatures, axes = np.linalg.eigh([[uu, uv / 2], [uv / 2, vv]])
    kept = (axes * np.minimum(curvatures, 0)) @ axes.T
    return np.array([u, v, kept[0, 0], 2 * kept[0, 1], kept[1, 1]])


def parametric_track(site: Site, recording: Recording, seed: int, focused: bool = False) -> Track:
    """With `focused`, the fits follow the likely particles, as those of the motes do. Shadows
    need that: a plain fit over a wide cloud sees only the many bright sensors, and flees them."""
    has_shadows = any(sensor.binary for sensor in site.sensors)
    focused = focused or (has_shadows and site.tracker.form == "default")
    network = Network(site)
    parents = route(network.links(), site.tracker.route)

    def weigh(heard: Heard, xy: Floats, _: Generator) -> Floats:
        own = {
            node: without_spikes(log_likelihoods(site, its, xy)).sum(axis=0)
            for node, its in network.by_node(heard).items()
        }
        terms = quadratic_terms(xy)
        if focused:
            fits = [focused_fit(terms, own[node]) for node in own if node in parents]
            return terms @ concave(sum(fits, np.zeros(terms.shape[1])))
        return terms @ global_model(terms, own, parents)

    return bootstrap_track(site, recording, seed, weigh)
