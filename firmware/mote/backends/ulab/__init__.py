"""The float backend, on ulab arrays. It needs a MicroPython image with ulab compiled in.

cloud.py opens with how to reach the particles. On a mote, garbage costs more than arithmetic: every
15 kB or so bring on a collection. Even `a += b` leaves 48 bytes, so make few calls, and:

In place of                      which leaves               Write
a[:] = b                         a copy of b                copy(a, b)
a += 2.5                         an array for the number    a += scalar(2.5)
c = a * b; np.clip; abs(a)       a new array                a *= b; clamp; out=
a[i]; a[1:]                      a view, of 128 bytes       a loop over a; a view that is kept

The simulator's stand-in for ulab raises ulab.Trap where the real one would crash, give nonsense or
depend on its build:

Avoid                                             Use
np.where, which crashes the wasm build            a product with a mask, or a[mask] = value
a[[0, 1]], which gives None                       np.take, with another array for out
an integer array / an integer                     a float on either side
np.frombuffer of bytes as floats                  an array(chr(np.float)), whose width suits
out= a column or another strided view             a dense array
random(size=4); normal, which can be infinite     cloud.draw_uniform(), cloud.draw_noise()
"""

_ADVICE = (
    "the ulab backend needs a MicroPython image with ulab 6.6 or later. Flash such an image, "
    'or set backend = "fixed" under [tracker] in the site file and deploy again.'
)

try:
    from ulab import numpy as _np
except ImportError:
    raise ImportError(_ADVICE)
if not (hasattr(_np, "take") and hasattr(_np, "random")):
    raise ImportError(_ADVICE)
