"""Tells of each call into ulab's stand-in: how many elements it works on, and what it allocates."""

import math
import sys
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from types import FunctionType
from typing import Any

import numpy as np

from motesim.install import install_ulab

_NOT_CALLS = ("init", "len", "iter", "repr", "bool", "where")
_ERF_REACH = 4  # beyond which it is 1 at once
# Calls that cost about the same, under the name of the first.
_ALIKE = (
    "add sub radd rsub",
    "mul rmul",
    "truediv rtruediv",
    "pow rpow ipow",
    "iadd isub",
    "lt le gt ge eq ne and or xor isfinite",
    "abs neg invert",
    "copy flatten",
    "transpose reshape frombuffer",
    "zeros eye diag",
    "full ones",
    "arange linspace",
    "log log10",
    "exp expm1",
    "sin cos tan tanh",
    "atan asin acos",
    "floor ceil around",
    "erf erfc",
    "min max argmin argmax any all",
    "maximum minimum",
    "sum mean trace",
    "sort argsort",
    "random uniform",
    "inv cholesky det",
)
_NAMES = {name: alike.split()[0] for alike in _ALIKE for name in alike.split()}
# ulab makes an array of each number that is given to these.
_ON_TWO_ARRAYS = ("add", "mul", "truediv", "pow", "iadd", "imul", "itruediv", "lt", "maximum")


def count_ulab_calls(tell: Callable[[Counter[str]], None]) -> None:
    """Call before the firmware is loaded."""
    install_ulab()
    ulab = import_module("ulab")
    numpy = ulab.numpy
    for owner in (numpy, numpy.linalg, numpy.ndarray, numpy.random.Generator, ulab.scipy.special):
        for name, function in list(vars(owner).items()):
            plain = name.removeprefix("__").removesuffix("__")
            if isinstance(function, FunctionType) and plain[0] != "_" and plain not in _NOT_CALLS:
                setattr(owner, name, _counted(_NAMES.get(plain, plain), function, tell))


def _counted(name: str, function: Any, tell: Callable[[Counter[str]], None]) -> Any:
    def counted(*arguments: Any, **keywords: Any) -> Any:
        tracer = sys.gettrace()
        if not tracer:  # nothing is being counted, or the stand-in has called itself
            return function(*arguments, **keywords)
        sys.settrace(None)
        try:
            # Asked first, since the result may take the argument's place.
            flat = int(np.sum(abs(_arrays(arguments)[0]) > _ERF_REACH)) if name == "erf" else 0
            result = function(*arguments, **keywords)
            operations = _operations(name, [*arguments, *keywords.values()], result)
            if name == "getitem" and sys._getframe(1).f_code.co_name == "<genexpr>":
                operations = Counter({"ulab iter, each": 1})  # the stand-in loops by indexing
            tell(
                operations - Counter({"ulab erf, each": flat}) + Counter({"ulab floor, each": flat})
            )
            return result
        finally:
            sys.settrace(tracer)

    return counted


def _arrays(values: Any) -> list[np.ndarray]:
    return [value._values for value in values if hasattr(value, "_values")]


def _operations(name: str, arguments: list[Any], result: Any) -> Counter[str]:
    given, results = _arrays(arguments), _arrays([result])
    made = [a for a in results if not any(np.may_share_memory(a, other) for other in given)]
    if name in ("getitem", "setitem"):
        name, elements = _indexing(name, arguments, given)
    elif name == "transpose":
        made, elements = [], 0
    else:
        elements = round(_elements(name, given, results))
    return +Counter(
        {
            f"ulab {name}": 1,
            f"ulab {name}, each": elements,
            "array": len(made) or name == "dot",
            "array byte": sum(array.nbytes for array in made),
            "number as array": (name in _ON_TWO_ARRAYS) * (len(arguments) - len(given)),
        }
    )


def _indexing(name: str, arguments: list[Any], given: list[np.ndarray]) -> tuple[str, int]:
    if _arrays(arguments[1:2]):
        return "mask", given[0].size
    chosen = given[0][arguments[1]]
    if not np.ndim(chosen):
        return name, 0
    if name == "getitem":
        return "view", 0
    if len(given) == 1:
        return "fill", chosen.size
    return "round" if given[1].dtype.kind == "f" != chosen.dtype.kind else "assign", chosen.size


def _elements(name: str, given: list[np.ndarray], results: list[np.ndarray]) -> float:
    """How often the innermost loop runs."""
    if name == "dot":
        return given[0].size * given[1].size / given[0].shape[-1]
    if name == "convolve":
        return given[0].size * given[1].size
    if name == "take":
        return results[0].size + results[0].shape[-1]  # it first copies the indices
    if name == "interp":
        return results[0].size * math.log2(2 * given[-1].size)
    most = max((array.size for array in given + results), default=1)
    if name == "sort":
        return most * math.log2(given[0].shape[-1] or 1)
    return most**1.5 if name == "inv" else most
