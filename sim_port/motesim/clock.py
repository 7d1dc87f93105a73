"""Virtual time: the queue of events, and each board's own drifting clock."""

from heapq import heappop, heappush

if False:  # types only
    from collections.abc import Callable
    from typing import Any

# Light sleep: how far off its RC oscillator may be, and the time to fall asleep and to wake.
SLEEP_ERROR_PPM = 10000
WAKING_US = 2000


class Agenda:
    def __init__(self) -> None:
        self.now_us = 0
        self._events: list = []
        self._serial = 0  # keeps events of one instant in order

    def at(self, time_us: int, action: "Callable[[Any], None]", argument: "Any" = None) -> None:
        self._serial += 1
        heappush(self._events, (time_us, self._serial, action, argument))

    def run_until(self, end_us: int) -> None:
        events = self._events
        while events and events[0][0] <= end_us:
            self.now_us, _, action, argument = heappop(events)
            action(argument)
        self.now_us = end_us


class Crystal:
    """A millisecond counter that starts anywhere, runs fast or slow, and wraps at 2^30."""

    def __init__(self, start_ms: int, drift_ppm: int) -> None:
        self._start_ms = start_ms
        self._rate = 1000000 + drift_ppm
        self._gained_ps = 0  # while the board slept

    def ticks_ms(self, true_us: int) -> int:
        return (self._start_ms + self._elapsed_ms(true_us)) & 0x3FFFFFFF

    def true_us_after(self, true_us: int, wait_ms: int) -> int:
        """When the counter will have gone on by wait_ms."""
        elapsed_ms = self._elapsed_ms(true_us) + wait_ms
        return -((self._gained_ps - elapsed_ms * 1000000000) // self._rate)

    def sleep(self, duration_ms: int, error_ppm: int) -> int:
        """Count that long by an oscillator which is so much too fast. Returns the true us."""
        true_us = duration_ms * 1000000000 // (1000000 + error_ppm)
        self._gained_ps += duration_ms * 1000000000 - true_us * self._rate
        return true_us

    def _elapsed_ms(self, true_us: int) -> int:
        return (true_us * self._rate + self._gained_ps) // 1000000000
