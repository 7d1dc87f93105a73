"""Runs one node's app under the firmware's own guard, in a process that the host can end.

The argument is a JSON file: the keys `app` and `app_file` of a config, `period_ms`, `chip` and
`stop_reason`. Each line of input is the time in ms and any estimate, as a node hands it over. The
output has what the app prints, and lines of our own that start with MARK:

    ready           it has started
    done [REPORT]   that line of input is dealt with; the report is in hex
    reset REASON    the board would restart
"""

import gc
import json
import sys
import time
from binascii import hexlify

from motesim.install import install

if False:  # types only
    from typing import Any

MARK = "\x1emotesim "
_sys: "Any" = sys
_HEAP_BYTES = 100000  # for the app: about twice a chip's spare, since objects are twice as large
_MOST_CPYTHON_BYTES = 300000000
_WATCHDOG_MS = 8000


class Board:
    """Stands in for the loop, its node, radio and schedule, and the module `time`.

    Its clock moves with the input and as the app sleeps, so a run is as fast as the PC."""

    bridge = None
    app_report = b""
    on_news: "Any" = None

    def __init__(self, period_ms: int) -> None:
        self.node = self.radio = self.schedule = self
        self.period_ms, self.now_us, self.fed_us = period_ms, 0, 0
        self.restart: "Any" = None

    def ticks_us(self) -> int:
        self.sleep_us(10)  # so that a loop which waits for a time ends
        return self.now_us & 0x3FFFFFFF

    def ticks_ms(self) -> int:
        self.sleep_us(10)
        return self.now_us // 1000 & 0x3FFFFFFF

    clock = ticks_ms

    def time(self) -> int:
        return self.ticks_ms() // 1000

    def sleep_us(self, duration_us: int) -> None:
        self.now_us += max(int(duration_us), 0)
        if self.now_us - self.fed_us > 1000 * _WATCHDOG_MS:
            self.restart()

    def sleep_ms(self, duration_ms: int) -> None:
        self.sleep_us(1000 * duration_ms)

    def sleep(self, duration_s: float) -> None:
        self.sleep_us(int(1e6 * duration_s))


class Module:
    def __init__(self, names: dict) -> None:
        for name, value in names.items():
            setattr(self, name, value)


def _as_micropython() -> None:
    """What the guard needs of it, on CPython."""
    import traceback

    def print_exception(error: BaseException, file: "Any") -> None:
        for entry in traceback.extract_tb(error.__traceback__):
            print('  File "%s", line %s' % (entry.filename, entry.lineno), file=file)
        print("%s: %s" % (type(error).__name__, error), file=file)

    _sys.print_exception = print_exception
    vars(gc)["mem_alloc"] = lambda: 0
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_CPYTHON_BYTES,) * 2)


def main(arguments: list) -> None:
    install()
    from mote.ticks import ticks_add, ticks_diff
    from motesim.standins import machine

    with open(arguments[0]) as file:
        job = json.loads(file.read())
    board: "Any" = Board(job["period_ms"])
    board.ticks_add, board.ticks_diff = ticks_add, ticks_diff
    hardware = machine.use(machine.Hardware(job["chip"]))
    hardware.rtc_memory = bytes(6)

    def restart(*_: "Any") -> None:
        print(MARK + "reset", hardware.rtc_memory[0])
        while True:  # until the process is ended: a reset runs no `except`
            time.sleep(1)

    board.restart = hardware.on_reset = restart
    hardware.on_sleep = lambda duration_ms: board.sleep_ms(duration_ms or 2 * _WATCHDOG_MS)
    hardware.on_level = lambda pin, level: print("[pin %d] %d" % (pin, level))
    hardware.on_uart = lambda bus, data: print("[uart %d] %s" % (bus, repr(data)[2:-1]))
    _sys.modules["machine"] = machine
    from mote.board.app import App

    if sys.implementation.name != "micropython":
        _as_micropython()

    class FromSource(App):
        def _load(self, _: None) -> None:
            names: "Any" = {"__name__": "mote.app"}
            exec(compile(job["app_file"][1], "mote.app", "exec"), names)
            self._on_position = Module(names).on_position  # type: ignore[attr-defined]

    _sys.modules["time"] = _sys.modules["utime"] = board
    app = FromSource(job["app"], board, job["stop_reason"])
    gc.collect()
    spare_bytes = gc.mem_free() - _HEAP_BYTES if hasattr(gc, "mem_free") else 0
    board.ballast = [bytearray(8000) for _ in range(spare_bytes // 8100)]
    print(MARK + "ready")
    while line := sys.stdin.readline():
        now_ms, *news = map(int, line.split())
        board.now_us = board.fed_us = max(1000 * now_ms, board.now_us)
        if news:
            board.on_news(tuple(news))
        app.service(board.ticks_ms())
        print(MARK + "done", hexlify(app.report).decode())
