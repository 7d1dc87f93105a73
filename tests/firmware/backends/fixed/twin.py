"""How a kernel is held to its float twin. Add a file to twins/ with one function per kernel:

    @twin(rows.add_scaled, "what comes out, in which format", "the range of the inputs", bound=1)
    def add_scaled(run, rng):
        row = ints(pick(rng, 0, 2**22 - 1, 16))     # one random case
        wanted = ...                                # in floats, in units of the last place
        run(16, row, ...)                           # calls the kernel
        return error(row, wanted)

test_twins.py then runs it in the checking mode and as machine code. Afterwards run
`python tools/make_kernel_table.py` for twins/bounds.md, and `python tools/make_vectors.py`.
"""

import importlib
import zlib
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from motesim.install import install_viper
from motesim.viper import Kernel, checked, kernel_of

install_viper()
STATE_TOP = 2**22 - 1
_TWINS = {}
# A kernel's name seeds its cases. One that has moved keeps them, and so its golden vectors.
_SEEDED_AS = {
    "frames.match_mac": "fields.match_mac",
    "frames.screen_header": "fields.screen_header",
    "frames.read_header": "fields.read_header",
    "frames.tally": "tally.tally",
}


@dataclass(frozen=True)
class Twin:
    kernel: Kernel
    result: str
    inputs: str
    bound: float  # in units of the result's last place, unless `result` says otherwise
    cases: int
    case: Callable

    def error_of(self, number, run):
        name = _SEEDED_AS.get(self.kernel.name, self.kernel.name)
        rng = np.random.default_rng([zlib.crc32(name.encode()), number])
        return float(self.case(run, rng))

    def worst(self, cases=None):
        run = checked(self.kernel)
        return np.max([self.error_of(number, run) for number in range(cases or self.cases)])


def twin(function, result, inputs, *, bound, cases=200):
    def register(case):
        kernel = kernel_of(function)
        _TWINS[kernel.name] = Twin(kernel, result, inputs, bound, cases, case)
        return case

    return register


def all_twins():
    for path in sorted(Path(__file__).with_name("twins").glob("*.py")):
        importlib.import_module(f"firmware.backends.fixed.twins.{path.stem}")
    return dict(sorted(_TWINS.items()))


def pick(rng, low, high, count=None):
    """Whole numbers in [low, high]: a third even, the rest at any distance from an end or 0."""
    size = 1 if count is None else count
    anchors = rng.choice([low, high, min(max(low, 0), high)], size)
    away = np.floor((high - low + 1.0) ** rng.uniform(-0.2, 1, size)) * rng.choice([-1, 1], size)
    near = np.where((low <= anchors + away) & (anchors + away <= high), away, -away) + anchors
    values = np.where(rng.random(size) < 1 / 3, rng.integers(low, high + 1, size), near)
    values = np.clip(values, low, high).astype(np.int64)
    return int(values[0]) if count is None else values


def ints(values):
    """For a ptr32."""
    return array("i", np.ravel(values).astype(np.int64).tolist())


def halves(values):
    """For a ptr16."""
    return array("H", np.ravel(values).astype(np.int64).tolist())


def error(got, wanted):
    return np.abs(np.ravel(got).astype(float) - np.ravel(wanted)).max()
