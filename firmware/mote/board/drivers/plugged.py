"""Runs the driver that a plug-in brings."""

from mote.board.drivers.polled import PolledSensor


class Plugged(PolledSensor):
    def __init__(self, wiring: dict) -> None:
        super().__init__()
        self._wiring = wiring

    def _start(self, now_ms: int) -> None:
        from mote.board.drivers.plugin import Driver

        self._driver = Driver(self._wiring)
        self._wait(now_ms, self._wiring["every_ms"])

    def _advance(self, now_ms: int) -> "float | None":
        self._wait(now_ms, self._wiring["every_ms"])
        return self._driver.read()
