"""Made-up MicroPython images and USB ports, for the tests that flash."""

import hashlib
import operator
import random
import struct
from functools import reduce
from types import SimpleNamespace

# Image offset and chip id, from Espressif's documentation.
CHIPS = {
    "esp32": (0x1000, 0),
    "esp32s2": (0x1000, 2),
    "esp32s3": (0, 9),
    "esp32c3": (0, 5),
    "esp32c6": (0, 13),
}


def program(chip, body):
    header = struct.pack(
        "<BBBBIB3xHBHH4xB", 0xE9, 1, 2, 0x20, 0, 0xEE, CHIPS[chip][1], 0, 0, 999, 1
    )
    data = header + struct.pack("<II", 0x3FC80000, len(body)) + body
    data += bytes(15 - len(data) % 16) + bytes([reduce(operator.xor, body, 0xEF)])
    return data + hashlib.sha256(data).digest()


def image_for(chip="esp32c3", name=b"MicroPython "):
    """An image laid out like a stock one, whose code is noise."""
    table = struct.pack("<2sBBII20x", b"\xaa\x50", 0, 0, 0x10000, 0x1F0000)
    return (
        program(chip, bytes(64)).ljust(0x8000 - CHIPS[chip][0], b"\xff")
        + table.ljust(0x8000, b"\xff")
        + program(chip, name + random.Random(1).randbytes(40_000))
    )


def usb(device, vid=0x303A):
    return SimpleNamespace(device=device, description="USB", vid=vid, pid=2, name=device)
