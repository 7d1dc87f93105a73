"""A powered chip: its boot sequence, console and watchdog, around a MicroPython process."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mote
import motesim
from motesim.board.interpreter import Interpreter
from motesim.board.repl import Repl
from motesim.standins import machine

# With stray bytes, as a host sees them while the line settles.
_BOOT_NOISE = b"\x00\xfe\x9cESP-ROM:simulated\r\nrst:0x%x,boot:0xc (SPI_FAST_FLASH_BOOT)\r\n"


@dataclass
class Setup:
    folder: Path
    chip: str = "esp32c3"
    mac: str = "02:00:00:00:00:01"
    heap_bytes: int = 2_000_000
    boot_seconds: float = 0.0  # after a hard reset, input is lost for this long
    first_tick_ms: int = 0
    # Module name -> its settings. Each module's install(hardware, settings) runs before boot.py,
    # and returns the stand-in modules that it adds, by name.
    hooks: dict[str, Any] = field(default_factory=dict)
    import_paths: list[Path] = field(default_factory=list)  # where else hooks are found
    apps: bool = False  # whether an app that was deployed runs
    # Given ("pin", its number, its new level) or ("uart", its number, the bytes written).
    on_output: Callable[[str, int, Any], None] = lambda *_: None


class Chip:
    def __init__(
        self,
        setup: Setup,
        send: Callable[[bytes], None],
        may_run: Callable[[], bool],
        resets: list[int],
    ) -> None:
        """`may_run` is asked before each command from the host. `resets` collects the causes."""
        self.interpreter: Interpreter | None = None
        self._setup = setup
        self._send = send
        self._may_run = may_run
        self._resets = resets
        self._rtc_memory = ""  # in hex
        self._usb_is_lost = False
        self._booted_at = time.monotonic()
        self.reset(machine.PWRON_RESET)

    def reset(self, cause: int, after_seconds: float = 0.0) -> None:
        self.halt()
        self._cause = cause
        self._repl = Repl(self._send, self._run_command, self._soft_reset)
        self._input, self._asleep = bytearray(), False
        self._watchdog_at = math.inf
        self._boot_at = time.monotonic() + after_seconds + self._setup.boot_seconds

    def halt(self) -> None:
        if self.interpreter:
            self.pass_output()
            self.interpreter.kill()
        self.interpreter = None
        # starting -> idle -> dispatched -> running -> idle ...
        self._state = "starting"

    def deadline(self) -> float:
        return min(self._boot_at, self._watchdog_at)

    def pass_time(self) -> None:
        if time.monotonic() >= self._watchdog_at:
            uptime_ms = 1000 * (time.monotonic() - self._booted_at)
            self._send(b"E (%d) task_wdt: Task watchdog got triggered.\r\n" % uptime_ms)
            self.reset(machine.WDT_RESET)
        if time.monotonic() >= self._boot_at:
            self._boot_at = math.inf
            self._booted_at = time.monotonic()
            self._send(_BOOT_NOISE % self._cause)
            self._start(self._cause)

    def pass_output(self) -> None:
        if self.interpreter:
            self._send(self.interpreter.output())

    def pass_events(self) -> None:
        interpreter = self.interpreter
        for name, *details in interpreter.events() if interpreter else ():
            if self.interpreter is interpreter:  # else a reset has made the rest void
                self.pass_output()
                getattr(self, f"_on_{name}")(*details)
        self._pass_input()

    def receive(self, data: bytes) -> None:
        if self.interpreter and not (self._asleep or self._usb_is_lost):
            self._input += data
            self._pass_input()

    def _pass_input(self) -> None:
        while self._input and self._state == "idle":
            self._repl.take(self._input.pop(0))
        if self._input and self._state == "running" and self.interpreter:
            self.interpreter.type(bytes(self._input))
            self._input.clear()

    def _start(self, cause: int) -> None:
        setup = self._setup
        self._resets.append(cause)
        ours = [Path(package.__path__[0]).parent for package in (motesim, mote)]
        settings = {
            "folder": str(setup.folder.resolve()),
            "chip": setup.chip,
            "mac": setup.mac,
            "reset_cause": cause,
            "rtc_memory": self._rtc_memory,
            "uptime_ms": setup.first_tick_ms + int((time.monotonic() - self._booted_at) * 1000),
            "hooks": setup.hooks,
            "apps": setup.apps,
            "import_paths": [str(path) for path in ours + setup.import_paths],
        }
        self._scripts = ["boot.py"] if self._repl.raw else ["boot.py", "main.py"]
        self._booting = True
        self.interpreter = Interpreter(settings, setup.heap_bytes)

    def _soft_reset(self) -> None:
        self.halt()
        self._send(b"MPY: soft reboot\r\n")
        self._start(machine.SOFT_RESET)

    def _run_command(self, kind: str, source: bytes) -> None:
        if self._may_run():
            self._dispatch(kind, source)
        else:
            self.halt()

    def _dispatch(self, kind: str, source: bytes) -> None:
        assert self.interpreter
        self._state = "dispatched"
        self.interpreter.run(kind, source)

    def _continue_boot(self) -> None:
        while self._scripts:
            script = self._scripts.pop(0)
            if (self._setup.folder / script).is_file():
                self._dispatch("file", script.encode())
                return
        self._booting = False
        self._state = "idle"
        self._repl.greet()

    def _on_ready(self) -> None:
        self._continue_boot()

    def _on_started(self, number: int) -> None:
        self._state = "running"

    def _on_done(self, number: int, traceback: str, exited: bool) -> None:
        assert self.interpreter
        if number != self.interpreter.number or self._state == "idle":
            return  # told twice
        self._input[:0] = self.interpreter.unread_input()
        self._state, self._asleep = "idle", False
        shown = traceback.replace("\n", "\r\n").encode()
        if exited:
            self._send(b"\x04\x04" if self._repl.raw and not self._booting else b"")
            self._soft_reset()
        elif self._booting:
            self._send(shown)
            if traceback:  # a failed boot.py keeps main.py from running
                self._scripts.clear()
            self._continue_boot()
        else:
            self._repl.finish(shown)

    def _on_feed(self, timeout_ms: int) -> None:
        self._watchdog_at = time.monotonic() + timeout_ms / 1000

    def _on_sleep(self, asleep: bool) -> None:
        # All but the ESP32 have native USB, which may be gone until it is plugged in again.
        self._asleep, self._usb_is_lost = asleep, self._setup.chip != "esp32"

    def _on_output(self, kind: str, number: int, value: Any) -> None:
        self._setup.on_output(kind, number, bytes.fromhex(value) if kind == "uart" else value)

    def _on_rtc_write(self, content: str) -> None:
        self._rtc_memory = content

    def _on_reset(self, cause: int, after_ms: int | None) -> None:
        self.reset(cause, math.inf if after_ms is None else after_ms / 1000)

    def _on_crashed(self) -> None:
        self._send(b"Guru Meditation Error: the interpreter died\r\n")
        self.reset(machine.HARD_RESET, 0.5)
