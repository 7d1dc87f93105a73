"""Broadcast ESP-NOW that mends itself: no fault of the driver leaves this class."""

import espnow
from micropython import const

import network
from mote.ticks import ticks_diff

_EVERYONE = b"\xff" * 6
_RETRY_MS = const(500)
# MicroPython raises OSError from the driver, ValueError for a torn read, and RuntimeError for
# Wi-Fi codes that it has no text for.
_FAULTS = (OSError, ValueError, RuntimeError)


class Radio:
    def __init__(self, settings: dict, now_ms: int) -> None:
        # Refilled by `receive`: the sender, the frame, its RSSI, and its arrival in raw 32-bit ms.
        self.arrival: list = [None, bytearray(espnow.MAX_DATA_LEN), 0, 0]
        self.on = False
        self.restarts = 0
        self.now_ms = now_ms
        self._settings = settings
        self._station = network.WLAN(0)
        self._espnow = espnow.ESPNow()
        self._silent_ms = 0  # of listening, since the last frame
        self._wait_ms = 0  # before the next try at starting
        # Wi-Fi outlives a soft reset, in whatever state it was.
        network.WLAN(1).active(False)
        self._stop()
        self._start()

    @property
    def overflows(self) -> int:
        return self._espnow.stats()[4]

    @property
    def crowded(self) -> bool:
        """MicroPython remembers every sender for good, so only a reset frees that memory."""
        return len(self._espnow.peers_table) > self._settings["most_senders"]

    def keep(self, wanted: bool, now_ms: int) -> None:
        """Have the radio on or off, and restart it if it has been silent for too long."""
        elapsed_ms = ticks_diff(now_ms, self.now_ms)
        self.now_ms = now_ms
        if self.on:
            self._silent_ms += elapsed_ms
            if not wanted:
                self._stop()
            elif self._silent_ms > self._settings["silence_ms"]:
                self._restart()
        else:
            self._wait_ms = max(self._wait_ms - elapsed_ms, 0)
            if wanted and not self._wait_ms:
                self._start()

    def send(self, frame: memoryview) -> None:
        if not self.on and not self._wait_ms:
            self._start()
        if self.on:
            try:
                self._espnow.send(_EVERYONE, frame, False)  # type: ignore[call-overload]  # any buffer
            except _FAULTS:
                self._restart()

    def receive(self) -> int:
        """Fill `arrival` and return the frame's length, or 0 if none is waiting."""
        if not self.on:
            return 0
        try:
            length = self._espnow.recvinto(self.arrival, 0)
        except _FAULTS:
            self._restart()
            return 0
        if length:
            self._silent_ms = 0
        return length

    def _restart(self) -> None:
        self.restarts += 1
        self._silent_ms = 0
        self._stop()
        self._start()

    def _start(self) -> None:
        settings, station = self._settings, self._station
        try:
            station.active(True)  # before config(), or some versions crash
            station.disconnect()
            station.config(channel=settings["channel"], pm=station.PM_NONE)
            if settings["txpower"]:
                station.config(txpower=settings["txpower"])
            if station.config("channel") != settings["channel"]:  # the C6 can miss a switch
                raise OSError("wrong channel")
            self._espnow.config(rxbuf=settings["ring_bytes"])
            self._espnow.active(True)
            self._espnow.add_peer(_EVERYONE)
            self.on = True
        except _FAULTS:
            self.restarts += 1
            self._wait_ms = _RETRY_MS
            self._stop()

    def _stop(self) -> None:
        self.on = False
        try:
            self._espnow.active(False)
            self._station.active(False)
        except _FAULTS:
            self._wait_ms = _RETRY_MS
