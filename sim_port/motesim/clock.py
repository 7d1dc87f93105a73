"""Virtual time: the queue of events, and each board's own drifting clock."""

from heapq import heappop, heappush

if False:  # types only
    from collections.abc import Callable
    from typing import Any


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

    def ticks_ms(self, true_us: int) -> int:
        return (self._start_ms + true_us * self._rate // 1000000000) & 0x3FFFFFFF

    def true_us_after(self, true_us: int, wait_ms: int) -> int:
        """When the counter will have gone on by wait_ms."""
        elapsed_ms = true_us * self._rate // 1000000000 + wait_ms
        return -(-elapsed_ms * 1000000000 // self._rate)
