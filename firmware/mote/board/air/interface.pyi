"""What the loop and the console ask of mote.board.air.bridge, once that is loaded."""

from typing import Protocol

class Bridge(Protocol):
    lines: list[bytes]

    def take(self, frame: bytearray, rssi_dbm: int) -> None: ...
    def service(self, now_ms: int, byte: int) -> int: ...
