"""Readings from a table over the logarithm of the distance, for any model of distance alone."""

import micropython

if False:  # types only
    from viper_types import ptr32


@micropython.viper
def look_up(count: int, table: ptr32, out: ptr32, least: int, last: int, shift: int):
    """Each of `count` values of log2(distance²) in Q16, none below `least`, becomes its reading.

    table[i] is the reading at least + i * 2^shift, for i up to `last`, and at most 2^26. `shift`
    is 12 to 16. Between entries the line is straight, and beyond the last it is level.
    """
    end = last << shift
    while count:
        count -= 1
        log = out[count] - least
        if log >= end:
            out[count] = table[last]
        else:
            entry = log >> shift
            part = (log >> (shift - 12)) & 4095
            rise = table[entry + 1] - table[entry]
            out[count] = table[entry] + (rise >> 12) * part + (((rise & 4095) * part + 2048) >> 12)
