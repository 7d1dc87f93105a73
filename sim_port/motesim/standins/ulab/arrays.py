"""ulab's ndarray: its types, its operators and its indexing."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

BOOL, UINT8, INT8, UINT16, INT16, FLOAT = map(ord, "?BbHhf")
_TYPES = (BOOL, UINT8, INT8, UINT16, INT16, FLOAT)


class Trap(Exception):
    """On real ulab this would crash, give nonsense, or depend on the build."""


def converted(values: Any, dtype: int) -> Any:
    """A numpy copy. Floats become integers by rounding, and integers wrap."""
    if dtype not in _TYPES:
        raise TypeError("data type not understood")
    values = np.asarray(values)
    if values.ndim > 2:
        raise TypeError("too many dimensions")
    with np.errstate(all="ignore"):
        if dtype not in (FLOAT, BOOL) and values.dtype.kind == "f":
            values = np.trunc(values + np.copysign(0.5, values)).astype(np.int64)
        return values.astype(chr(dtype), order="C")


def wrapped(result: Any) -> Any:
    return ndarray(result) if np.ndim(result) else result.item()


def operand(value: Any, beside: int = FLOAT) -> Any:
    """As a numpy array. A whole number takes the smallest type that holds it."""
    if isinstance(value, ndarray):
        return value._values
    if isinstance(value, float):
        return np.float32(value)
    if not isinstance(value, int):
        raise TypeError(f"wrong operand type: {type(value).__name__}")
    if not -(2**31) <= value < 2**31:
        raise OverflowError("overflow converting long int to machine word")
    signed = value < 0 or beside in (INT8, INT16)
    for dtype, bits in ((INT8, 7), (INT16, 15)) if signed else ((UINT8, 8), (UINT16, 16)):
        if -(2**bits) <= value < 2**bits:
            return np.array(value, chr(dtype))
    return np.float32(value)


def common_type(first: Any, second: Any) -> str:
    types = {first.dtype.char.replace("?", "B"), second.dtype.char.replace("?", "B")}
    if "f" in types or types == {"H", "h"}:
        return "f"
    return types.pop() if len(types) == 1 else "H" if "H" in types else "h"


def combine(function: Any, first: Any, second: Any) -> Any:
    dtype = "f" if function is np.power else common_type(first, second)
    if function is np.divide and "f" not in (first.dtype.char, second.dtype.char):
        raise Trap("integer / integer truncates in some versions of ulab: make one a float")
    with np.errstate(all="ignore"):
        return function(first.astype(dtype, copy=False), second.astype(dtype, copy=False))


def _operator(function: Any, reflected: bool = False) -> Callable:
    def method(self: "ndarray", other: Any) -> "ndarray":
        pair = self._values, operand(other, self.dtype)
        return ndarray(combine(function, *(pair[::-1] if reflected else pair)))

    return method


def _comparison(function: Any) -> Any:
    return lambda self, other: ndarray(function(self._values, operand(other)))


def _logical(function: Any) -> Callable:
    def method(self: "ndarray", other: Any) -> "ndarray":
        if FLOAT in (self.dtype, ord(operand(other).dtype.char)):
            raise TypeError("operation not supported for the input types")
        return ndarray(function(self._values, operand(other)))

    return method


def _overlap(target: Any, source: Any) -> bool:
    """Whether ulab, which makes no copy, could read an element that it has already changed."""
    return (
        source is not target
        and np.may_share_memory(target, source)
        and np.shares_memory(target, source)
        and target.__array_interface__ != source.__array_interface__
    )


def _in_place(function: Any) -> Callable:
    def method(self: "ndarray", other: Any) -> "ndarray":
        target, source = self._values, operand(other, self.dtype)
        if self.dtype != FLOAT and (source.dtype.char == "f" or function is np.divide):
            raise TypeError("cannot cast output with casting rule")
        if _overlap(target, source):
            _one_by_one(function, target, np.broadcast_to(source, target.shape))
        else:
            with np.errstate(all="ignore"):
                function(target, source, out=target, casting="unsafe")
        return self

    return method


def _one_by_one(function: Any, target: Any, source: Any) -> None:
    if target.ndim == 1 and function is np.add and target.strides == source.strides:
        if target.ctypes.data - source.ctypes.data == target.strides[0]:  # running sums, quickly
            target[0] += source[0]
            np.add.accumulate(target, out=target)
            return
    for index in np.ndindex(target.shape):
        target[index] = function(target[index], source[index])


class ndarray:
    __slots__ = ("_values",)
    __array_ufunc__ = None

    def __init__(self, values: Any) -> None:
        if values.ndim > 2:
            raise TypeError("too many dimensions")
        self._values = values

    __add__, __radd__, __iadd__ = _operator(np.add), _operator(np.add, True), _in_place(np.add)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __isub__, __imul__ = _in_place(np.subtract), _in_place(np.multiply)
    __itruediv__, __ipow__ = _in_place(np.divide), _in_place(np.power)
    __lt__, __le__ = _comparison(np.less), _comparison(np.less_equal)
    __gt__, __ge__ = _comparison(np.greater), _comparison(np.greater_equal)
    __eq__, __ne__ = _comparison(np.equal), _comparison(np.not_equal)
    __and__, __or__ = _logical(np.bitwise_and), _logical(np.bitwise_or)
    __xor__ = _logical(np.bitwise_xor)

    dtype = property(lambda self: ord(self._values.dtype.char.replace("?", "B")))  # masks too
    shape = property(lambda self: self._values.shape)
    size = property(lambda self: self._values.size)
    itemsize = property(lambda self: self._values.itemsize)
    T = property(lambda self: self.transpose())

    def __neg__(self) -> "ndarray":
        return ndarray(-self._values)

    def __abs__(self) -> "ndarray":
        return ndarray(abs(self._values))

    def __invert__(self) -> "ndarray":
        if self.dtype == FLOAT:
            raise ValueError("operation is not supported for given type")
        return ndarray(~self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __bool__(self) -> bool:
        raise Trap("an array is true whatever it holds: use np.any or np.all")

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return repr(self._values)

    def __getitem__(self, index: Any) -> Any:
        return wrapped(self._values[self._checked(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        index, source = self._checked(index), operand(value)
        self._values[index] = source if self.dtype == FLOAT else converted(source, self.dtype)

    def _checked(self, index: Any) -> Any:
        if isinstance(index, ndarray):
            if index._values.dtype != bool:
                raise NotImplementedError("operation is implemented for 1D Boolean arrays only")
            if self._values.ndim > 1 or index._values.ndim > 1:
                raise Trap("masks work in one dimension only")
            return index._values
        for part in index if isinstance(index, tuple) else (index,):
            if not isinstance(part, (int, slice)):
                raise Trap("an index is a whole number, a slice or a mask: use np.take or reshape")
        return index

    def copy(self) -> "ndarray":
        return ndarray(self._values.copy())

    def flatten(self) -> "ndarray":
        return ndarray(self._values.flatten())

    def reshape(self, shape: int | tuple) -> "ndarray":
        return ndarray(self._values.reshape(shape))

    def transpose(self) -> "ndarray":
        return ndarray(self._values.T)

    def sort(self, *, axis: int = -1) -> None:
        self._values.sort(axis)

    def tolist(self) -> list:
        return self._values.tolist()

    def tobytes(self) -> memoryview:
        """Shares the array's memory, as ulab's does."""
        if not self._values.flags.c_contiguous:
            raise ValueError("tobytes can be invoked for dense arrays only")
        return self._values.data.cast("B")


def values_of(values: Any) -> Any:
    """The numpy array behind an ndarray; for a list or a number, its floats."""
    return values._values if isinstance(values, ndarray) else np.asarray(values, np.float32)


def floats_of(values: Any) -> Any:
    return values_of(values).astype(np.float32, copy=False)


def elementwise(function: Callable) -> Callable:
    def apply(values: Any, *, out: ndarray | None = None) -> Any:
        with np.errstate(all="ignore"):
            result = np.asarray(function(floats_of(values)), np.float32)
        return wrapped(result) if out is None else store(result, out)

    return apply


def store(result: Any, out: ndarray) -> ndarray:
    if out.dtype != FLOAT or out.shape != result.shape:
        raise ValueError("out must be of float dtype, and of the input's shape")
    if not out._values.flags.c_contiguous:
        raise Trap("`out` must be dense")
    out._values[...] = result
    return out
