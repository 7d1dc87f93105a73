"""Shares the chip's RAM between the node and Wi-Fi.

MicroPython's heap starts small, and grows out of the system's, which also holds Wi-Fi's buffers
and the native code. Left to itself it doubles, and next takes the largest block there is, so that
Wi-Fi can no longer send. Growing cannot be forbidden (gc_try_add_heap, in py/gc.c), only made
needless. So the node claims at once all that can be spared, and loads nothing later without room.
"""

import gc

# The host reads these too, and has no `const`.
RESERVE_BYTES = 12000  # of the system's heap, for Wi-Fi
_LATER_BYTES = 1000  # that drivers take from it after the claim
MOST_NATIVE_BYTES = 28000  # where nobody says how much native code there is
# Of the node's heap, for what is loaded only while a computer asks for it.
JOURNAL_BYTES = 2500
BRIDGE_BYTES = 4500
UPDATER_BYTES = 8000
WORKING_BYTES = 3000  # for garbage: with less, a step would consist of collections
_TABLES_BYTES = 2048  # the least that MicroPython adds to an area for its own use
_BUILDING_GARBAGE_BYTES = 3000  # more would leave holes among what is kept
# Kinds of RAM, as ESP-IDF's esp_heap_caps.h has them.
_ANY = 0x1000  # what the heap may grow into, PSRAM included
_INTERNAL = 0x804  # what Wi-Fi can use
_INTERNAL_WORDS = 0x802  # that, and the ESP32's RAM that holds only instructions

_anchor: list = []


def _blocks(kind: int) -> "tuple[int, int]":
    """The system's free bytes of that kind, and the largest block of them."""
    from esp32 import idf_heap_info

    free = largest = 0
    for region in idf_heap_info(kind):
        free, largest = free + region[1], max(largest, region[2])
    return free, largest


def system_free_bytes() -> int:
    return _blocks(_INTERNAL)[0]


def heap_free_bytes() -> int:
    """gc.mem_free() counts Wi-Fi's largest block as the heap's. CPython cannot tell at all."""
    return gc.mem_free() - _blocks(_INTERNAL)[1] if hasattr(gc, "mem_free") else 1 << 20


def has_room(needed_bytes: int) -> bool:
    gc.collect()
    return heap_free_bytes() >= needed_bytes + WORKING_BYTES


def area_bytes(free: int, largest: int, native: int, first_heap: int) -> int:
    """What the heap may take, with `native` bytes of code still to load. `check` asks this too."""
    size = min(free - RESERVE_BYTES - _LATER_BYTES, largest) - native
    step = 4096  # the system rounds a request up, to a sixteenth of its power of two
    while size >= 32 * step:
        step *= 2
    size -= size % step
    return size if size > first_heap else 0  # MicroPython adds no less than it has


def claim_heap(native_bytes: int) -> None:
    """Call once Wi-Fi is up and before the node is built, and then `end_building`."""
    global _anchor
    free, largest = _blocks(_INTERNAL)
    if _blocks(_ANY)[0] <= free:  # else there is PSRAM, into which the heap grows harmlessly
        native_bytes = max(native_bytes - (_blocks(_INTERNAL_WORDS)[0] - free), 0)
        size = area_bytes(free, largest, native_bytes, gc.mem_alloc() + heap_free_bytes())
        if size:
            # An object larger than the heap gets an area of its own size. That is given back
            # once no more than its first block is in use, so the list is cut down to two.
            _anchor = [None] * ((size - max(_TABLES_BYTES, size * 13 // 512)) // 4)
            _anchor.clear()
            _anchor += (None, None, None, None, None)
    gc.threshold(_BUILDING_GARBAGE_BYTES)


def end_building() -> None:
    """From now on the loop chooses when to collect."""
    gc.threshold(-1)
