"""A Gaussian model of what all the nodes of one kind read, and its fit to a survey.

    place mean = (shared line + node's own departure from it) + radio map + fading + scatter

The map is a Gaussian process on the very grid that the site file stores, so what is
cross-validated is what the nodes will use. The sizes of the parts are those that make the survey
most likely (Rasmussen and Williams, Gaussian Processes for Machine Learning, 5.4).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from moteflow.calibration.grid import Grid, separations_m
from moteflow.calibration.places import Places
from moteflow.calibration.search import minimum
from moteflow.site.sensing import Floats

_PLACES_THAT_SET_THE_SIZES = 1600  # over all nodes; more would only take longer
_SIZE_DOUBT = 1.5  # the prior's standard deviation, in the logarithm of each size


@dataclass(frozen=True)
class Sizes:
    """Standard deviations, in the sensor's unit, and the distance over which the map is alike."""

    level: float
    slope: float
    fading: float
    map: float = 0.0
    map_length_m: float = 1.0


@dataclass(frozen=True)
class Posterior:
    line: Floats  # level and slope
    map: Floats | None
    held_out: Floats  # each place's mean, less its prediction from the places not near it
    map_variance: float = 0.0  # the part of their mean square that is not fading or scatter


class Model:
    """With grid=None there is no radio map."""

    def __init__(self, nodes: Sequence[Places], grid: Grid | None) -> None:
        self.grid = grid
        # Nodes differ in their level at a typical distance, whatever their slopes.
        self._pivot = float(np.median(np.concatenate([node.feature for node in nodes])))
        self._prior_line = np.median([node.sensor.line for node in nodes], axis=0)
        self._line_doubt, guess = self._priors(nodes)
        best_heard = sorted(nodes, key=lambda node: -len(node.value))
        del best_heard[_PLACES_THAT_SET_THE_SIZES // max(len(best_heard[0].value), 40) :]
        self._weights: dict[int, Floats] = {}
        found = minimum(lambda logs: self._surprise(best_heard, guess, logs), len(guess))
        self.sizes = Sizes(*guess * np.exp(found))
        self.shared_line = self._evidence(nodes, self.sizes)[1]

    def posterior(self, node: Places, buffer_m: float) -> Posterior:
        map_prior = self._map_prior(self.sizes)
        precision = np.linalg.inv(self._covariance(node, self.sizes, map_prior))
        start = self.shared_line + [node.known_offset, 0.0]
        pull = precision @ (node.value - node.design @ start)
        line = start + self.line_spread @ node.design.T @ pull
        held_out = np.empty(len(pull))
        for place, near in enumerate(separations_m(node.xy, node.xy) <= buffer_m):
            residuals = np.linalg.solve(precision[np.ix_(near, near)], pull[near])
            held_out[place] = residuals[near[:place].sum()]
        if self.grid is None:
            return Posterior(line, None, held_out)
        map_db = map_prior @ self._map_weights(node).T @ pull
        smooth = np.mean(held_out**2 - self._own_variance(node, self.sizes))
        smooth = np.clip(smooth, 0, self.sizes.map**2)
        return Posterior(line, map_db.reshape(self.grid.shape), held_out, float(smooth))

    @property
    def line_spread(self) -> Floats:
        """The covariance of one node's level and slope about the shared line."""
        return self._line_covariance(self.sizes.level, self.sizes.slope)

    def covariance_about_line(self, node: Places) -> Floats:
        return self._about_line(node, self.sizes, self._map_prior(self.sizes))

    def _priors(self, nodes: Sequence[Places]) -> tuple[Floats, Floats]:
        """How far the shared line may be from the site file's, and a first guess at the sizes."""
        if scale := nodes[0].sensor.natural_scale:
            with_map = [2.0, 2 * self.grid.cell_m] if self.grid else []
            return self._line_covariance(*scale.prior_sds), np.array([*scale.spreads, *with_map])
        # The survey's own readings give a scale.
        size = max(float(np.median(np.abs(np.concatenate([node.value for node in nodes])))), 1e-3)
        slope = size / max(abs(self._pivot), 1e-12)
        level_doubt = size + abs(self._prior_line @ [1, self._pivot])
        guess = np.array([0.3 * size, 0.3 * slope, 0.05 * size])
        return self._line_covariance(level_doubt, max(slope, self._prior_line[1])), guess

    def _line_covariance(self, level: float, slope: float) -> Floats:
        tilt = np.array([-self._pivot, 1.0]) * slope
        return np.diag([level**2, 0.0]) + np.outer(tilt, tilt)

    def _map_prior(self, sizes: Sizes) -> Floats:
        if self.grid is None:
            return np.zeros((0, 0))
        return sizes.map**2 * np.exp(-self.grid.separations_m / sizes.map_length_m)

    def _map_weights(self, node: Places) -> Floats:
        if node.sensor.node not in self._weights:
            weights = self.grid.weights(node.xy) if self.grid else np.zeros((len(node.xy), 0))
            self._weights[node.sensor.node] = weights
        return self._weights[node.sensor.node]

    def _own_variance(self, node: Places, sizes: Sizes) -> Floats:
        floor = 1e-8 * (sizes.level**2 + (sizes.slope * self._pivot) ** 2)  # for noise-free data
        return sizes.fading**2 + node.scatter**2 / np.maximum(node.count, 1) + floor

    def _about_line(self, node: Places, sizes: Sizes, map_prior: Floats) -> Floats:
        weights = self._map_weights(node)
        return weights @ map_prior @ weights.T + np.diag(self._own_variance(node, sizes))

    def _covariance(self, node: Places, sizes: Sizes, map_prior: Floats) -> Floats:
        spread = self._line_covariance(sizes.level, sizes.slope)
        return self._about_line(node, sizes, map_prior) + node.design @ spread @ node.design.T

    def _evidence(self, nodes: Sequence[Places], sizes: Sizes) -> tuple[float, Floats]:
        """Twice the negative log-likelihood, with the shared line integrated out; and that line."""
        map_prior, products, log_determinant = self._map_prior(sizes), np.zeros((3, 3)), 0.0
        for node in nodes:
            above = node.value - node.known_offset - node.design @ self._prior_line
            columns = np.column_stack([node.design, above])
            whitened, scales = _whiten(self._covariance(node, sizes, map_prior), columns)
            products += whitened.T @ whitened
            log_determinant += 2 * np.log(scales).sum()
        information = products[:2, :2] + np.linalg.inv(self._line_doubt)
        shift = np.linalg.solve(information, products[:2, 2])
        misfit = products[2, 2] - shift @ products[:2, 2]
        total = misfit + log_determinant + np.linalg.slogdet(information)[1]
        return float(total), self._prior_line + shift

    def _surprise(self, nodes: Sequence[Places], guess: Floats, logs: Floats) -> float:
        prior = float(((logs / _SIZE_DOUBT) ** 2).sum())
        return self._evidence(nodes, Sizes(*guess * np.exp(logs)))[0] + prior


def _whiten(covariance: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """L⁻¹ columns and the diagonal of L, the covariance's Cholesky factor.

    numpy has no triangular solver, but factoring the bordered matrix gives both at once.
    """
    size, corner = len(covariance), 1e100 * np.eye(columns.shape[1])
    factor = np.linalg.cholesky(np.block([[covariance, columns], [columns.T, corner]]))
    return factor[size:, :size].T, factor.diagonal()[:size]
