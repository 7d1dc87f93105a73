"""Turns lux into 1.0 while something shades the sensor, and 0.0 otherwise."""

from mote.ticks import ticks_diff

if False:  # types only
    from mote.board.drivers.polled import PolledSensor

_LONGEST_STEP_MS = 1000  # so that one sample after a pause cannot replace the daylight level


class Shadow:
    def __init__(self, light: "PolledSensor", wiring: dict) -> None:
        self._light = light
        self._enter_share = 1 - wiring["drop"]
        self._leave_share = 1 - wiring["drop"] / 2
        self._daylight_ms = int(wiring["daylight_seconds"] * 1000)
        self._longest_ms = int(wiring["longest_shadow_seconds"] * 1000)
        self._darkest_lux = wiring["darkest_lux"]
        self._daylight_lux = -1.0  # not known yet
        self._sampled_ms = 0
        self._lit_ms = 0
        self._shaded = False
        self.fault = False

    def wait_ms(self, now_ms: int) -> int:
        return self._light.wait_ms(now_ms)

    def poll(self, now_ms: int) -> "float | None":
        lux = self._light.poll(now_ms)
        self.fault = self._light.fault
        if lux is None:
            return None
        # Nobody stands still for so long: a cloud came, or we did not look for a while.
        if self._daylight_lux < 0 or not 0 <= ticks_diff(now_ms, self._lit_ms) <= self._longest_ms:
            self._daylight_lux = lux
        share = self._leave_share if self._shaded else self._enter_share
        self._shaded = lux < share * self._daylight_lux
        # Between the thresholds too, or daylight that fades during a shadow would never end it.
        if lux >= self._enter_share * self._daylight_lux:
            self._follow_daylight(lux, now_ms)
        self._sampled_ms = now_ms
        if self._daylight_lux < self._darkest_lux:
            return None
        return 1.0 if self._shaded else 0.0

    def _follow_daylight(self, lux: float, now_ms: int) -> None:
        step_ms = min(abs(ticks_diff(now_ms, self._sampled_ms)), _LONGEST_STEP_MS)
        self._daylight_lux += (lux - self._daylight_lux) * step_ms / (self._daylight_ms + step_ms)
        self._lit_ms = now_ms
