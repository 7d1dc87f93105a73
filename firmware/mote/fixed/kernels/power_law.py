"""Readings that go with a power of the distance: range, sound and lamp."""

import micropython

if False:  # types only
    from viper_types import ptr16, ptr32


@micropython.viper
def power_law(count: int, out: ptr32, offset: int, log_gain: int, power: int, exp2: ptr16):
    """log2(distance²) in Q16 becomes offset + 2^log_gain * distance^power, at most 2^26.

    log_gain is in Q16 and within ±2^24, power is in -2 to 1, and offset in [2^11, 2^26].
    """
    while count:
        count -= 1
        log = log_gain + ((out[count] * power) >> 1)
        value = 0
        if log >= 0x1A0000:
            value = 0x4000000
        elif log >= -0x10000:
            i = (log >> 8) & 255
            value = exp2[i]
            value = ((65536 + value) << 9) + (exp2[i + 1] - value) * (log & 255) * 2
            value = ((value + value >> (25 - (log >> 16))) + 1) >> 1
        value += offset
        out[count] = value if value < 0x4000000 else 0x4000000
