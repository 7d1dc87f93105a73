"""Builds a board's node from its node.json, on the real radio, sensors and serial port."""

import gc
import json
import os
import time
from struct import pack, unpack

import machine
from micropython import const

from mote.board.drivers.radio import Radio
from mote.board.drivers.serial import Serial
from mote.board.memory import MOST_NATIVE_BYTES, claim_heap, end_building
from mote.ticks import ticks_add

if False:  # types only
    from mote.board.console import Console
    from mote.board.loop import Loop

_BOOTS_FILE = const("boots")
_STOP_FILE = const("stopped")  # left before a reset that a computer has asked for
# In RTC memory, which outlives a reset and does not wear: why main.py gave up, the starts since
# power-on or the last such file, and the count of boots.
_KEPT = const("<BBI")
_STARTS_IN_FLASH = const(3)  # a node that keeps failing must not wear out the flash


def now_ms() -> int:
    return time.ticks_ms()  # type: ignore[return-value]  # the stubs make it opaque


def start(on_probation: bool = False) -> "tuple[Loop, Console]":
    """The config is garbage afterwards, but for the parts that the node keeps."""
    stop_reason, boots = _count_boot()  # early, so that a crash further on is counted
    with open("node.json") as file:
        config = json.load(file)
    if on_probation:  # all have restarted at once, so the network forms quickly
        config["found_after_ms"] = config["first_step_ms"] = 250
        config["timeline"]["lead_in_steps"] = config["timeline"]["hops"]
    loop = open_loop(config)
    loop.node.link.boots = boots
    build: "type[Console]"
    if "app" in config:
        from mote.board.app import AppConsole as build
    else:
        from mote.board.console import Console as build
    console = build(config, loop, Serial(), machine.reset_cause(), stop_reason)
    if "sleep" in config:
        from mote.board.sleep import Sleep

        loop.sleep = Sleep(loop, console, machine.lightsleep)
    if on_probation:
        del config
        console.wake(True)
    end_building()
    return loop, console


def open_loop(config: dict) -> "Loop":
    if "clock_mhz" in config:
        try:
            machine.freq(config["clock_mhz"] * 1000000)
        except ValueError:
            pass  # a profile that claims too much; if it matters, the node says that it is late
    radio = Radio(config["radio"], now_ms)  # before the node, while Wi-Fi can still get memory
    claim_heap(config.get("native_bytes", MOST_NATIVE_BYTES))
    from mote.board.loop import Loop  # only now, since the claim allows for its native code

    sensors: list = []
    for source in config["inputs"]:
        if source["kind"] == "rssi":
            sensors.append(None)
        else:
            from mote.board.drivers.wiring import open_sensor

            sensors.append(open_sensor(source["kind"], config["wiring"]))
    return Loop(config, radio, sensors, os.urandom, gc.collect)


def _number_in(path: str) -> int:
    try:
        with open(path) as file:
            return int(file.read(10))
    except (OSError, ValueError):
        return 0


def _count_boot() -> "tuple[int, int]":
    """Returns why the node last stopped, and the count."""
    kept = machine.RTC().memory()
    failure, starts, boots = unpack(_KEPT, kept if len(kept) == 6 else bytes(6))
    commanded = _number_in(_STOP_FILE)
    starts = 1 if commanded else min(starts, _STARTS_IN_FLASH) + 1
    boots = ticks_add(max(boots, _number_in(_BOOTS_FILE)), 1)
    machine.RTC().memory(pack(_KEPT, 0, starts, boots))
    try:
        if commanded:
            os.remove(_STOP_FILE)
        if starts <= _STARTS_IN_FLASH:
            with open(_BOOTS_FILE, "w") as file:  # littlefs keeps the old number until it is closed
                file.write(str(boots))
    except OSError:
        pass  # a full or worn flash must not keep the node from running
    return commanded or failure, boots
