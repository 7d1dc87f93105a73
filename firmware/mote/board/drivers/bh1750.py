"""The BH1750 light sensor, one measurement at a time, so that no sample is given twice."""

from mote.board.drivers.polled import PolledSensor

if False:  # types only
    from machine import Pin, SoftI2C

# The part integrates for 120 ms * MT / 69. MT = 58 is 101 ms: whole cycles of either mains.
_MT = 58
_MEASURE_MS = 155  # the slowest parts take 180 ms * MT / 69
_SET_UP = (b"\x01", bytes((0x40 | _MT >> 5,)), bytes((0x60 | _MT & 31,)))
_MEASURE_FINE = b"\x21"
_MEASURE_COARSE = b"\x20"  # half the resolution, twice the range
_COARSE_LUX_PER_COUNT = 69 / 1.2 / _MT


class Bh1750(PolledSensor):
    def __init__(self, bus: "SoftI2C", address: int, sda: "Pin") -> None:
        super().__init__()
        self._bus = bus
        self._address = address
        self._sda = sda
        self._reply = bytearray(2)
        self._fine = True

    def _start(self, now_ms: int) -> None:
        # MT cannot be read back and a dip in the supply resets it, so it is sent each time.
        for command in _SET_UP:
            self._bus.writeto(self._address, command)
        self._bus.writeto(self._address, _MEASURE_FINE if self._fine else _MEASURE_COARSE)
        self._wait(now_ms, _MEASURE_MS)

    def _advance(self, now_ms: int) -> "float | None":
        self._bus.readfrom_into(self._address, self._reply)
        if not self._sda.value():  # a line that is held low reads as darkness
            raise OSError
        count = self._reply[0] << 8 | self._reply[1]
        was_fine = self._fine
        stale = self._is_stale(now_ms)
        self._fine = count < (60_000 if was_fine else 20_000)
        self._start(now_ms)
        if stale or (was_fine and count == 0xFFFF):
            return None
        lux = count * _COARSE_LUX_PER_COUNT
        return lux / 2 if was_fine else lux
