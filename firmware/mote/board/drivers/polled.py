"""Wired sensors behind one interface: `poll(now_ms)`, `wait_ms(now_ms)` and `fault`."""

from mote.ticks import ticks_add, ticks_diff

_RETRY_MS = 1000
_LONGEST_WAIT_MS = 2000  # no driver plans further ahead


class PolledSensor:
    """Runs a driver's `_advance` when it is due, and turns bus errors into a fault and a retry."""

    def __init__(self) -> None:
        self.fault = False
        self._due_ms = -1  # at once
        self._running = False

    def poll(self, now_ms: int) -> "float | None":
        """A new sample, if one is ready."""
        if self.wait_ms(now_ms):
            return None
        try:
            if not self._running:
                self._start(now_ms)
                self._running = True
                return None
            sample = self._advance(now_ms)
        except OSError:
            self.fault = True
            self._running = False
            self._wait(now_ms, _RETRY_MS)
            return None
        if sample is not None:
            self.fault = False
        return sample

    def wait_ms(self, now_ms: int) -> int:
        if self._due_ms < 0:
            return 0
        wait_ms = ticks_diff(self._due_ms, now_ms)
        # After days without a poll, a past deadline has wrapped into the far future.
        return wait_ms if 0 < wait_ms <= _LONGEST_WAIT_MS else 0

    def _wait(self, now_ms: int, wait_ms: int) -> None:
        self._due_ms = ticks_add(now_ms, wait_ms)

    def _is_stale(self, now_ms: int) -> bool:
        """Whether the poll is so late, as after a sleep, that what was measured is history."""
        return not 0 <= ticks_diff(now_ms, self._due_ms) <= 250

    def _start(self, now_ms: int) -> None:
        raise NotImplementedError

    def _advance(self, now_ms: int) -> "float | None":
        raise NotImplementedError
