"""Reading and writing the numbers in a frame's body, little-endian and without garbage."""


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
