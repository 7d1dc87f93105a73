"""Simulated sensors, for the `machine` stand-in. They run on MicroPython too.

Each takes `lux_at(time_ms)`, the light at a time that may be past and need not be whole, and
`clock_ms()`, the present on the same scale, which must not wrap.
"""

import errno
import math
import sys

if False:  # types only
    from typing import Any, Callable

    from motesim.standins.machine import Hardware

_SUPPLY_VOLTS = 3.3
_POINTS_PER_INTEGRATION = 41  # a prime, so that no harmonic of the mains looks constant


def with_flicker(
    lux_at: "Callable[[float], float]", mains_hz: float, depth: float
) -> "Callable[[float], float]":
    """The same mean light, rippling at twice the mains frequency."""
    return lambda ms: lux_at(ms) * (1 + depth * math.sin(4 * math.pi * mains_hz * ms / 1000))


class Part:
    def __init__(self, lux_at: "Callable[[float], float]", clock_ms: "Callable[[], float]") -> None:
        self._lux_at = lux_at
        self._clock_ms = clock_ms
        self.plugged = True
        self._power_on()

    def unplug(self) -> None:
        self.plugged = False

    def plug(self) -> None:
        self.plugged = True
        self._power_on()

    def _power_on(self) -> None:
        """Forget all settings."""

    def _last_integration(self, began_ms: float, length_ms: float, once: bool) -> "float | None":
        """The mean lux over the last of back-to-back integrations, or None if none has ended."""
        ended = int((self._clock_ms() - began_ms) // length_ms)
        if ended < 1:
            return None
        from_ms = began_ms + (0 if once else ended - 1) * length_ms
        step_ms = length_ms / _POINTS_PER_INTEGRATION
        points = (from_ms + (i + 0.5) * step_ms for i in range(_POINTS_PER_INTEGRATION))
        return max(0.0, sum(self._lux_at(ms) for ms in points) / _POINTS_PER_INTEGRATION)


class Bh1750(Part):
    address = 0x23
    slowness = 1.0  # 1.5 for the slowest part that the data sheet allows

    def _power_on(self) -> None:
        self._on = False
        self._mt = 69
        self._count = 0
        self._measurement: "tuple[int, int, float] | None" = None  # mode, MT, start

    def write(self, data: bytes) -> None:
        if len(data) != 1:  # it needs a stop condition after each command
            raise OSError(errno.ENODEV)
        self._update()
        command = data[0]
        if command in (0x00, 0x01):
            self._on = bool(command)
            self._measurement = None
        elif command == 0x07:
            self._count = 0 if self._on else self._count
        elif command in (0x10, 0x11, 0x13, 0x20, 0x21, 0x23):
            self._on = True
            self._measurement = (command, self._mt, self._clock_ms())
        elif command >> 3 == 0x08:
            self._mt = (command & 7) << 5 | self._mt & 31
        elif command >> 5 == 0x03:
            self._mt = self._mt & 0xE0 | command & 31
        else:
            raise OSError(errno.ENODEV)

    def read(self) -> bytes:
        self._update()
        return self._count.to_bytes(2, "big")

    def _update(self) -> None:
        if self._measurement is None:
            return
        mode, mt, began_ms = self._measurement
        once, resolution = mode >= 0x20, mode & 3
        length_ms = (16 if resolution == 3 else 120) * mt / 69 * self.slowness
        lux = self._last_integration(began_ms, length_ms, once)
        if lux is None:
            return
        self._count = min(0xFFFF, int(lux * 1.2 * mt / 69 * (2 if resolution == 1 else 1)))
        if resolution == 3:
            self._count &= 0xFFFC
        if once:
            self._on, self._measurement = False, None


class Veml7700(Part):
    address = 0x10

    def _power_on(self) -> None:
        self._config = 1  # shut down
        self._register = 0
        self._count = 0
        self._began_ms = 0.0

    def write(self, data: bytes) -> None:
        if len(data) not in (1, 3) or data[0] > 7:
            raise OSError(errno.ENODEV)
        self._register = data[0]
        if len(data) == 3 and data[0] == 0:
            self._update()
            self._config = data[1] | data[2] << 8
            self._began_ms = self._clock_ms() + 2.5

    def read(self) -> bytes:
        if self._register in (4, 5):
            self._update()
            return self._count.to_bytes(2, "little")
        return (self._config if self._register == 0 else 0).to_bytes(2, "little")

    def _update(self) -> None:
        if self._config & 1:
            return
        gain = (1, 2, 0.125, 0.25)[self._config >> 11 & 3]
        length_ms = {12: 25, 8: 50, 0: 100, 1: 200, 2: 400, 3: 800}[self._config >> 6 & 15]
        lux = self._last_integration(self._began_ms, length_ms, False)
        if lux is not None:
            if gain >= 1 and lux > 100:  # reported as not linear; by how much is our guess
                lux = 100 + 0.9 * (lux - 100)
            lux_per_count = 0.0042 * (800 / length_ms) * (2 / gain)
            self._count = min(0xFFFF, int(_compressed(lux) / lux_per_count))


def _compressed(lux: float) -> float:
    """What a VEML7700 sees of bright light: the inverse of its maker's correction."""
    low, high = 0.0, lux
    for _ in range(24):
        x = (low + high) / 2
        if 6.0135e-13 * x**4 - 9.3924e-9 * x**3 + 8.1488e-5 * x**2 + 1.0023 * x < lux:
            low = x
        else:
            high = x
    return high


class Photodiode(Part):
    """Into a resistor to ground, which stays on the board when the sensor is unplugged."""

    lux_per_volt = 200.0
    dark_volts = 0.0
    noise_volts = 0.003  # the largest error
    _random = 1

    def volts(self) -> float:
        self._random = self._random * 75 % 65537
        noise = (self._random / 32768 - 1) * self.noise_volts
        if not self.plugged:
            return noise
        return min(_SUPPLY_VOLTS, self._signal(max(0.0, self._lux_at(self._clock_ms())))) + noise

    def _signal(self, lux: float) -> float:
        return self.dark_volts + lux / self.lux_per_volt


class Ldr(Photodiode):
    resistor_ohms = 10_000.0
    ohms_at_10_lux = 15_000.0
    gamma = 0.7

    def _signal(self, lux: float) -> float:
        ohms = self.ohms_at_10_lux * (10 / max(lux, 1e-6)) ** self.gamma
        return _SUPPLY_VOLTS * self.resistor_ohms / (self.resistor_ohms + ohms)


class Signal(Part):
    """The device of a plug-in, which presents whatever the host works out for it."""

    def _power_on(self) -> None:
        self._register = 0

    def write(self, data: bytes) -> None:
        self._register = data[0] if data else 0

    def read(self) -> bytes:
        registers: "Any" = self._lux_at(0)
        return registers[self._register :] if registers else b""

    def level(self) -> float:
        level = self._lux_at(0)
        return level if self.plugged else 0


class _Bypass:
    """Takes the place of a plug-in's driver, where the host sends the readings themselves."""

    def __init__(self, part: Signal) -> None:
        self._part = part

    def Driver(self, wiring: dict) -> "_Bypass":
        return self

    def read(self) -> float:
        level = self._part.level()
        if not self._part.plugged:
            raise OSError(errno.ENODEV)
        return level


def _connect_signal(hardware: "Hardware", wiring: "dict[str, Any]", part: Signal) -> Signal:
    part.plugged = False  # until the first signal comes
    if wiring["bypassed"]:
        sys.modules["mote.board.drivers.plugin"] = _Bypass(part)  # type: ignore[assignment]
    elif "address" in wiring:
        part.address = wiring["address"]  # type: ignore[attr-defined]
        hardware.i2c.setdefault((wiring["sda"], wiring["scl"]), []).append(part)
    elif "pin" in wiring:
        hardware.analog[wiring["pin"]] = part.level
    else:
        hardware.pulse_us = part.level
    return part


def connect(
    hardware: "Hardware",
    wiring: "dict[str, Any]",
    lux_at: "Callable[[float], float]",
    clock_ms: "Callable[[], float]",
) -> "Any":
    """Wire up the part that a node's wiring describes, and return it."""
    if "bypassed" in wiring:
        return _connect_signal(hardware, wiring, Signal(lux_at, clock_ms))
    parts = {"bh1750": Bh1750, "veml7700": Veml7700, "photodiode": Photodiode, "ldr": Ldr}
    part = parts[wiring["device"]](lux_at, clock_ms)
    for key, value in wiring.items():
        if hasattr(part, key):
            setattr(part, key, value)
    if isinstance(part, Photodiode):
        hardware.analog[wiring["pin"]] = part.volts
    else:
        hardware.i2c.setdefault((wiring["sda"], wiring["scl"]), []).append(part)
    return part
