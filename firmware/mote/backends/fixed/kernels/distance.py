"""The distance from a sensor to each particle, as a logarithm: the start of most sensor models.

out = max(log2(dx² + dy² + height²), least)
"""

import micropython
from micropython import const

if False:  # types only
    from viper_types import ptr16, ptr32

_NO_BIT = const(30)  # every square is below 2^30


@micropython.viper
def offset_shift(box: ptr32, x: int, y: int, height: int) -> int:
    """How many bits the offsets to a box must lose for their sum to be below 2^15."""
    height += x - box[0] if x + x > box[0] + box[1] else box[1] - x
    height += y - box[2] if y + y > box[2] + box[3] else box[3] - y
    shift = 0
    while height >> shift > 32760:
        shift += 1
    return shift


@micropython.viper
def log_squared_distance(
    reg: int, log2: ptr16, state: ptr32, out: ptr32, x: int, y: int, height: int, shift: int,
    least: int,
):  # fmt: skip
    """For `reg` particles. `out` and `least` are in Q16, and below 48 * 2^16.

    Offsets lose `shift` bits (0 to 9) first; their sum must then be below 2^15.
    """
    half = (1 << shift) >> 1
    x -= half
    y -= half
    height = (height + half) >> shift
    height_square = height * height
    count = reg
    y_start = reg
    top = _NO_BIT  # the highest bit of the last square, which the next one mostly shares
    up = octave = 0
    while count:
        count = reg = count - 1
        reg = (state[reg] - x) >> shift  # dx
        square = reg * reg + height_square
        reg = (state[count + y_start] - y) >> shift  # dy
        reg = reg * reg + square  # distance²
        if reg >> top != 1:
            if reg:
                while reg >> top > 1:
                    top += 1
                while not reg >> top:
                    top -= 1
                up = 29 - top
                octave = (top + shift + shift) << 16
            else:
                top = _NO_BIT
                octave = (shift + shift - 8) << 16  # as for 1/16 of a unit
        reg <<= up  # now in [2^29, 2^30)
        part = (reg >> 13) & 255
        reg = (reg >> 21) & 255  # the table's entry
        reg = (((log2[reg + 1] - log2[reg]) * part + 128) >> 8) + log2[reg] + octave  # the log
        if reg < least:
            reg = least
        out[count] = reg
