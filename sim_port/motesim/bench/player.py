"""Plays a tape to one node. It stands in for the radio, and takes from the heap only what the
real driver does: the receive ring, and an entry for each sender."""

import json
import sys
from binascii import unhexlify

from motesim.install import install_viper

if False:  # types only
    from typing import Any


class _Station:
    PM_NONE = 0

    def __init__(self) -> None:
        self._channel = 0

    def active(self, on: bool) -> None:
        pass

    def disconnect(self) -> None:
        pass

    def config(self, name: str = "", channel: int = 0, pm: int = 0, txpower: float = 0) -> int:
        self._channel = channel or self._channel
        return self._channel


class _EspNow:
    def __init__(self) -> None:
        self.peers_table: dict = {}
        self.arrivals: list = []
        self.taken = self.sent_bytes = self._ring_bytes = self._sent = 0
        self._kept: list = [None, None]

    def config(self, rxbuf: int) -> None:
        self._ring_bytes = rxbuf

    def active(self, on: bool) -> None:
        self._kept[0] = bytearray(self._ring_bytes) if on else None

    def add_peer(self, peer: bytes) -> None:
        pass

    def send(self, peer: bytes, frame: memoryview, sync: bool) -> None:
        self.sent_bytes += len(frame)
        self._sent += 1

    def stats(self) -> tuple:
        return self._sent, self._sent, 0, 0, 0

    def recvinto(self, into: list, timeout_ms: int) -> int:
        if self.taken == len(self.arrivals):
            return 0
        self._kept[1] = self._kept[1] or into[1]  # the firmware's own buffer still counts
        into[0], into[1], into[2], into[3] = self.arrivals[self.taken]
        self.taken += 1
        if into[0] not in self.peers_table:
            self.peers_table[bytes(bytearray(into[0]))] = [0, 0]
        return len(into[1])


class _Sensor:
    fault = False

    def __init__(self, place: int) -> None:
        self.samples: list = []  # of all sensors
        self.taken = 0
        self._place = place

    def poll(self, now_ms: int) -> "float | None":
        while self.taken < len(self.samples):
            place, sample = self.samples[self.taken]
            self.taken += 1
            if place == self._place:
                return sample
        return None

    def wait_ms(self, now_ms: int) -> int:
        return 60000


class Player:
    MAX_DATA_LEN = 250  # the player is also the chip's modules, and a serial port that is silent

    def __init__(self, path: str) -> None:
        with open(path) as file:
            self._tape = json.load(file)
        self.steps = self._tape["steps"]
        config = json.loads(self._tape["config"])
        self.tracker, self.backend = config.get("tracker"), config.get("backend")
        for step in self.steps:
            for call in step:
                for arrival in call[2]:
                    arrival[:2] = unhexlify(arrival[0]), bytearray(unhexlify(arrival[1]))
        install_viper()
        for name in ("espnow", "network", "esp32"):
            sys.modules[name] = self  # type: ignore[assignment]

    def ESPNow(self) -> _EspNow:
        self._espnow = _EspNow()
        return self._espnow

    def WLAN(self, interface: int) -> _Station:
        return _Station()

    def idf_heap_info(self, capabilities: int) -> list:
        return [(120000, 14000, 7000, 14000)]

    def read(self) -> int:
        return 0

    def poll(self) -> None:
        """As select.poll and as gc.collect, it does nothing."""

    def boot(self) -> None:
        """As mote.board.startup does. That and the serial driver are loaded too, for their size."""
        from mote.board.console import Console
        from mote.board.drivers.radio import Radio
        from mote.board.loop import Loop

        if sys.implementation.name == "micropython":
            sys.modules["machine"] = sys.modules["select"] = self  # type: ignore[assignment]
            __import__("mote.board.startup")
            __import__("mote.board.waiting")
        config = json.loads(self._tape["config"])
        entropy = iter(self._tape["entropy"])
        self._sensors = [_Sensor(place) for place in range(len(config["inputs"]))]
        self._now_ms = self._tape["boot_ms"]
        radio = Radio(config["radio"], lambda: self._now_ms)
        self.loop = Loop(
            config, radio, self._sensors, lambda _: unhexlify(next(entropy)), self.poll
        )
        self.console = Console(config, self.loop, self, 0)  # type: ignore[arg-type]

    def play(self, step: "Any") -> None:
        espnow, loop = self._espnow, self.loop
        for only_poll, now_ms, arrivals, samples in step:
            espnow.arrivals, espnow.taken, self._now_ms = arrivals, 0, now_ms
            for sensor in self._sensors:
                sensor.samples, sensor.taken = samples, 0
            if only_poll:
                loop.poll_sensors(now_ms)
            else:
                loop.service(now_ms)
                self.console.service(now_ms)

    def check(self) -> None:
        """After the last step: a node that had strayed from its tape would have sent otherwise."""
        if self._espnow.sent_bytes != self._tape["sent_bytes"]:
            raise RuntimeError("the node did not do as it did when the tape was made")
