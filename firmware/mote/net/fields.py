"""Reading and writing the numbers in a frame's body, little-endian and without garbage."""

from mote.units import FACTOR, STATE_LIMIT

if False:  # types only
    from array import array


def put_uint(frame: bytearray, at: int, value: int, size: int) -> int:
    """Returns where the field ends."""
    for i in range(at, at + size):
        frame[i] = value & 255
        value >>= 8
    return at + size


def get_uint(frame: bytearray, at: int, size: int) -> int:
    """Of a 4-byte field only 30 bits count, so that it is a small integer on a board."""
    value = frame[at + size - 1] & (63 if size == 4 else 255)
    while size > 1:
        size -= 1
        value = value << 8 | frame[at + size - 1]
    return value


def gaussian_bytes(states: int) -> int:
    return 3 * (states + (states * (states + 1) >> 1))


def put_gaussian(frame: bytearray, at: int, gaussian: "array[int]", states: int) -> int:
    for i in range(states):
        at = put_uint(frame, at, gaussian[i], 3)
    for i in range(FACTOR, FACTOR + (states * (states + 1) >> 1)):
        at = put_uint(frame, at, gaussian[i] + STATE_LIMIT, 3)
    return at


def get_gaussian(frame: bytearray, at: int, gaussian: "array[int]", states: int) -> int:
    """Whatever the bytes, the result is within the range that the kernels take."""
    for i in range(states):
        gaussian[i] = min(get_uint(frame, at, 3), STATE_LIMIT - 1)
        at += 3
    for i in range(FACTOR, FACTOR + (states * (states + 1) >> 1)):
        gaussian[i] = min(get_uint(frame, at, 3) - STATE_LIMIT, STATE_LIMIT)
        at += 3
    return at
