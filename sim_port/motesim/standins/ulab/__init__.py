"""ulab for CPython, on numpy, as a board has it: float32, two dimensions, no 32-bit integers.

It offers only what ulab has. Where ulab differs from numpy it does the same as ulab, and where
ulab crashes, gives nonsense or differs between builds it raises `Trap`.
"""

from . import numpy, scipy
from .arrays import Trap

__all__ = ["Trap", "numpy", "scipy"]
