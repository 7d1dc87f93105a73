"""Random draws, from the sum of two multiply-with-carry generators with a period near 2^56.

`words` holds the two generators, each in [1, 2^29).
"""

import micropython

if False:  # types only
    from viper_types import ptr16, ptr32


@micropython.viper
def fill_uniform(count: int, out: ptr16, words: ptr32):
    """out: `count` draws, uniform in [0, 2^15)."""
    first = words[0]
    second = words[1]
    i = 0
    while i < count:
        first = (first & 0x7FFF) * 16371 + (first >> 15)
        second = (second & 0x7FFF) * 15351 + (second >> 15)
        out[i] = (first + second) & 0x7FFF
        i += 1
    words[0] = first
    words[1] = second


@micropython.viper
def to_gaussian(count: int, draws: ptr16, gauss: ptr16):
    """Uniform draws become N(0, 1), in Q12 and offset by 2^15. They stay within 3.1 sd."""
    while count:
        count -= 1
        draw = draws[count]
        if draw & 0x4000:
            draws[count] = 32768 + gauss[(draw >> 6) & 255]
        else:
            draws[count] = 32768 - gauss[draw >> 6]
