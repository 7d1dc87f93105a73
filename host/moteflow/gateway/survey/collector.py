"""Listens to the gateway in the background, while the user reads and walks."""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing

from moteflow.errors import MoteflowError
from moteflow.gateway.stream import Event
from moteflow.site import Site

_SILENCE_SECONDS = 15.0


class GatewayLost(MoteflowError):
    """It was silent for too long. It may come back."""


class Collector:
    """Keeps one target's readings. Times are on the PC's clock, as the stream's are."""

    def __init__(
        self, batches: Generator[list[Event], None, None], site: Site, target: str
    ) -> None:
        self.target, self.step_s = target, site.step_ms / 1000
        self._period_s = period_s = site.period
        self._patience_s = _SILENCE_SECONDS + 10 * period_s  # a network takes 8 steps to form
        self._changed = threading.Condition()
        self._readings: list[Event] | None = None  # while recording
        self._estimate_s: float | None = None  # the end of the latest step that is all in
        self._heard_at = time.monotonic()
        self._error: Exception | None = None
        self._open = True
        self._thread = threading.Thread(target=self._listen, args=(batches,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._open = False
        self._thread.join()

    def await_network(self) -> None:
        """Until the next estimate."""
        last_s = self._estimate_s
        self._wait_for(lambda: self._estimate_s != last_s, 2 * self._patience_s)

    def begin(self) -> None:
        with self._changed:
            self._readings = []

    def readings_between(self, from_s: float, until_s: float) -> list[Event]:
        """Of the steps whose middle lies in that time, once they have come. Follows `begin`."""
        last_s = until_s + 1.5 * self._period_s  # A nodes send theirs after the step's estimate
        self._wait_for(lambda: (self._estimate_s or 0) >= last_s, self._patience_s)
        with self._changed:
            readings, self._readings = self._readings or [], None
        return [r for r in readings if from_s <= r["time"] + self.step_s / 2 <= until_s]

    def _wait_for(self, condition: Callable[[], bool], patience_s: float) -> None:
        began = time.monotonic()
        with self._changed:
            while not condition():
                if self._error:
                    raise self._error
                if time.monotonic() - max(began, self._heard_at) > patience_s:
                    raise GatewayLost("the gateway gives no estimates. Check its cable.")
                self._changed.wait(0.2)

    def _listen(self, batches: Generator[list[Event], None, None]) -> None:
        try:
            with closing(batches):
                while self._open:
                    for event in next(batches):
                        self._take(event)
        except Exception as error:  # raised again in the thread that waits
            self._error = error

    def _take(self, event: Event) -> None:
        with self._changed:
            is_ours = event.get("target", "") == self.target
            if event["type"] == "reading" and is_ours and self._readings is not None:
                self._readings.append(event)
            elif event["type"] == "estimate":
                self._estimate_s, self._heard_at = event["time"], time.monotonic()
                self._changed.notify_all()
