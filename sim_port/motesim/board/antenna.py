"""A simulated board's hook into an Air: its radio, and the light on its sensor.

Frames enter the receive ring while the program sleeps, stamped with the time at which they left.
All processes read one monotonic clock, so a process that the PC held up still keeps time.
"""

import errno
import struct
import sys

from motesim.peripherals import connect
from motesim.standins import espnow, network
from motesim.wifi import Wifi

if False:  # types only
    from typing import Any

    from motesim.standins.machine import Hardware

# kind, sender, the PC's clock in us, RSSI or lux, length, frame
RECORD = "<B6sQfB250s"
RECORD_BYTES = struct.calcsize(RECORD)
HELLO, FRAME, LIGHT = 0, 1, 2

# By now `time` is the board's. MicroPython gives its own under this name.
_pc_time: "Any" = __import__("utime" if sys.implementation.name == "micropython" else "time")


class Antenna:
    def __init__(self, hardware: "Hardware", settings: dict, board_time: "Any") -> None:
        import socket

        self._mac = hardware.mac
        self._board_time = board_time
        self._dont_wait = socket.MSG_DONTWAIT
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        self._socket.connect(_unix_address(socket.AF_UNIX, settings["socket"]))
        self._send(HELLO, b"")
        self._wifi = Wifi.current = Wifi(self._mac, self._transmit, _pc_time.sleep_ms)
        self._lux = 0.0
        self._part = None
        if settings["wiring"]:
            self._part = connect(
                hardware, settings["wiring"], lambda ms: self._lux, _pc_time.ticks_ms
            )

    def sleep_ms(self, duration_ms: int) -> None:
        _pc_time.sleep_ms(duration_ms)
        while record := self._receive():
            kind, sender, sent_us, level, length, data = struct.unpack(RECORD, record)
            if kind == FRAME:
                age_ms = (_pc_time.ticks_us() - sent_us) // 1000
                arrival_ms = self._board_time.ticks_add(self._board_time.ticks_ms(), 1 - age_ms)
                self._wifi.store(sender, data[:length], int(level), arrival_ms)
            elif self._part:
                self._lux = level
                if self._part.plugged != (level >= 0):
                    (self._part.unplug if self._part.plugged else self._part.plug)()

    def _receive(self) -> bytes:
        try:
            return self._socket.recv(RECORD_BYTES, self._dont_wait)
        except OSError as error:
            if error.errno != errno.EAGAIN:
                raise
            return b""

    def _transmit(self, frame: bytes) -> None:
        self._send(FRAME, frame)

    def _send(self, kind: int, data: bytes) -> None:
        now_us = _pc_time.ticks_us()
        self._socket.send(struct.pack(RECORD, kind, self._mac, now_us, 0, len(data), data))


def _unix_address(family: int, path: str) -> bytes:
    """MicroPython takes a raw sockaddr_un, which on macOS starts with a length."""
    start = bytes((0, family)) if sys.platform == "darwin" else struct.pack("H", family)
    return start + path.encode() + b"\0"


def install(hardware: "Hardware", settings: dict) -> dict:
    board_time: "Any" = sys.modules["time"]
    board_time.sleep_ms = Antenna(hardware, settings, board_time).sleep_ms
    return {"espnow": espnow, "network": network}
