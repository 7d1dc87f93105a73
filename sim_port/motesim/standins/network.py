"""`network`, as far as ESP-NOW needs it, and as strict as an ESP32's."""

from motesim.wifi import Panic, Wifi

if False:  # types only
    from typing import Any

STA_IF = 0
AP_IF = 1


class WLAN:
    IF_STA, IF_AP = 0, 1
    PM_NONE, PM_PERFORMANCE, PM_POWERSAVE = 0, 1, 2

    def __init__(self, interface: int = 0) -> None:
        if interface not in (0, 1):
            raise ValueError("invalid WLAN interface identifier")
        self._wifi = Wifi.current
        self._interface = interface

    def active(self, *on: bool) -> bool:
        wifi = self._wifi
        if on:
            wifi.switch(self._interface, bool(on[0]))
        return wifi.interfaces[self._interface]

    def disconnect(self) -> None:
        if not self._wifi.interfaces[0]:
            raise OSError("Wifi Not Started")

    def config(self, *name: str, **settings: "Any") -> "Any":
        wifi = self._wifi
        if name and settings:
            raise TypeError("either pos or kw args are allowed")
        if name == ("mac",):
            return wifi.mac
        for key in name or settings:
            if key not in wifi.settings:
                raise ValueError("unknown config param")
        if name:
            return wifi.settings[name[0]]
        if not wifi.interfaces[self._interface]:
            raise Panic("WLAN.config() before active(True)")
        # MicroPython sets no country, and the default allows no channel above 11.
        if not 1 <= settings.get("channel", 1) <= 11 or not 2 <= settings.get("txpower", 2) <= 21:
            raise OSError("Wifi Invalid Argument")
        wifi.settings.update(settings)
