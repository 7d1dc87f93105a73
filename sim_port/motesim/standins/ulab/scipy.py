"""ulab.scipy."""

import math
from types import SimpleNamespace

import numpy as _np

from .arrays import elementwise as _each

special = SimpleNamespace(
    erf=_each(_np.frompyfunc(math.erf, 1, 1)), erfc=_each(_np.frompyfunc(math.erfc, 1, 1))
)
