"""`esp32`, as far as it tells of the system's heap. This one does not shrink as MicroPython's
grows, so it starts as what a node leaves of it."""

HEAP_DATA = 4
HEAP_EXEC = 1
_INTERNAL = 0x800

free_bytes = 14000
psram_bytes = 0


def idf_heap_info(capabilities: int) -> "list[tuple[int, int, int, int]]":
    """For each region: its size, the free bytes, their largest block, and the fewest ever."""
    regions = [(120000, free_bytes, free_bytes // 2, free_bytes)]
    if psram_bytes and not capabilities & (_INTERNAL | HEAP_EXEC):
        regions.append((psram_bytes,) * 4)
    return regions
