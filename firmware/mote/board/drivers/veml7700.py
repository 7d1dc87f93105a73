"""The VEML7700 light sensor, integrating for 100 ms: whole cycles of either mains."""

from mote.board.drivers.polled import PolledSensor

if False:  # types only
    from machine import SoftI2C

_ADDRESS = 0x10
_CONFIG_REGISTER = 0
_LIGHT_REGISTER = 4
_GAIN_2 = b"\x00\x08"  # little-endian; the other bits select 100 ms and "on"
_GAIN_EIGHTH = b"\x00\x10"
_SHUT_DOWN = b"\x01\x00"
_FINE_LUX_PER_COUNT = 0.0336
_COARSE_LUX_PER_COUNT = 0.5376
_FINE_UP_TO_LUX = 100.0  # above it, gains of 1 and 2 are reported not to be linear
_COARSE_DOWN_TO_LUX = 50.0
_TOP_LUX = 120_000.0  # the rated range; the correction runs away beyond it
_SAMPLE_MS = 110
_SETTLE_MS = 205  # waking up, and two integrations


class Veml7700(PolledSensor):
    def __init__(self, bus: "SoftI2C") -> None:
        super().__init__()
        self._bus = bus
        self._reply = bytearray(2)
        self._config = _GAIN_EIGHTH

    def _start(self, now_ms: int) -> None:
        self._bus.writeto_mem(_ADDRESS, _CONFIG_REGISTER, _SHUT_DOWN)
        self._bus.writeto_mem(_ADDRESS, _CONFIG_REGISTER, self._config)
        self._wait(now_ms, _SETTLE_MS)

    def _advance(self, now_ms: int) -> "float | None":
        reply = self._reply
        self._bus.readfrom_mem_into(_ADDRESS, _CONFIG_REGISTER, reply)
        if reply != self._config:  # it lost power, and would read 0 lux for ever
            raise OSError
        self._bus.readfrom_mem_into(_ADDRESS, _LIGHT_REGISTER, reply)
        fine = self._config is _GAIN_2
        lux = (reply[1] << 8 | reply[0]) * (_FINE_LUX_PER_COUNT if fine else _COARSE_LUX_PER_COUNT)
        too_bright = fine and lux > _FINE_UP_TO_LUX
        if too_bright or (not fine and lux < _COARSE_DOWN_TO_LUX):
            self._config = _GAIN_EIGHTH if fine else _GAIN_2
            self._start(now_ms)
        else:
            self._wait(now_ms, _SAMPLE_MS)
        return None if too_bright else _linearised(lux)


def _linearised(lux: float) -> float:
    # Vishay's correction. It is meant for 1000 lux and up, but starting there would put a step of
    # 7% in the readings, and it fades out by itself below.
    return min(_TOP_LUX, lux * (1.0023 + lux * (8.1488e-5 + lux * (-9.3924e-9 + lux * 6.0135e-13))))
