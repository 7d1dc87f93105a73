"""The common levels of a site that follows none, or those of more than one kind of sensor."""

from binascii import crc32

from mote.units import LEVEL_BYTES

if False:  # types only
    from collections.abc import Sequence

    from mote.filter.level import Level


class LevelSet:
    def __init__(self, kinds: "list[Level]") -> None:
        self._kinds, self.count = kinds, len(kinds)
        self.size_bytes = LEVEL_BYTES * len(kinds)
        self._state = bytearray(self.size_bytes)

    def clear(self) -> None:
        for level in self._kinds:
            level.clear()

    def hear(self, sensor: int, reading: int) -> None:
        for level in self._kinds:
            level.hear(sensor, reading)

    def update(self, box: "Sequence[int]") -> bool:
        jumped = False
        for level in self._kinds:
            jumped |= level.update(box)
        return jumped

    def restarts(self) -> bool:
        for level in self._kinds:
            if level.restarts():
                return True
        return False

    def report(self, values: "list[int]", at: int) -> None:
        for level in self._kinds:
            level.report(values, at)
            at += 2

    def write(self, frame: bytearray, at: int) -> int:
        for level in self._kinds:
            at = level.write(frame, at)
        return at

    def read(self, frame: bytearray, at: int) -> None:
        for level in self._kinds:
            level.read(frame, at)
            at += LEVEL_BYTES

    def digest(self, running: int) -> int:
        self.write(self._state, 0)
        total: int = crc32(self._state, running)
        return total & 0x3FFFFFFF
