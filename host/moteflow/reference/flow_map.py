"""The exact Daum-Huang flow (the flow paper's equations 11-13), as one affine map."""

from collections.abc import Callable

import numpy as np

from moteflow.reference.weights import Gaussian
from moteflow.site.sensing import Floats

Affine = tuple[Floats, Floats]  # a state x goes to matrix @ x + shift
# The readings as `values = slopes @ state + noise`, where the map so far has put the particles:
# slopes[reading, state], values and the noise's variances. For a model h, a value is the
# reading less h(mean) plus slopes @ mean; the paper leaves those two terms out.
Linearize = Callable[[Affine], tuple[Floats, Floats, Floats]]


def equal_steps(count: int) -> Floats:
    return np.full(count, 1 / count)


def doubling_steps(count: int) -> Floats:
    """Short at first, where a sharp reading makes the flow fast."""
    return 2.0 ** np.arange(count) / (2.0**count - 1)


def flow_map(prior: Gaussian, linearize: Linearize, step_lengths: Floats) -> Affine:
    """The map from prior to posterior particles, by Euler steps evaluated at their ends."""
    mean, covariance = prior
    matrix, shift = np.eye(len(mean)), np.zeros(len(mean))
    for length, time in zip(step_lengths, np.cumsum(step_lengths)):
        slopes, values, variances = linearize((matrix, shift))
        cross = covariance @ slopes.T
        a = -0.5 * cross @ np.linalg.solve(time * slopes @ cross + np.diag(variances), slopes)
        pull = cross @ (values / variances)
        inner = pull + a @ (time * pull + mean)
        b = inner + 2 * time * a @ inner
        matrix, shift = matrix + length * a @ matrix, shift + length * (a @ shift + b)
    return matrix, shift
