"""The model that travels: the costs of u, v, u², uv and v², where (u, v) is the whitened position.

On the air it is five signed bytes and the power of two that they share. Costs are in 1/256 bit.
"""

from micropython import const

from mote.backends.fixed.kernels.root import square_root

if False:  # types only
    from array import array

TERMS = const(5)
MODEL_BYTES = const(6)
_MOST_EXPONENT = const(20)
_LARGEST = const(127 << _MOST_EXPONENT)


def put_model(frame: bytearray, at: int, model: "array[int]") -> None:
    largest = min(max(max(model), -min(model)), _LARGEST)
    exponent = 0
    while largest > 127 << exponent:
        exponent += 1
    for term in range(TERMS):
        rounded = (model[term] + (1 << exponent >> 1)) >> exponent
        frame[at + term] = max(-127, min(rounded, 127)) & 255
    frame[at + TERMS] = exponent


def add_model(frame: bytearray, at: int, model: "array[int]") -> None:
    """Multiplying likelihoods adds their models. Whatever the bytes, the sum stays in range."""
    exponent = min(frame[at + TERMS], _MOST_EXPONENT)
    for term in range(TERMS):
        total = model[term] + (((frame[at + term] ^ 128) - 128) << exponent)
        model[term] = max(-_LARGEST, min(total, _LARGEST))


def get_bowl(frame: bytearray, at: int, model: "array[int]") -> int:
    """Read a model, and flatten it along any axis on which the cost curves down: that would hand
    all the weight to the outermost particle. Returns the exponent; `model` is within ±2^8."""
    for term in range(TERMS):
        model[term] = (frame[at + term] ^ 128) - 128
    uu, uv, vv = model[2], model[3], model[4]
    if uu < 0 or vv < 0 or 4 * uu * vv < uv * uv:
        # The eigenvalues are (uu + vv ± gap) / 2. Only the greater is kept, if it is positive.
        gap = square_root(((uu - vv) * (uu - vv) + uv * uv) << 8)  # in Q4
        kept = max(((uu + vv) << 4) + gap, 0)
        gap = max(gap, 1)
        # That eigenvalue, kept / 32, times its unit eigenvector's outer product with itself.
        model[2] = (kept * (gap + ((uu - vv) << 4)) // gap + 32) >> 6
        model[3] = (kept * (uv << 5) // gap + 32) >> 6
        model[4] = (kept * (gap - ((uu - vv) << 4)) // gap + 32) >> 6
    return frame[at + TERMS]
