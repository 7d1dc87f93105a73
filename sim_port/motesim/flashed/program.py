"""A mote's MicroPython, in a process that it shares with other motes.

Scripts run from the flash. A module of mote.board runs from the firmware's source, but afresh for
each boot, on this mote's hardware, and only if the flash has its compiled file. The rest of the
firmware does no I/O, and is shared.
"""

import builtins
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from mote.ticks import ticks_diff
from motesim.flashed.flash import Flash, PowerCut
from motesim.flashed.uart import Uart
from motesim.motes import Mote
from motesim.standins import esp32, machine

_MPY_X64 = 6 | 3 << 8 | 2 << 10
_LOADING_US_PER_BYTE, _LOADING_US_PER_FILE = 5, 5000
_GLANCE = 12000  # instructions, for a frame that is dropped unchecked
_OFF_US = 300000  # after a cut that the flash brings


class _Running(BaseException):
    """main.py has reached its loop, whose turns the mote gives from here on."""


class Program:
    """Its node's sensors must be radios."""

    def __init__(self, mote: Mote, files: dict[str, bytes]) -> None:
        self.flash, self.uart = Flash(files, mote.block), Uart(mote.now_us, mote.block)
        self.modules: dict[str, Any] = {}
        self.system_free_bytes = esp32.free_bytes
        self.heap_free_bytes: Callable[[], int] = lambda: 30000
        self._mote = mote
        self.hardware = self._stand_ins()
        self._builtins = vars(builtins) | {
            "__import__": self._import,
            "open": self.flash.open,
            "exec": self._exec,
            "print": lambda text: self.uart.write(f"{text}\n".encode()),
        }
        self.lose_power()

    def lose_power(self) -> None:
        self.flash.mount += 1
        self._chip = machine.Hardware()
        self._chip.on_feed, self._chip.on_light_sleep = self._catch_loop, self._light_sleep

    def boot(self) -> None:
        self.modules.clear()
        self.uart.reset()
        with suppress(_Running), self.flash.open("main.py") as file:
            self.run(file.read())
            raise AssertionError("main.py has ended, and the board is dead")

    def execute(self, work: Callable[[], None]) -> None:
        """A boot or a turn, which a reset or a cut of the power may end."""
        chip = machine.use(self._chip)
        self._mote.processor.spend(_GLANCE * len(self._mote.wifi.ring))
        try:
            work()
        except PowerCut:
            self._mote.restart(self._mote.now_us() + _OFF_US)
        except machine.Reset:
            self._mote.restart(self._mote.now_us())
            self._chip, chip.reset_cause = chip, machine.HARD_RESET  # with its RTC memory

    def run(self, source: str) -> None:
        self._exec(source, {"__name__": "__main__"})

    def _exec(self, source: str | CodeType, names: dict[str, Any]) -> None:
        names["__builtins__"] = self._builtins
        exec(source, names)

    def _import(self, name: str, *rest: Any) -> Any:
        if name in self.hardware:
            return self.hardware[name]
        if name == "ulab":
            raise ImportError("no module named 'ulab'")
        if not name.startswith("mote.board"):
            return builtins.__import__(name, *rest)
        if name not in self.modules:
            self._load(name)
        return self.modules[name]

    def _load(self, name: str) -> None:
        package, _, leaf = name.rpartition(".")
        parent = self._import(package)
        code = _code(name)
        is_package = code.co_filename.endswith("__init__.py")
        path = name.replace(".", "/") + ("/__init__.mpy" if is_package else ".mpy")
        if path not in self.flash.files:
            raise ImportError(f"no module named '{name}'")
        with self.flash.open(path, "rb") as file:
            if not file.read().startswith(b"M"):
                raise ValueError("incompatible .mpy file")
        module = ModuleType(name)
        self._exec(code, vars(module))
        self.modules[name] = module
        if parent is not sys.modules["mote"]:
            setattr(parent, leaf, module)
        if name == "mote.board.startup":
            vars(module)["start"] = partial(self._start, module.start)

    def _start(self, start: Callable[[bool], Any], on_probation: bool) -> Any:
        for path, content in self.flash.files.items():
            if path.startswith("mote/"):
                self._mote.block(_LOADING_US_PER_FILE + _LOADING_US_PER_BYTE * len(content))
        self._mote.loop, self._mote.console = started = start(on_probation)
        return started

    def _catch_loop(self, timeout_ms: int) -> None:
        if self._mote.loop:
            raise _Running

    def _light_sleep(self, duration_ms: int) -> None:
        began_us = self._mote.now_us()
        self._mote.light_sleep(duration_ms)
        self.uart.lose_input(began_us, self._mote.now_us())

    def _stand_ins(self) -> dict[str, Any]:
        mote, uart, names = self._mote, self.uart, "stat ilistdir listdir mkdir remove rmdir rename"
        return {
            "sys": SimpleNamespace(
                modules=self.modules,
                implementation=SimpleNamespace(version=(1, 27, 0), _mpy=_MPY_X64),
                stdin=SimpleNamespace(buffer=uart),
                stdout=uart,
                print_exception=lambda e: uart.write(f"{type(e).__name__}: {e}\n".encode()),
            ),
            "os": SimpleNamespace(
                urandom=mote.dice.entropy,
                uname=lambda: SimpleNamespace(machine="Simulated board with ESP32C3"),
                **{name: getattr(self.flash, name) for name in names.split()},
            ),
            "machine": machine,
            "time": SimpleNamespace(
                ticks_ms=mote.now_ms,
                ticks_diff=ticks_diff,
                sleep_ms=lambda duration_ms: mote.block(1000 * duration_ms),
            ),
            "select": SimpleNamespace(poll=lambda: uart, POLLIN=1),
            "esp32": SimpleNamespace(idf_heap_info=lambda _: [(0, self.system_free_bytes, 0, 0)]),
            "gc": SimpleNamespace(
                collect=mote.processor.collect,
                threshold=lambda _: None,
                mem_alloc=lambda: 0,
                mem_free=lambda: self.heap_free_bytes(),
            ),
        }


@cache
def _code(name: str) -> CodeType:
    spec = find_spec(name)
    assert spec and spec.origin
    return compile(Path(spec.origin).read_bytes(), spec.origin, "exec")
