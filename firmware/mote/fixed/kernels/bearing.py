"""The direction from a sensor to each particle."""

import micropython

if False:  # types only
    from viper_types import ptr16, ptr32


@micropython.viper
def directions(count: int, state: ptr32, out: ptr32, x: int, y: int, shift: int, arctangent: ptr16):
    """out = atan2(dy, dx), in [0, 2^18) for a full turn.

    Offsets lose `shift` bits (0 to 9) first, and must then be below 2^15.
    """
    half = (1 << shift) >> 1
    x -= half
    y -= half
    y_start = count
    while count:
        count -= 1
        dx = (state[count] - x) >> shift
        dy = (state[y_start + count] - y) >> shift
        across = dx if dx > 0 else 0 - dx
        up = dy if dy > 0 else 0 - dy
        ratio = 0
        if up > across:
            ratio = (across << 15) // up
        elif across:
            ratio = (up << 15) // across
        angle = arctangent[ratio >> 7]
        angle += ((arctangent[(ratio >> 7) + 1] - angle) * (ratio & 127) + 64) >> 7
        if up > across:
            angle = 0x10000 - angle
        if dx < 0:
            angle = 0x20000 - angle
        out[count] = (0 - angle) & 0x3FFFF if dy < 0 else angle


@micropython.viper
def unwrap(count: int, out: ptr32, circle: int):
    """Turn directions into readings: `circle` (<= 2^24) to a turn, plus `circle` and 2^11.

    All end within half a turn of the first, so that a cloud is never cut in two.
    """
    opposite = out[0] + 0x20000
    coarse = circle >> 9
    fine = circle & 511
    while count:
        count -= 1
        angle = opposite + ((out[count] - opposite) & 0x3FFFF)
        high = angle >> 9
        low = angle & 511
        out[count] = (
            2048 + high * coarse + ((high * fine + low * coarse + (low * fine >> 9) + 256) >> 9)
        )
