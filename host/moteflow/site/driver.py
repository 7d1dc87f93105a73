"""What the host knows of a device that a node's `wiring` can name."""

from pathlib import Path
from typing import ClassVar

from moteflow.errors import InputError
from moteflow.plugins import DEVICES, file_of
from moteflow.site.schema import Keys, apply_rule, declared_keys, whole


class Driver:
    """A subclass gives its `device`, the `kinds` of sensor that it serves, and its `firmware`. Each
    number in its body is a key of `wiring`, with that default."""

    device: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]] = ()
    # A MicroPython file, by its path from the plug-in. mote/board/drivers/plugin.pyi has its form.
    firmware: ClassVar[str | Path | None] = None
    # Keys that name a GPIO. `sda` and `scl` default to the board's, and `pin` must have an ADC.
    pins: ClassVar[tuple[str, ...]] = ()
    every_ms: ClassVar[int] = 50  # between two calls of its `read`
    keys: ClassVar[Keys] = {}

    def __init_subclass__(cls) -> None:
        cls.keys = cls.keys | declared_keys(cls, ("every_ms",))
        if vars(cls).get("firmware"):
            cls.firmware = file_of(cls).parent / str(cls.firmware)
            if not cls.firmware.is_file():
                raise InputError(f"the firmware {cls.firmware} is no file. Check its path")
        if "device" not in vars(cls):
            return
        if not cls.kinds or isinstance(cls.kinds, str) or isinstance(cls.pins, str):
            raise InputError(f"{cls.__name__} needs 'kinds', and any 'pins', as lists of names")
        if not cls.firmware and not cls.__module__.startswith("moteflow."):
            raise InputError(f"{cls.__name__} has no 'firmware'. Name its MicroPython file")
        apply_rule(whole(1, 2000), cls.every_ms, "'every_ms'")
        DEVICES.add(cls.device, cls)

    def signal(self, reading: float) -> float | bytes:
        """What the device presents to a simulated board at this reading: its I2C registers from 0
        on, at the key `address`; the volts at `pin`; or else the length of a pulse in µs.

        Without this method, a simulated board gets the readings and does not run the firmware.
        """
        return reading
