"""A hook by which a simulated board is short of memory wherever the chip would be.

The PC's words are wider than a chip's, so its own heap cannot tell. `lack_bytes` says by how much
a config is too large, by its config tag.
"""

import gc
import json

from motesim.standins import esp32, machine

_RESERVE_BYTES = 12000  # Wi-Fi's, which a heap that is full takes next
_STARVED_BYTES = 160  # as measured on the stock image
_TOO_LITTLE_BYTES = 120_000  # for any node

_taken: list = []


def install(hardware: machine.Hardware, settings: dict) -> None:
    try:
        with open(settings["folder"] + "/node.json") as file:
            lack_bytes = settings["lack_bytes"].get(str(json.load(file)["config_tag"]), 0)
    except (OSError, ValueError, KeyError):
        return
    if lack_bytes and hardware.reset_cause != machine.SOFT_RESET:  # after which no node starts
        esp32.free_bytes = _STARVED_BYTES
        if lack_bytes > _RESERVE_BYTES:
            gc.collect()
            while gc.mem_free() > _TOO_LITTLE_BYTES:  # type: ignore[attr-defined]
                _taken.append(bytearray(10_000))
