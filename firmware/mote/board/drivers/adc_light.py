"""A photodiode or an LDR on an ADC pin.

Light from either mains repeats every 100 ms. That cycle is cut into 25 slots, and a sample is the
mean of one reading from each, which cancels the flicker. Slots that a busy loop misses are made up
in the next cycle, where the flicker has the same phase.
"""

from mote.board.drivers.polled import PolledSensor
from mote.ticks import ticks_diff

if False:  # types only
    from machine import ADC

_SLOT_MS = 4
_SLOTS = 25
_PATIENCE_MS = 300  # then the slots read so far have to do
_STUCK_MS = 30_000  # a live ADC's noise moves it far sooner
_SUPPLY_VOLTS = 3.3


class AdcLight(PolledSensor):
    def __init__(self, adc: "ADC", top_volts: float, unplugged_volts: float) -> None:
        super().__init__()
        self._adc = adc
        self._top_volts = top_volts
        self._unplugged_volts = unplugged_volts
        self._last_uv = -1
        self._still_ms = 0

    def _start(self, now_ms: int) -> None:
        self._began_ms = now_ms
        self._slots_read = 0  # one bit each
        self._count = 0
        self._sum_uv = 0
        self._read_slot(now_ms)

    def _advance(self, now_ms: int) -> "float | None":
        if self._is_stale(now_ms):
            self._start(now_ms)
            return None
        elapsed_ms = self._read_slot(now_ms)
        if self._count < _SLOTS and elapsed_ms < _PATIENCE_MS:
            return None
        volts = self._sum_uv / self._count / 1e6
        self._running = False
        self._still_ms = min(self._still_ms + elapsed_ms + _SLOT_MS, _STUCK_MS + 1)
        if self._still_ms > _STUCK_MS or volts < self._unplugged_volts:
            self.fault = True
            return None
        return self._lux(min(volts, self._top_volts))

    def _read_slot(self, now_ms: int) -> int:
        elapsed_ms = ticks_diff(now_ms, self._began_ms)
        bit = 1 << (elapsed_ms // _SLOT_MS % _SLOTS)
        if not self._slots_read & bit:
            reading_uv = self._adc.read_uv()
            self._slots_read |= bit
            self._count += 1
            self._sum_uv += reading_uv
            if reading_uv != self._last_uv:
                self._last_uv = reading_uv
                self._still_ms = 0
        self._wait(now_ms, _SLOT_MS - elapsed_ms % _SLOT_MS)
        return elapsed_ms

    def _lux(self, volts: float) -> float:
        raise NotImplementedError


class Photodiode(AdcLight):
    def __init__(self, adc: "ADC", wiring: dict) -> None:
        self._dark_volts = wiring["dark_volts"]
        self._lux_per_volt = wiring["lux_per_volt"]
        # Darkness gives dark_volts, so well below it the cable must be off.
        super().__init__(adc, wiring["top_volts"], 0.6 * self._dark_volts)

    def _lux(self, volts: float) -> float:
        return max(0.0, (volts - self._dark_volts) * self._lux_per_volt)


class Ldr(AdcLight):
    """The upper leg of a divider, of ohms_at_10_lux * (10 / lux) ^ gamma."""

    def __init__(self, adc: "ADC", wiring: dict) -> None:
        self._ohms_ratio = wiring["ohms_at_10_lux"] / wiring["resistor_ohms"]
        self._exponent = 1 / wiring["gamma"]
        super().__init__(adc, min(wiring["top_volts"], _SUPPLY_VOLTS - 0.1), 0.0)

    def _lux(self, volts: float) -> float:
        return 10 * (self._ohms_ratio * volts / (_SUPPLY_VOLTS - volts)) ** self._exponent
