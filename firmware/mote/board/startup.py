"""Builds a board's node from its node.json, on the real radio, sensors and serial port."""

import gc
import json
import os
import time

import machine
from micropython import const

from mote.board.console import Console
from mote.board.drivers.radio import Radio
from mote.board.drivers.serial import Serial
from mote.board.loop import Loop
from mote.board.memory import claim_heap, end_building
from mote.ticks import ticks_add

_MOST_NATIVE_BYTES = const(28000)  # for a config that does not say
_BOOTS_FILE = const("boots")
_STOP_FILE = const("stopped")  # left by main.py, or by the computer, before a deliberate reset


def now_ms() -> int:
    return time.ticks_ms()  # type: ignore[return-value]  # the stubs make it opaque


def start(on_probation: bool = False) -> "tuple[Loop, Console]":
    """The config is garbage afterwards, but for the parts that the node keeps."""
    stop_reason = _take_stop_reason()
    boots = _count_boot()  # early, so that a crash or a brown-out further on is counted
    with open("node.json") as file:
        config = json.load(file)
    if on_probation:  # all have restarted at once, so the network forms quickly
        config["found_after_ms"] = config["first_step_ms"] = 250
        config["timeline"]["lead_in_steps"] = config["timeline"]["hops"]
    loop = open_loop(config)
    loop.node.link.boots = boots
    console = Console(config, loop, Serial(), machine.reset_cause(), stop_reason)
    if on_probation:
        del config
        console.wake(True)
    end_building()
    return loop, console


def open_loop(config: dict) -> Loop:
    if "clock_mhz" in config:
        try:
            machine.freq(config["clock_mhz"] * 1000000)
        except ValueError:
            pass  # a profile that claims too much; if it matters, the node says that it is late
    radio = Radio(config["radio"], now_ms)  # before the node, while Wi-Fi can still get memory
    claim_heap(config.get("native_bytes", _MOST_NATIVE_BYTES))
    sensors: list = []
    for source in config["inputs"]:
        if source["kind"] == "rssi":
            sensors.append(None)
        else:
            from mote.board.drivers.wiring import open_light_sensor

            sensors.append(open_light_sensor(source["kind"], config["wiring"]))
    return Loop(config, radio, sensors, os.urandom, gc.collect)


def _take_stop_reason() -> int:
    try:
        with open(_STOP_FILE, "rb") as file:
            text = file.read(2)
        os.remove(_STOP_FILE)
        return int(text)
    except (OSError, ValueError):
        return 0


def _count_boot() -> int:
    """One write per boot. littlefs keeps the old number until the file is closed."""
    try:
        with open(_BOOTS_FILE) as file:
            boots = ticks_add(int(file.read(10)), 1)
    except (OSError, ValueError):
        boots = 1
    try:
        with open(_BOOTS_FILE, "w") as file:
            file.write(str(boots))
    except OSError:
        pass  # a full or worn flash must not keep the node from running
    return boots
