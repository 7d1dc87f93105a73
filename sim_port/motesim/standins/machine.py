"""The ESP32's `machine` module, for CPython and for MicroPython on a PC.

`use(Hardware(...))` chooses the board. Pins, buses and watchdogs stay with the board that was in
use when they were made, so several can share a process.
"""

import errno

if False:  # types only
    from typing import Any, Callable

PWRON_RESET = 1
HARD_RESET = 2
WDT_RESET = 3
DEEPSLEEP_RESET = 4
SOFT_RESET = 5

_FOR_EVER_MS = 0x3FFFFFFF
_ESP32_GPIOS = set(range(40)) - {20, 24, 28, 29, 30, 31}
_ESP32_ADC2 = (0, 2, 4, 12, 13, 14, 15, 25, 26, 27)
# GPIOs, input-only GPIOs, ADC1, ADC2, top of the 11 dB range in mV, ADC bits, top MHz, I2C buses
_CHIPS: "dict[str, Any]" = {
    "esp32": (_ESP32_GPIOS, range(34, 40), range(32, 40), _ESP32_ADC2, 2450, 12, 240, 2),
    "esp32s2": (
        set(range(47)) - set(range(22, 26)),
        (46,),
        range(1, 11),
        range(11, 21),
        2500,
        13,
        240,
        2,
    ),
    "esp32s3": (
        set(range(49)) - set(range(22, 26)),
        (),
        range(1, 11),
        range(11, 21),
        3100,
        12,
        240,
        2,
    ),
    "esp32c3": (range(22), (), range(5), (5,), 2500, 12, 160, 1),
    "esp32c6": (range(31), (), range(7), (), 3300, 12, 160, 1),
}


class Reset(BaseException):
    """Unwinds the firmware when the chip restarts. Its argument is the reset cause."""


class Hardware:
    """One board: its chip, what is wired to it, and what a reset, sleep or watchdog does."""

    def __init__(
        self, chip: str = "esp32c3", mac: bytes = b"\x02\0\0\0\0\x01", cause: int = PWRON_RESET
    ) -> None:
        self.chip = chip
        self.mac = mac
        self.reset_cause = cause
        self.gpios, self.input_only, self.adc1, self.adc2 = _CHIPS[chip][:4]
        self.adc_top_mv, self.adc_bits, self.top_mhz, self.i2c_buses = _CHIPS[chip][4:]
        self.clock_hz = 160_000_000
        self.wifi_on = True
        self.held_low: "set[int]" = set()  # pins, as by a short or a part that hangs
        self.rtc_memory = b""  # it outlives every reset but a loss of power
        self.levels: "dict[int, int]" = {}
        self.analog: "dict[int, Callable[[], float]]" = {}  # volts at each pin
        self.pulse_us: "Callable[[], float]" = lambda: 0  # of a part that answers with a pulse
        self.i2c: "dict[tuple[int, int], list[Any]]" = {}  # the parts on each (sda, scl)
        self.on_level: "Callable[[int, int], Any]" = lambda pin, level: None  # as it changes
        self.on_uart: "Callable[[int, bytes], Any]" = lambda bus, data: None
        self.watchdog_timeout_ms = 0
        self.on_feed: "Callable[[int], Any]" = lambda timeout_ms: None
        self.on_reset: "Callable[[int, int | None], Any]" = lambda cause, after_ms: None
        self.on_rtc_write: "Callable[[], Any]" = lambda: None
        self.on_sleep: "Callable[[int | None], Any]" = lambda duration_ms: None
        self.on_light_sleep: "Callable[[int], Any]" = lambda ms: self.on_sleep(ms)


_hardware = Hardware()


def use(hardware: Hardware) -> Hardware:
    global _hardware
    _hardware = hardware
    return hardware


class Pin:
    IN = 1
    OUT = 3
    OPEN_DRAIN = 7
    PULL_DOWN = 1
    PULL_UP = 2

    def __init__(
        self, number: int, mode: int = -1, pull: "int | None" = -1, *, value: "int | None" = None
    ) -> None:
        if not isinstance(number, int) or number not in _hardware.gpios:
            raise ValueError("invalid pin")
        if mode in (Pin.OUT, Pin.OPEN_DRAIN) and number in _hardware.input_only:
            raise ValueError("pin can only be input")
        self._number = number
        self._levels, self._held_low = _hardware.levels, _hardware.held_low
        self._on_level = _hardware.on_level
        self._idle_level = int(pull == Pin.PULL_UP)
        if value is not None:
            self.value(value)

    def value(self, *level: int) -> "int | None":
        if not level:
            if self._number in self._held_low:
                return 0
            return self._levels.get(self._number, self._idle_level)
        if self._levels.get(self._number) != bool(level[0]):
            self._levels[self._number] = int(bool(level[0]))
            self._on_level(self._number, self._levels[self._number])
        return None

    def __call__(self, *level: int) -> "int | None":
        return self.value(*level)

    def toggle(self) -> None:
        self.value(not self.value())

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


def _pin_number(pin: "Pin | int") -> int:
    return (pin if isinstance(pin, Pin) else Pin(pin))._number


class UART:
    """Nothing is wired to its input."""

    def __init__(self, bus: int, baudrate: int = 115200, *format: "Any", **settings: "Any") -> None:
        if bus not in ((1, 2) if _hardware.chip in ("esp32", "esp32s3", "esp32c6") else (1,)):
            raise ValueError("UART(%d) does not exist, or is the node's console" % bus)
        self._bus, self._hardware = bus, _hardware
        self.init(baudrate, *format, **settings)

    def init(self, baudrate: int = 115200, *format: "Any", **settings: "Any") -> None:
        for name in ("tx", "rx"):
            if name in settings:
                _pin_number(settings[name])

    def write(self, data: "str | bytes") -> int:
        sent = data.encode() if isinstance(data, str) else bytes(memoryview(data))
        self._hardware.on_uart(self._bus, sent)
        return len(sent)

    def any(self) -> int:
        return 0

    def txdone(self) -> bool:
        return True

    def read(self, *_: "Any") -> None:
        pass

    readline = readinto = flush = deinit = read


class ADC:
    """`atten` is required here, because its default differs between MicroPython versions."""

    ATTN_0DB = 0
    ATTN_2_5DB = 1
    ATTN_6DB = 2
    ATTN_11DB = 3

    def __init__(self, pin: "Pin | int", *, atten: int) -> None:
        self._hardware = _hardware
        self._pin = _pin_number(pin)
        if self._pin not in _hardware.adc1 and self._pin not in _hardware.adc2:
            raise ValueError("invalid pin")
        if atten not in (0, 1, 2, 3):
            raise ValueError("invalid attenuation")
        self._top_mv = (950, 1250, 1750, _hardware.adc_top_mv)[atten]

    def read_uv(self) -> int:
        # The calibration has an offset, so a grounded pin does not read 0.
        return max(self._millivolts(), 75) * 1000

    def read_u16(self) -> int:
        bits = self._hardware.adc_bits
        count = self._millivolts() * ((1 << bits) - 1) // self._top_mv
        return count << (16 - bits) | count >> (2 * bits - 16)

    def _millivolts(self) -> int:
        hardware = self._hardware
        if self._pin in hardware.adc2 and (hardware.wifi_on or hardware.chip == "esp32c3"):
            raise OSError(errno.ETIMEDOUT)
        source = hardware.analog.get(self._pin)
        millivolts = round(source() * 1000) if source else 0
        return min(millivolts, self._top_mv) if millivolts >= 100 else 0


class SoftI2C:
    """A data line that is held low passes for a part that acknowledges, and answers with zeros."""

    def __init__(self, scl: Pin, sda: Pin, *, freq: int = 400_000, timeout: int = 50_000) -> None:
        self._hardware = _hardware
        self._pins = (_pin_number(sda), _pin_number(scl))
        self._timeout_ms = timeout // 1000
        if any(pin in _hardware.input_only for pin in self._pins):
            raise ValueError("invalid pin")

    def scan(self) -> "list[int]":
        if self._hardware.held_low.intersection(self._pins):
            return []
        return sorted(part.address for part in self._parts())

    def writeto(self, address: int, data: bytes, stop: bool = True) -> int:
        if self._is_live(len(data)):
            self._part(address).write(bytes(memoryview(data)))
        return len(data)

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        if not self._is_live(count):
            return bytes(count)
        return (self._part(address).read() + b"\xff" * count)[:count]

    def readfrom_into(self, address: int, buffer: bytearray, stop: bool = True) -> None:
        buffer[:] = self.readfrom(address, len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self.writeto(address, bytes((register,)) + data)

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        self.writeto(address, bytes((register,)), False)
        return self.readfrom(address, count)

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        buffer[:] = self.readfrom_mem(address, register, len(buffer))

    def _is_live(self, count: int) -> bool:
        if self._pins[1] in self._hardware.held_low:
            self._hardware.on_sleep(self._timeout_ms)
            raise OSError(errno.ETIMEDOUT)
        return self._pins[0] not in self._hardware.held_low

    def _parts(self) -> "list[Any]":
        return [part for part in self._hardware.i2c.get(self._pins, ()) if part.plugged]

    def _part(self, address: int) -> "Any":
        for part in self._parts():
            if part.address == address:
                return part
        raise OSError(errno.ENODEV)


class I2C(SoftI2C):
    """The pins are required here, because their defaults differ between chips."""

    def __init__(
        self, bus: int, *, scl: Pin, sda: Pin, freq: int = 400_000, timeout: int = 50_000
    ) -> None:
        if not 0 <= bus < _hardware.i2c_buses:
            raise ValueError("I2C(%d) doesn't exist" % bus)
        super().__init__(scl, sda)

    def _is_live(self, count: int) -> bool:
        if self._hardware.held_low.intersection(self._pins):
            self._hardware.on_sleep(100 * (1 + count))  # whatever `timeout` says
            raise OSError(errno.ETIMEDOUT)
        return True


class RTC:
    def __init__(self) -> None:
        self._hardware = _hardware

    def memory(self, *data: bytes) -> "bytes | None":
        if not data:
            return self._hardware.rtc_memory
        if len(data[0]) > 2048:
            raise ValueError("buffer too long")
        self._hardware.rtc_memory = bytes(data[0])
        self._hardware.on_rtc_write()
        return None


class WDT:
    """It cannot be stopped. A second one only changes the timeout."""

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if not isinstance(timeout, int):
            raise TypeError("can't convert to int")
        if id != 0 or timeout <= 0:
            raise ValueError("WDT timeout too short" if id == 0 else "WDT doesn't exist")
        self._hardware = _hardware
        _hardware.watchdog_timeout_ms = timeout
        self.feed()

    def feed(self) -> None:
        self._hardware.on_feed(self._hardware.watchdog_timeout_ms)


def time_pulse_us(pin: Pin, level: int, timeout_us: int = 1000000) -> int:
    """-2 if no pulse began in time, and -1 if it did not end."""
    length_us = int(_hardware.pulse_us())
    result = -2 if length_us <= 0 else -1 if length_us > timeout_us else length_us
    _hardware.on_sleep((timeout_us if result < 0 else result) // 1000)
    return result


def freq(*hertz: int) -> "int | None":
    if not hertz:
        return _hardware.clock_hz
    allowed = [mhz for mhz in (20, 40, 80, 160, 240) if mhz <= _hardware.top_mhz]
    if not isinstance(hertz[0], int):
        raise TypeError("can't convert to int")
    if hertz[0] // 1_000_000 not in allowed:
        raise ValueError("frequency must be one of %s MHz" % allowed)
    _hardware.clock_hz = hertz[0]
    return None


def unique_id() -> bytes:
    return _hardware.mac


def reset_cause() -> int:
    return _hardware.reset_cause


def reset() -> None:
    _hardware.on_reset(HARD_RESET, 0)
    raise Reset(HARD_RESET)


def soft_reset() -> None:
    raise SystemExit


def deepsleep(duration_ms: "int | None" = None) -> None:
    _hardware.on_reset(DEEPSLEEP_RESET, duration_ms)
    raise Reset(DEEPSLEEP_RESET)


def lightsleep(duration_ms: int = _FOR_EVER_MS) -> None:
    if not isinstance(duration_ms, int):
        raise TypeError("can't convert to int")
    _hardware.on_light_sleep(duration_ms if duration_ms >= 0 else _FOR_EVER_MS)


def idle() -> None:
    """Waits for the next interrupt on a chip, which here takes no time."""
