"""Runs inside the simulated board's MicroPython: dresses it as an ESP32, then runs what it is sent.

Commands and events travel on two pipes of their own, which leaves stdin and stdout to the program.
"""

import io
import json
import os
import select
import sys
import time

if False:  # types only
    from typing import Any

_TICKS_MASK = 0x3FFFFFFF
_TICK_MS = 10
_OS_NAMES = "chdir getcwd ilistdir listdir mkdir mount remove rename rmdir sep stat statvfs umount"
# What MicroPython has here is not what the type checker knows of CPython.
_time: "Any" = time
_sys: "Any" = sys

commands = open(int(sys.argv[1]), "rb")
events = open(int(sys.argv[2]), "wb")
settings = json.loads(commands.readline())
origin_us = _time.ticks_us() - settings["uptime_ms"] * 1000


class Namespace:
    def __init__(self, source: "Any", names: "list[str]", **extras: "Any") -> None:
        for name in names:
            setattr(self, name, getattr(source, name))
        for name, value in extras.items():
            setattr(self, name, value)


def tell(*event: "Any") -> None:
    events.write(json.dumps(event).encode() + b"\n")


def halt(cause: int, after_ms: "int | None") -> None:
    tell("reset", cause, after_ms)
    while True:  # until the process is killed: a reset runs no `finally`
        time.sleep(1)


def light_sleep(duration_ms: int) -> None:
    """Its clock errs as far as a chip's may, and its console hears nothing."""
    global origin_us
    error_us = duration_ms * SLEEP_ERROR_PPM // 1000
    tell("sleep", True)
    _sys.modules["time"].sleep_ms(duration_ms + (error_us + WAKING_US) // 1000)
    origin_us += error_us
    tell("sleep", False)


def esp32_time() -> Namespace:
    from mote.ticks import ticks_add, ticks_diff

    return Namespace(
        time,
        "gmtime localtime mktime sleep sleep_ms sleep_us time_ns".split(),
        time=lambda: int(time.time()),
        ticks_ms=lambda: (_time.ticks_us() - origin_us) // 1000 & _TICKS_MASK,
        ticks_us=lambda: (_time.ticks_us() - origin_us) & _TICKS_MASK,
        ticks_add=ticks_add,
        ticks_diff=ticks_diff,
    )


class TickedPoll:
    """On a chip, a wait that times out ends only on a tick of the system."""

    def __init__(self) -> None:
        self._poll: "Any" = select.poll()
        self.register, self.unregister = self._poll.register, self._poll.unregister

    def poll(self, timeout_ms: int = -1) -> "Any":
        return self._poll.poll(until_tick_ms(timeout_ms))

    def ipoll(self, timeout_ms: int = -1) -> "Any":
        return self._poll.ipoll(until_tick_ms(timeout_ms))


def until_tick_ms(timeout_ms: int) -> int:
    if timeout_ms <= 0:
        return timeout_ms
    return timeout_ms + -(_time.ticks_us() // 1000 + timeout_ms) % _TICK_MS


def esp32_os() -> Namespace:
    uname = Namespace(
        None,
        [],
        sysname="esp32",
        release="%d.%d.%d" % _sys.implementation.version[:3],
        machine="Simulated board with " + settings["chip"].upper(),
    )
    names = _OS_NAMES.split() + ["unlink", "urandom"]
    return Namespace(os, names, uname=lambda: uname, sync=lambda: None)


def install_stand_ins() -> None:
    from motesim.standins import esp32, machine

    mac = bytes.fromhex(settings["mac"].replace(":", ""))
    hardware = machine.use(machine.Hardware(settings["chip"], mac, settings["reset_cause"]))
    hardware.on_feed = lambda timeout_ms: tell("feed", timeout_ms)
    hardware.on_reset = halt
    hardware.on_level = lambda pin, level: tell("output", "pin", pin, level)
    hardware.on_uart = lambda bus, data: tell("output", "uart", bus, data.hex())
    hardware.rtc_memory = bytes.fromhex(settings["rtc_memory"])
    hardware.on_rtc_write = lambda: tell("rtc_write", hardware.rtc_memory.hex())
    hardware.on_sleep = lambda duration_ms: _time.sleep_ms(duration_ms or _TICKS_MASK)
    hardware.on_light_sleep = light_sleep
    _sys.modules.update(esp32=esp32, machine=machine, time=esp32_time(), os=esp32_os())
    _sys.modules["select"] = Namespace(select, ["POLLIN", "POLLOUT"], poll=TickedPoll)
    for name, hook_settings in settings["hooks"].items():
        __import__(name)
        _sys.modules.update(sys.modules[name].install(hardware, hook_settings) or {})


def enter_file_system() -> None:
    import vfs

    # The firmware must come from the board's own files, not from what the stand-ins imported.
    for name in list(sys.modules):
        if name.split(".")[0] == "mote":
            del sys.modules[name]
    if not settings["apps"]:  # it would have all of this computer's rights
        _sys.modules["mote.app"] = Namespace(None, [], on_position=lambda position: None)
    folder = vfs.VfsPosix(settings["folder"])
    vfs.umount("/")
    vfs.mount(folder, "/")
    os.chdir("/")
    sys.path[:] = ["", ".frozen", "/lib"]


def traceback_of(error: BaseException) -> str:
    text = io.StringIO()
    _sys.print_exception(error, text)
    return "\n".join(line for line in text.getvalue().split("\n") if __file__ not in line)


def run(number: int, kind: str, source: bytes, names: "dict[str, Any]") -> "tuple[Any, ...]":
    try:
        tell("started", number)
        if kind == "file":
            with open(source.decode()) as file:
                exec(compile(file.read(), source.decode(), "exec"), names)
        else:
            exec(compile(source, "<stdin>", kind), names)
    except SystemExit:
        return "done", number, "", True
    except BaseException as error:
        return "done", number, traceback_of(error), False
    return "done", number, "", False


def serve() -> None:
    names = {"__name__": "__main__", "gc": __import__("gc")}
    result: "tuple[Any, ...]" = ("ready",)
    while True:
        try:
            while True:
                tell(*result)
                header = commands.readline()
                if not header:
                    return
                number, kind, length = json.loads(header)
                result = ("done", number, "KeyboardInterrupt: \n", False)
                result = run(number, kind, commands.read(length), names)
        except KeyboardInterrupt:
            pass  # it came as the program ended; the result is told again


if __name__ == "__main__":
    sys.path[:] = settings["import_paths"]
    from motesim.clock import SLEEP_ERROR_PPM, WAKING_US

    install_stand_ins()
    enter_file_system()
    serve()
