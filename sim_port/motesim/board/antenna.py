"""A simulated board's hook into an Air: its radio, and what its sensor senses.

Frames come and go while the program waits or looks, stamped with the time at which they left.
All processes read one monotonic clock, so a process that the PC held up still keeps time.
"""

import errno
import struct
import sys

from motesim.medium import airtime_us
from motesim.peripherals import connect
from motesim.processor import TICK_MS
from motesim.standins import espnow, network
from motesim.wifi import Queued, Surroundings, Wifi

if False:  # types only
    from typing import Any

    from motesim.standins.machine import Hardware

# kind, sender, the PC's clock in us, RSSI or a signal (NaN: unplugged), length, frame or registers
RECORD = "<B6sQfB250s"
RECORD_BYTES = struct.calcsize(RECORD)
HELLO, FRAME, SIGNAL = 0, 1, 2
_ACCESS_US = 360  # the mean wait for a quiet channel

# By now `time` is the board's. MicroPython gives its own under this name.
_pc_time: "Any" = __import__("utime" if sys.implementation.name == "micropython" else "time")


class Antenna(Surroundings):
    def __init__(self, hardware: "Hardware", settings: dict, board_time: "Any") -> None:
        import socket

        self._mac = hardware.mac
        self._board_time = board_time
        self._start_us = 1000 * settings["radio_start_ms"]
        self._dont_wait = socket.MSG_DONTWAIT
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        self._socket.connect(_unix_address(socket.AF_UNIX, settings["socket"]))
        self._send(HELLO, b"")
        self._wifi = Wifi.current = Wifi(self._mac, self)
        self._wifi.faults = set(settings["faults"])
        self._leaving: "list[Queued]" = []
        self._signal: "Any" = 0.0
        self._part = None
        if settings["wiring"]:
            self._part = connect(
                hardware, settings["wiring"], self._latest_signal, _pc_time.ticks_ms
            )

    def now_us(self) -> int:
        return _pc_time.ticks_us()

    def block(self, duration_us: int) -> None:
        self.sleep_ms(duration_us // 1000)

    def start_us(self) -> int:
        return self._start_us

    def transmit(self, frame: Queued) -> None:
        free_us = self._leaving[-1].left_us if self._leaving else 0
        frame.left_us = max(self.now_us(), free_us or 0) + _ACCESS_US + airtime_us(len(frame.data))
        self._leaving.append(frame)

    def await_frame(self, timeout_ms: int) -> None:
        end_us = self.now_us() + 1000 * timeout_ms
        self._exchange()
        while not self._wifi.ring and self.now_us() < end_us:
            self.sleep_ms(TICK_MS - self.now_us() // 1000 % TICK_MS)

    def sleep_ms(self, duration_ms: int) -> None:
        end_us = self.now_us() + 1000 * duration_ms
        while self._leaving and self.now_us() < end_us:
            _pc_time.sleep_ms(1)
            self._exchange()
        _pc_time.sleep_us(max(end_us - self.now_us(), 0))
        self._exchange()

    def _latest_signal(self, now_ms: float) -> float:
        self._exchange()
        return self._signal

    def _exchange(self) -> None:
        while self._leaving and (self._leaving[0].left_us or 0) <= self.now_us():
            frame = self._leaving.pop(0)
            if not frame.lost:
                self._send(FRAME, frame.data, frame.left_us or 0)
        while record := self._receive():
            kind, sender, sent_us, level, length, data = struct.unpack(RECORD, record)
            if kind == FRAME:
                age_ms = (self.now_us() - sent_us) // 1000
                arrival_ms = self._board_time.ticks_add(self._board_time.ticks_ms(), -age_ms)
                self._wifi.store(sender, data[:length], int(level), arrival_ms, sent_us)
            elif self._part:
                plugged = level == level
                self._signal = data[:length] if length else level if plugged else 0.0
                if self._part.plugged != plugged:
                    (self._part.unplug if self._part.plugged else self._part.plug)()

    def _receive(self) -> bytes:
        try:
            return self._socket.recv(RECORD_BYTES, self._dont_wait)
        except OSError as error:
            if error.errno != errno.EAGAIN:
                raise
            return b""

    def _send(self, kind: int, data: bytes, left_us: int = 0) -> None:
        self._socket.send(struct.pack(RECORD, kind, self._mac, left_us, 0, len(data), data))


def _unix_address(family: int, path: str) -> bytes:
    """MicroPython takes a raw sockaddr_un, which on macOS starts with a length."""
    start = bytes((0, family)) if sys.platform == "darwin" else struct.pack("H", family)
    return start + path.encode() + b"\0"


def install(hardware: "Hardware", settings: dict) -> dict:
    board_time: "Any" = sys.modules["time"]
    board_time.sleep_ms = Antenna(hardware, settings, board_time).sleep_ms
    fall_asleep = hardware.on_light_sleep

    def light_sleep(duration_ms: int) -> None:
        Wifi.current.power_down()
        fall_asleep(duration_ms)

    hardware.on_light_sleep = light_sleep
    return {"espnow": espnow, "network": network}
