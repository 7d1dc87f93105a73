"""ulab.numpy.random. The draws are not ulab's own, but begin with 0 as they do."""

from typing import Any

import numpy as _np

from .. import arrays as _arrays


class Generator:
    def __init__(self, seed: int) -> None:
        self._source = _np.random.default_rng(seed)
        self._fresh = True

    def random(self, *, size: tuple | None = None, out: Any = None) -> Any:
        if out is not None:
            return _arrays.store(self._draws(out.shape), out)
        return _arrays.wrapped(self._draws(size))

    def uniform(self, low: float = 0.0, high: float = 1.0, *, size: tuple | None = None) -> Any:
        return _arrays.wrapped(low + (high - low) * self._draws(size))

    def normal(self, loc: float = 0.0, scale: float = 1.0, *, size: tuple | None = None) -> Any:
        with _np.errstate(divide="ignore"):
            radii = _np.sqrt(-2 * _np.log(self._draws(size)))
        return _arrays.wrapped(loc + scale * radii * _np.cos(2 * _np.pi * self._draws(size)))

    def _draws(self, size: tuple | None) -> Any:
        if not isinstance(size, tuple | None):
            raise _arrays.Trap("a size that is not a tuple crashes ulab")
        draws = _np.asarray(self._source.random(size or (), _np.float32), _np.float32)
        if self._fresh:
            draws.flat[0], self._fresh = 0, False
        return draws
