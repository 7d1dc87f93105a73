"""The meter's counts, against those of small programs worked out by hand."""

import json
import subprocess
import sys

import pytest

from moteflow.bench.prices import prices

# In a process of its own, since the meter changes the stand-in for good.
PROGRAM = """
import json, sys
from motesim.bench.counting import Meter
from motesim.bench.ulab_calls import count_ulab_calls
meter = Meter()
count_ulab_calls(meter.add_in_place_of_last)
from ulab import numpy as np, scipy

class Thing:
    def __init__(self):
        self.x = self.y = self.z = 1
    def get(self):
        return self.x

_STEP, thing = 3, Thing()
a, m, small = np.ones(32), np.ones((4, 8)), np.zeros(32, dtype=np.uint8)
found = {}
for line in json.loads(sys.argv[1]):
    exec("def act(a=a, m=m, small=small, thing=thing):\\n " + line)
    found[line] = meter.count(act)["stages"]["frame"]
owners = np, np.linalg, np.ndarray, np.random.Generator, scipy.special
cells = [getattr(f, "__closure__", None) or () for o in owners for f in vars(o).values()]
names = [c.cell_contents for cs in cells for c in cs if isinstance(c.cell_contents, str)]
print(json.dumps([found, names]))
"""
EXPECTED = {
    "thing.get()": {"method": 1, "function": 2, "miss": 3, "attribute": 1, "call": 1},
    "min(thing.x + _STEP, 2)": {"builtin": 1, "global": 0, "arithmetic": 1},
    "x = 1.5 * thing.x - 1": {"float arithmetic": 2, "arithmetic": 0},
    "for x in small: pass": {"ulab iter, each": 32, "ulab getitem": 0},
    "a += 2.0": {"ulab iadd, each": 32, "number as array": 1, "array": 0, "arithmetic": 0},
    "2.0 - a": {"ulab add": 1, "array": 1, "array byte": 128},
    "a[4:12]": {"ulab view": 1, "array byte": 0},
    "small[:8] = a[:8]": {"ulab round, each": 8, "ulab assign": 0},
    "np.exp(a, out=a)": {"ulab exp, each": 32, "array": 0},
    "np.dot(m, m.transpose())": {"ulab dot, each": 4 * 8 * 4, "array byte": 64},
    "np.clip(a, 0.0, 1.0)": {"ulab clip": 1, "ulab maximum": 0},
    "np.sort(a)": {"ulab sort, each": 32 * 5},
}


@pytest.fixture(scope="module")
def counted():
    command = [sys.executable, "-c", PROGRAM, json.dumps(list(EXPECTED))]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


@pytest.mark.parametrize("line", EXPECTED)
def test_a_line_is_counted(counted, line):
    assert {kind: counted[0][line].get(kind, 0) for kind in EXPECTED[line]} == EXPECTED[line]


def test_all_that_the_stand_in_offers_has_a_price(counted):
    assert "interp" in counted[1]
    assert {f"ulab {name}" for name in counted[1]} <= prices().keys()
