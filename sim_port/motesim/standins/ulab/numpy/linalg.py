"""ulab.numpy.linalg."""

import numpy as _np

from ..arrays import floats_of as _floats
from ..arrays import ndarray as _ndarray

_EPSILON = 1.2e-7  # ulab's limit is absolute, whatever the scale of the matrix


def _symmetric(matrix: _ndarray) -> _np.ndarray:
    values = _floats(matrix)
    if _np.abs(values - values.T).max() > _EPSILON:
        raise ValueError("input matrix is asymmetric")
    return values


def cholesky(matrix: _ndarray) -> _ndarray:
    try:
        return _ndarray(_np.linalg.cholesky(_symmetric(matrix)))
    except _np.linalg.LinAlgError:
        raise ValueError("matrix is not positive definite") from None


def inv(matrix: _ndarray) -> _ndarray:
    values = _floats(matrix)
    if _np.linalg.svd(values, compute_uv=False).min() < _EPSILON:
        raise ValueError("input matrix is singular")
    return _ndarray(_np.linalg.inv(values))


def det(matrix: _ndarray) -> float:
    return float(_np.linalg.det(_floats(matrix)))


def norm(values: _ndarray) -> float:
    return float(_np.linalg.norm(_floats(values)))
