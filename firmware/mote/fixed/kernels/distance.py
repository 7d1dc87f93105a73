"""The distance from a sensor to each particle, as a logarithm: the start of most sensor laws."""

import micropython

if False:  # types only
    from viper_types import ptr16, ptr32


@micropython.viper
def log_squared_distance(
    count: int, state: ptr32, out: ptr32, x: int, y: int, height: int, shift: int,
    least: int, log2: ptr16,
):  # fmt: skip
    """out = log2(distance²) in Q16, at least `least`, and below 48 * 2^16.

    Offsets lose `shift` bits (0 to 9) first; their sum must then be below 2^15.
    """
    half = (1 << shift) >> 1
    x -= half
    y -= half
    height = (height + half) >> shift
    height *= height
    y_start = count
    top = (29 + shift + shift) << 16
    while count:
        count -= 1
        square = (state[count] - x) >> shift
        dy = (state[y_start + count] - y) >> shift
        square = square * square + dy * dy + height
        log = top
        while square < 0x400000:
            square = square << 8 if square else 1
            log -= 0x80000
        if square < 0x4000000:
            square <<= 4
            log -= 0x40000
        if square < 0x10000000:
            square <<= 2
            log -= 0x20000
        if square < 0x20000000:
            square <<= 1
            log -= 0x10000
        i = (square >> 21) & 255
        below = log2[i]
        log += below + (((log2[i + 1] - below) * ((square >> 13) & 255) + 128) >> 8)
        out[count] = log if log > least else least
