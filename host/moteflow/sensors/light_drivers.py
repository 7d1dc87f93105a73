"""The light sensors for which the firmware has drivers. The first is the default."""

from typing import Any

from moteflow.site.driver import Driver
from moteflow.site.schema import number, setting


def _bh1750_address(value: Any) -> int:
    if not isinstance(value, int) or value not in (0x23, 0x5C):
        raise ValueError("0x23, or 0x5C with the ADDR pin high")
    return value


class Light(Driver):
    kinds = ("lamp", "shadow")


class Bh1750(Light):
    device, pins = "bh1750", ("sda", "scl")
    address = setting(_bh1750_address, 0x23)


class Veml7700(Light):
    device, pins = "veml7700", ("sda", "scl")


class Photodiode(Light):
    device, pins = "photodiode", ("pin",)
    lux_per_volt = setting(number(0.01, 1e6), 200.0)
    dark_volts = setting(number(0, 2), 0.0)


class Ldr(Light):
    device, pins = "ldr", ("pin",)
    resistor_ohms = setting(number(10, 1e7), 10_000.0)
    ohms_at_10_lux = setting(number(10, 1e7), 15_000.0)
    gamma = setting(number(0.3, 1.5), 0.7)
