"""Whole numbers in a frame, little-endian and without garbage. No index is checked."""

import micropython

if False:  # types only
    from viper_types import ptr8


@micropython.viper
def put_uint(frame: ptr8, at: int, value: int, size: int) -> int:
    """Returns where the field ends."""
    end = at + size
    while at < end:
        frame[at] = value & 255
        value >>= 8
        at += 1
    return end


@micropython.viper
def get_uint(frame: ptr8, at: int, size: int) -> int:
    """Of a 4-byte field only 30 bits count, so that it is a small integer on a board."""
    value = frame[at + size - 1] & (63 if size == 4 else 255)
    while size > 1:
        size -= 1
        value = (value << 8) | frame[at + size - 1]
    return value
