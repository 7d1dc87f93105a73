"""The stand-in against real ulab. In a snippet, `a` is [3, 1, 2] and `m` a 2 x 3 matrix."""

import subprocess
import sys
import typing
from collections import abc

import pytest

AGREED = """
r = a + 1, 3 - a, a * 100000, 2 / a, a**2, 2**a, -a, abs(1 - a), a / 0
r = a < 2, a >= 2, a == 2, a != 2, (a > 1) & (a < 3), (a > 2) | (a < 2), ~(a < 2)
r = (a > 1) * a, (a > 1) + (a > 0), (a > 1) * (a > 0), (a > 1) * 2.5, np.sum(a > 1)
r = np.arange(3), np.arange(3) * 20000, np.arange(3) + 70000, np.arange(0.0, 1.0, 0.5)
b = np.array([1, 2], dtype=np.uint8); r = b - 3, b + 255, b * -1, b + 300, b + np.arange(2)
r = np.array([1, 2], dtype=np.uint16) + np.arange(2)
b = np.arange(3); b += 0.5
b = np.arange(3); b += 2; r = b
r = np.array(np.array([1.4, 1.5, 2.5, -1.5]), dtype=np.int16), np.around(a - 2.5)
r = np.zeros(3, dtype=np.uint16); r[:] = a + 0.5
b = a[1:]; b += 1; r = a
m[1] *= a; m[:, 0] = 9; r = m, m[1, 2], m[0][1], m.T, m.shape, m.size, len(m), m.flatten()
m -= np.ones((2, 1)); r = m, m * a, m.reshape((3, 2))
a[1:] += a[:-1]; r = a
a[1:] *= a[:-1]; r = a
a[1:] = a[:-1]; r = a
a[:-1] -= a[1:]; r = a
a[a > 1] = 7; r = a, a[a > 1]
a[a > 9] = 7; r = a
np.sqrt(a, out=a); r = a, np.exp(a), np.log(a * 0), np.log2(a), np.sin(a), np.floor(a), np.exp(1)
np.exp(a, out=np.zeros(2))
np.arctan2(a, a, out=a)
r = np.arctan2(a, 2 - a), np.clip(a, 1.5, 2.5), np.maximum(a, 4 - a), np.minimum(a, 2)
r = np.sum(m), np.sum(m, axis=0), np.mean(m, axis=1), np.std(a), np.min(m, axis=1), np.max(a)
r = np.argmin(a), np.argmax(m, axis=0), np.any(a > 2), np.all(a > 2), np.isfinite(a / 0)
r = np.dot(a, a), np.dot(m, a), np.dot(m, m.T), np.dot(a, m.T)
np.dot(m, m)
r = np.argsort(a, axis=0), np.sort(a, axis=0), np.nonzero(a > 1), np.diff(a), np.roll(a, 1)
a.sort(); r = a
np.argsort(a)
r = np.concatenate((a, a)), np.convolve(a, a[:2]), np.diag(a), np.trace(np.eye(2))
np.concatenate([a, a])
r = np.linspace(0, 1, 3), np.full(2, 3), np.frombuffer(b"ab", dtype=np.uint8), np.array([a, a])
r = np.interp(np.arange(-1.0, 3.5, 0.5), np.array([0, 1, 1, 2]), np.arange(4), right=9.0)
r = np.take(a, np.array([2, 2, 0, 1], dtype=np.uint16)), np.take(m, [2, 0], axis=1)
np.take(m[1], [2, 1, 0], out=m[0]); r = m
b = np.zeros((2, 3)); np.take(m, np.array([2, 2, 0], dtype=np.uint16), axis=1, out=b); r = b
np.take(a, [0, 1], out=m[:, 1])
np.take(a, [3])
np.take(a, a * 0)
np.take(a, [0], out=np.zeros(1, dtype=np.uint8))
r = np.linalg.cholesky(m[:, :2].copy()), np.linalg.inv(m[:, :2].copy()), np.linalg.norm(a)
np.linalg.cholesky(np.ones((2, 2)))
np.linalg.inv(np.ones((2, 2)))
r = scipy.special.erf(a - 2), scipy.special.erf(m, out=m), m
r = np.random.Generator(5).random() < 1e-6, np.random.Generator(5).normal(size=(4,)).shape
m[1].tobytes()[:] = a.tobytes(); r = m
b = array(chr(np.float), [1, 2]); c = np.frombuffer(b).reshape((2, 1)); b[1] = 7; m *= c; r = m
a[a > np.ones(1)] = np.full(1, 7); r = a
b = np.zeros(7); c = b[:-1].reshape((2, 3)); c += m; c[1].sort(); r = b
r = np.interp(np.arange(3, dtype=np.uint16), a[1:] - 0.5, np.arange(2, dtype=np.uint16))
m[:, 1].tobytes()
a + np.ones(2)
a[3]
a[np.arange(2)]
a @ a
a.sum()
a.astype(np.int16)
m.reshape(3, 2)
np.cumsum(a)
np.abs(a)
np.int32
np.float32
np.linalg.solve
np.zeros((2, 2, 2))
""".strip().splitlines()

# Real ulab gives nonsense, or an answer that depends on its version or its width of float.
TRAPS = {
    "r = a[[0, 1]]": None,
    "r = np.take(a, [2, 1, 0], out=a)": ["float", ["2", "1", "2"]],
    "np.floor(a[:2], out=m[:, 0]); r = m[1, 0]": "2",
    "r = bool(a * 0)": True,
    "r = np.arange(2) / 2": ["float", ["0", "0.5"]],
    "r = len(np.frombuffer(bytes(8)))": 1,
}


def test_snippets_give_the_same_results_or_errors(on_standin, on_wasm):
    calls = [[code] for code in AGREED]
    real = dict(zip(AGREED, on_wasm("snippet", calls)))
    assert dict(zip(AGREED, on_standin("snippet", calls))) == real
    for code, result in real.items():
        assert isinstance(result, str) == ("r = " not in code), code  # a string names an error


def test_traps_are_refused(on_standin, on_wasm):
    calls = [[code] for code in TRAPS]
    assert on_wasm("snippet", calls) == list(TRAPS.values())
    crashing = [["np.where(a > 1, a, 0.0)"], ["np.random.Generator(1).random(size=4)"]]
    assert set(on_standin("snippet", calls + crashing)) == {"Trap"}


def test_it_offers_no_name_that_ulab_lacks(probes, on_wasm):
    owners = ["np", "np.linalg", "np.random", "scipy.special", "np.random.Generator(1)"]
    imported = (typing.Any, abc.Callable, sys.modules["math"], sys.modules["builtins"])
    for owner, real in zip(owners, on_wasm("snippet", [[f"r = dir({o})"] for o in owners])):
        ours = eval(owner, vars(probes))
        names = {n for n in dir(ours) if all(getattr(ours, n) is not i for i in imported)}
        assert {name for name in names if name[0] != "_"} <= set(real)


def test_floats_have_32_bits(probes):
    assert (probes.np.ones(1) + 2.0**-24)[0] == 1 != (probes.np.ones(1) + 2.0**-23)[0]


@pytest.mark.parametrize("module, loaded", [("mote.backends.fixed.cloud", False), ("ulab", True)])
def test_numpy_is_loaded_only_with_ulab(module, loaded):
    code = (
        f"from motesim.install import *; install(); import {module}; exit('numpy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (loaded, "")
