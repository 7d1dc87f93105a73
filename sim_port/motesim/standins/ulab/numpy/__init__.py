"""ulab.numpy."""

import builtins
import math
from collections.abc import Callable
from typing import Any

import numpy as _np

from .. import arrays as _arrays
from ..arrays import ndarray
from . import linalg, random  # noqa: F401

bool, uint8, int8 = _arrays.BOOL, _arrays.UINT8, _arrays.INT8
uint16, int16, float = _arrays.UINT16, _arrays.INT16, _arrays.FLOAT
e, pi, inf, nan = math.e, math.pi, math.inf, math.nan
_values = _arrays.values_of


def array(values: Any, *, dtype: int = float) -> ndarray:
    plain = [_values(v) if isinstance(v, ndarray) else v for v in values]
    return ndarray(_arrays.converted(plain, dtype))


def full(shape: int | tuple, value: Any, *, dtype: int = float) -> ndarray:
    return ndarray(_arrays.converted(_np.full(shape, value), dtype))


def zeros(shape: int | tuple, *, dtype: int = float) -> ndarray:
    return full(shape, 0, dtype=dtype)


def ones(shape: int | tuple, *, dtype: int = float) -> ndarray:
    return full(shape, 1, dtype=dtype)


def eye(size: int, *, dtype: int = float) -> ndarray:
    return ndarray(_arrays.converted(_np.eye(size), dtype))


def arange(*bounds: Any, dtype: int | None = None) -> ndarray:
    whole = builtins.all(isinstance(bound, int) for bound in bounds)
    return ndarray(_arrays.converted(_np.arange(*bounds), dtype or (int16 if whole else float)))


def linspace(start: Any, stop: Any, num: int = 50, *, endpoint: Any = True) -> ndarray:
    return ndarray(_arrays.converted(_np.linspace(start, stop, num, endpoint), float))


def frombuffer(buffer: Any, *, dtype: int = float, count: int = -1, offset: int = 0) -> ndarray:
    if dtype == float and getattr(buffer, "typecode", None) != chr(float):
        raise _arrays.Trap("a float has 4 bytes on a board, but 8 on the wasm runtime")
    return ndarray(_np.frombuffer(buffer, chr(dtype), count, offset))


def concatenate(parts: tuple, *, axis: int = 0) -> ndarray:
    if not isinstance(parts, tuple):
        raise TypeError("first argument must be a tuple of ndarrays")
    if len({part.dtype for part in parts}) > 1:
        raise ValueError("only ndarrays of one dtype can be concatenated")
    return ndarray(_np.concatenate([_values(part) for part in parts], axis))


_each = _arrays.elementwise
exp, expm1, sqrt = _each(_np.exp), _each(_np.expm1), _each(_np.sqrt)
log, log2, log10 = _each(_np.log), _each(_np.log2), _each(_np.log10)
sin, cos, tan, tanh = _each(_np.sin), _each(_np.cos), _each(_np.tan), _each(_np.tanh)
asin, acos, atan = _each(_np.arcsin), _each(_np.arccos), _each(_np.arctan)
floor, ceil = _each(_np.floor), _each(_np.ceil)


def around(values: ndarray) -> ndarray:
    """Halves go away from zero."""
    plain = _arrays.floats_of(values)
    return ndarray(_np.trunc(plain + _np.copysign(_np.float32(0.5), plain)))


def arctan2(y: Any, x: Any) -> Any:
    return _arrays.wrapped(_np.arctan2(_arrays.floats_of(y), _arrays.floats_of(x)))


def isfinite(values: Any) -> Any:
    return _arrays.wrapped(_np.isfinite(_values(values)))


def _pairwise(function: Any) -> Callable:
    return lambda a, b: _arrays.wrapped(
        _arrays.combine(function, _arrays.operand(a), _arrays.operand(b))
    )


maximum, minimum = _pairwise(_np.maximum), _pairwise(_np.minimum)


def clip(values: Any, low: Any, high: Any) -> Any:
    return maximum(low, minimum(values, high))


def where(condition: Any, chosen: Any, otherwise: Any) -> ndarray:
    raise _arrays.Trap("np.where crashes the wasm build: multiply by a mask, or assign through one")


def _reduction(function: Any, dtype: int | None = None) -> Callable:
    def reduce(values: Any, *, axis: int | None = None) -> Any:
        plain = _values(values)
        result = function(plain, axis=axis)
        if not _np.ndim(result):
            return result.item()
        return ndarray(_arrays.converted(result, dtype or ord(plain.dtype.char.replace("?", "B"))))

    return reduce


sum, min, max = _reduction(_np.sum), _reduction(_np.min), _reduction(_np.max)
mean, std = _reduction(_np.mean, float), _reduction(_np.std, float)
argmin, argmax = _reduction(_np.argmin, int16), _reduction(_np.argmax, int16)
any, all = _reduction(_np.any, bool), _reduction(_np.all, bool)


def sort(values: ndarray, *, axis: int | None = None) -> ndarray:
    return ndarray(_np.sort(_values(values), axis))


def argsort(values: ndarray, *, axis: int | None = None) -> ndarray:
    if axis is None:
        raise NotImplementedError("argsort is not implemented for flattened arrays")
    return ndarray(_np.argsort(_values(values), axis).astype("H"))


def nonzero(values: ndarray) -> tuple:
    return tuple(ndarray(found.astype("H")) for found in _np.nonzero(_values(values)))


def diff(values: ndarray, *, axis: int = -1) -> ndarray:
    return ndarray(_np.diff(_values(values), axis=axis))


def diag(values: ndarray) -> ndarray:
    return ndarray(_np.diag(_values(values)).copy())


def trace(matrix: ndarray) -> Any:
    return _np.trace(_values(matrix)).item()


def roll(values: ndarray, distance: int, *, axis: int | None = None) -> ndarray:
    return ndarray(_np.roll(_values(values), distance, axis))


def dot(first: ndarray, second: ndarray) -> Any:
    if not (isinstance(first, ndarray) and isinstance(second, ndarray)):
        raise TypeError("arguments must be ndarrays")
    # Not BLAS, whose rounding can depend on where in memory an array lies.
    left, right = _arrays.floats_of(first), _arrays.floats_of(second)
    if left.shape[-1] != right.shape[0]:
        raise ValueError("dimensions do not match")
    if right.ndim == 1:
        return _arrays.wrapped((left * right).sum(axis=-1))
    return ndarray((left[..., None] * right).sum(axis=-2))


def convolve(first: ndarray, second: ndarray) -> ndarray:
    return ndarray(_np.convolve(_values(first).astype("d"), _values(second)).astype("f"))


def interp(x: Any, xp: ndarray, fp: ndarray, *, left: Any = None, right: Any = None) -> ndarray:
    """At a repeated point it takes the first value, where numpy takes the last."""
    at, points, levels = _np.atleast_1d(*map(_arrays.floats_of, (x, xp, fp)))
    if points.ndim > 1 or len(points) < 2 or points.shape != levels.shape:
        raise ValueError("interp is defined for 1D iterables of equal length")
    upper = _np.clip(_np.searchsorted(points, at), 1, len(points) - 1)
    start, rise = points[upper - 1], levels[upper] - levels[upper - 1]
    with _np.errstate(all="ignore"):
        result = levels[upper - 1] + (at - start) * rise / (points[upper] - start)
    result[at < points[0]] = levels[0] if left is None else left
    result[at > points[-1]] = levels[-1] if right is None else right
    return ndarray(result)


def take(
    values: ndarray, indices: Any, *, axis: int | None = None, out: ndarray | None = None
) -> ndarray:
    chosen = _values(indices) if isinstance(indices, ndarray) else _np.array(indices)
    if chosen.dtype.kind == "f":
        raise TypeError("can't convert float to int")
    try:
        result = _np.take(_values(values), chosen, axis)
    except IndexError:
        raise ValueError("index out of range") from None
    if out is None:
        return ndarray(result)
    if out.dtype != values.dtype or out.shape != result.shape:
        raise ValueError("out array has wrong dtype or shape")
    if not _values(out).flags.c_contiguous:
        raise ValueError("output array must be contiguous")
    if _np.shares_memory(_values(out), _values(values)):
        raise _arrays.Trap("np.take needs an array of its own for `out`")
    _values(out)[...] = result
    return out
