"""Broadcast ESP-NOW that mends itself: no fault of the driver leaves this class.

What it cannot mend becomes a `failure`, for which the board is reset.
"""

import espnow
import network
from micropython import const

from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from collections.abc import Callable

# Failures.
NEVER_STARTS = const(1)
CANNOT_SEND = const(2)
CROWDED = const(3)  # MicroPython remembers every sender for good

_EVERYONE = const(b"\xff\xff\xff\xff\xff\xff")
_RETRY_MS = const(500)
_MOST_FAILED_STARTS = const(6)
_MOST_FAILED_SENDS = const(3)  # each may block for 2 s
_STUCK_MS = const(500)  # no busy channel holds a frame for this long
_DRAIN_MS = const(3)  # a full frame's time on the air
_MARGIN_MS = const(12)  # a start ends on a tick of the system, which comes every 10 ms
_LEAST_SAVING_MS = const(10)
_IDLE_MS = const(60000)
# MicroPython raises OSError from the driver, ValueError for a torn read, and RuntimeError for
# Wi-Fi codes that it has no text for.
_FAULTS = (OSError, ValueError, RuntimeError)


class Radio:
    def __init__(self, settings: dict, clock: "Callable[[], int]") -> None:
        # Refilled by `receive`: the sender, the frame, its RSSI, and its arrival in raw 32-bit ms.
        self.arrival: list = [None, bytearray(espnow.MAX_DATA_LEN), 0, 0]
        self.clock = clock
        self.on = self.has_started = False
        self.restarts = self.torn_reads = 0
        self.failure = 0
        self.start_ms = self._stop_ms = 0  # how long this board takes, as measured
        self._settings = settings
        self._station = network.WLAN(0)
        self._espnow = espnow.ESPNow()
        self._held_length = 0  # of a frame that `await_frame` has put in `arrival`
        self.torn = False  # if so, `keep` should be called before the time that it named
        self._checked_ms = clock()  # or last tried to start
        self._silent_ms = 0  # of listening, since the last frame
        self._failed_starts = self._failed_sends = 0  # in a row
        self._sent_by_check = self._left_by_check = 0
        # Wi-Fi outlives a soft reset, in whatever state it was.
        network.WLAN(1).active(False)
        self._stop()
        self._start()

    def keep(self, needed_at_ms: int) -> int:
        """Have the radio on by that time, and off until then if that saves anything.

        Returns the time at which to call again.
        """
        now_ms = self.clock()
        spare_ms = ticks_diff(needed_at_ms, now_ms) - self.start_ms - _MARGIN_MS
        if not self.on:
            wait_ms = max(spare_ms, self._retry_wait_ms(now_ms))
            if wait_ms <= 0:
                self._start()
            return ticks_add(now_ms, max(wait_ms, 0))
        if ticks_diff(now_ms, self._checked_ms) >= _STUCK_MS:
            self._check(now_ms)
        rests = spare_ms - self._stop_ms >= _LEAST_SAVING_MS
        if not (rests or self.torn or self._silent_ms > self._settings["silence_ms"]):
            return ticks_add(now_ms, _IDLE_MS if self.on else _RETRY_MS)
        if self._queued():  # each of the cures below would discard it
            return ticks_add(now_ms, _DRAIN_MS)
        if rests:
            self._check(now_ms)
            self._stop()
        elif self.torn:
            self._reopen()
        else:
            self._restart()
        return now_ms

    def send(self, frame: "memoryview | bytes", waits: bool = False) -> bool:
        """Whether the driver took the frame or, if it `waits`, has sent it."""
        if not self.on and not self._retry_wait_ms(self.clock()):
            self._start()
        if self.on and not self.failure:
            try:
                return self._espnow.send(_EVERYONE, frame, waits)  # type: ignore[arg-type]  # any buffer
            except _FAULTS:
                self._fail_to_send()
        return False

    def receive(self, timeout_ms: int = 0) -> int:
        """Fill `arrival` and return the frame's length, or 0 if none is waiting."""
        length = self._held_length
        if length or self.torn or not self.on:
            self._held_length = 0
            return length
        try:
            length = self._espnow.recvinto(self.arrival, timeout_ms)
        except ValueError:
            self.torn = True
        except _FAULTS:
            self._restart()
        if length:
            self._silent_ms = 0
        return length

    def await_frame(self, timeout_ms: int) -> None:
        """Block, to a tick of the system, until there is a frame for `receive`."""
        self._held_length = self.receive(timeout_ms)

    def _retry_wait_ms(self, now_ms: int) -> int:
        if not self._failed_starts:
            return 0
        return max(_RETRY_MS - ticks_diff(now_ms, self._checked_ms), 0)

    def _queued(self) -> int:
        stats = self._espnow.stats()
        return stats[0] - stats[1]

    def _check(self, now_ms: int) -> None:
        """All frames that were sent by the last check must have left by this one."""
        self._silent_ms += ticks_diff(now_ms, self._checked_ms)
        self._checked_ms = now_ms
        if len(self._espnow.peers_table) > self._settings["most_senders"]:
            self.failure = CROWDED
        stats = self._espnow.stats()
        if stats[1] < self._sent_by_check:
            self._fail_to_send()
            return
        if stats[1] != self._left_by_check:
            self._failed_sends = 0
        self._sent_by_check, self._left_by_check = stats[0], stats[1]

    def _fail_to_send(self) -> None:
        self._failed_sends += 1
        if self._failed_sends >= _MOST_FAILED_SENDS:
            self.failure = CANNOT_SEND  # only a reset frees the buffers that the driver has lost
        self._restart()

    def _restart(self) -> None:
        self.restarts += 1
        self._silent_ms = 0
        self._stop()
        self._start()

    def _reopen(self) -> None:
        """A torn read spoils only ESP-NOW's ring, so Wi-Fi stays up."""
        self.torn_reads += 1
        try:
            self._espnow.active(False)
            self._open()
        except _FAULTS:
            self._restart()

    def _open(self) -> None:
        self._espnow.config(rxbuf=self._settings["ring_bytes"])
        self._espnow.active(True)
        self._espnow.add_peer(_EVERYONE)
        # A stop lowers the count of frames sent to that of those which have left.
        self._sent_by_check = self._left_by_check = self._espnow.stats()[1]
        self.torn = False

    def _start(self) -> None:
        settings, station, began_ms = self._settings, self._station, self.clock()
        try:
            station.active(True)  # before config(), or some versions crash
            station.disconnect()
            station.config(channel=settings["channel"], pm=station.PM_NONE)
            if settings["txpower"]:
                station.config(txpower=settings["txpower"])
            if station.config("channel") != settings["channel"]:  # the C6 can miss a switch
                raise OSError("wrong channel")
            self._open()
        except _FAULTS:
            self.restarts += 1
            self._failed_starts += 1
            if self._failed_starts >= _MOST_FAILED_STARTS:
                self.failure = NEVER_STARTS
            self._stop()
        else:
            self.on = self.has_started = True
            self._failed_starts = 0
        self._checked_ms = self.clock()
        if self.on:  # a slow start counts at once, and is forgotten slowly
            taken_ms = ticks_diff(self._checked_ms, began_ms)
            self.start_ms = max(taken_ms, (3 * self.start_ms + taken_ms) >> 2)

    def _stop(self) -> None:
        began_ms, self.on = self.clock(), False
        try:
            self._espnow.active(False)
            self._station.active(False)
        except _FAULTS:
            pass  # if it matters, the next start fails
        self._stop_ms = ticks_diff(self.clock(), began_ms)
