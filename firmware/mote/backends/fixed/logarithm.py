"""One logarithm at a time, for work that is not per particle."""

from mote.backends.fixed.tables.log2 import LOG2


def log2(value: int) -> int:
    """In Q16, of a value in [1, 2^26]."""
    value, log = value << 3, 26 << 16
    while value < 0x20000000:  # into [2^29, 2^30)
        value, log = value << 1, log - 65536
    i = (value >> 21) & 255  # the table's entry; the next 8 bits interpolate
    return log + LOG2[i] + (((LOG2[i + 1] - LOG2[i]) * ((value >> 13) & 255)) >> 8)
