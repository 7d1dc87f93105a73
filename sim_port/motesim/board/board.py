"""The simulated board as its user sees it: a port, a folder, a power switch and a reset button."""

import queue
import select
import shutil
import socket
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Self

from motesim.board.cable import Cable
from motesim.board.chip import Chip, Setup
from motesim.board.rom_loader import RomLoader
from motesim.launch import micropython

_CONSOLE_BYTES = 1 << 20


class SimulatedBoard:
    """Real MicroPython behind the serial port `port`, with `folder` as its "/".

    It is on from the start, until `close` or the end of a `with`. The keywords are those of Setup.
    Given a `rom_loader`, it starts in download mode and boots only what gets flashed.
    """

    def __init__(self, folder: Path, rom_loader: RomLoader | None = None, **setup: Any) -> None:
        micropython.interpreter()  # if there is none, fail here and not in the thread
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.commands = 0  # run for the host so far
        self.resets: list[int] = []  # the cause of each boot, as machine.reset_cause() gives it
        self._setup = Setup(folder, **(rom_loader.identity() if rom_loader else {}) | setup)
        self._loader = rom_loader
        self._port_folder = Path(tempfile.mkdtemp(prefix="motesim-"))
        self.port = str(self._port_folder / "tty")
        self._cable: Cable | None = None
        self._chip: Chip | None = None
        self._cut_at: int | None = None
        self._cutting = False
        self._console = bytearray()
        self._console_grew = threading.Condition()
        # Only the board's thread touches the cable and the chip. Others hand it requests.
        self._requests: queue.SimpleQueue[tuple[Callable[[], None], Future[None]]]
        self._requests = queue.SimpleQueue()
        self._bell, self._bell_push = socket.socketpair()
        self._open = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        self.power_on()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def power_on(self) -> None:
        self._request(self._power_on)

    def cut_power(self) -> None:
        """Pull the cable: the program stops dead and the port vanishes."""
        self._request(self._cut_power)

    def cut_power_after(self, commands: int | None) -> None:
        """Let this many more commands run, and pull the cable on the next. None calls it off."""
        self._cut_at = None if commands is None else self.commands + commands

    def press_reset(self) -> None:
        self._request(self._boot)

    def take_console(self) -> bytes:
        """What the board has printed since it was last taken, whether or not a host read it."""
        with self._console_grew:
            taken = bytes(self._console)
            self._console.clear()
        return taken

    def wait_for(self, text: bytes, timeout_seconds: float = 20.0) -> bytes:
        """Take the console up to the end of `text`, once that has been printed."""
        with self._console_grew:
            if not self._console_grew.wait_for(lambda: text in self._console, timeout_seconds):
                raise TimeoutError(f"no {text!r} from the board: {bytes(self._console[-2000:])!r}")
            taken = bytes(self._console[: self._console.index(text) + len(text)])
            del self._console[: len(taken)]
        return taken

    def close(self) -> None:
        if self._open:
            self._request(self._shut_down)
            self._thread.join()
            self._bell.close()
            self._bell_push.close()
            self._port_folder.rmdir()

    def _request(self, action: Callable[[], None]) -> None:
        done: Future[None] = Future()
        self._requests.put((action, done))
        self._bell_push.send(b"!")
        done.result(timeout=30)

    def _serve(self) -> None:
        while self._open:
            handlers: dict[int, Callable[[], None]] = {self._bell.fileno(): self._serve_request}
            timeout = 60.0
            if self._chip:
                timeout = min(timeout, max(0.0, self._chip.deadline() - time.monotonic()))
                if self._chip.interpreter:
                    handlers[self._chip.interpreter.event_fd] = self._chip.pass_events
                    handlers[self._chip.interpreter.output_fd] = self._chip.pass_output
            if self._cable:
                handlers[self._cable.fd] = self._receive
            interpreter = self._chip and self._chip.interpreter
            ready = select.select(list(handlers), [], [], timeout)[0]
            for fd in ready:
                handlers[fd]()
                if self._cutting or interpreter is not (self._chip and self._chip.interpreter):
                    break  # the other descriptors may have been closed
            if self._cutting:
                self._cut_power()
            if self._chip:
                self._chip.pass_time()

    def _serve_request(self) -> None:
        self._bell.recv(1)
        action, done = self._requests.get()
        try:
            action()
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    def _receive(self) -> None:
        if self._cable is None:
            return
        data = self._cable.receive()
        if self._loader and self._loader.wakes_on(data):
            self._stop_chip()
        if self._loader and self._loader.listening:
            self._cable.send(self._loader.receive(data))
            if self._loader.take_erased():
                shutil.rmtree(self.folder)
                self.folder.mkdir()
            if self._loader.listening:
                return
            self._boot()
            data = self._loader.unread
        if self._chip:
            self._chip.receive(data)
        elif self._loader and self._loader.woken_by_sync:
            self._boot()  # with nothing to boot, a chip says so over and over

    def _send(self, data: bytes) -> None:
        if self._cable and data:
            self._cable.send(data)
            with self._console_grew:
                self._console += data
                del self._console[:-_CONSOLE_BYTES]
                self._console_grew.notify_all()

    def _may_run(self) -> bool:
        self._cutting = self.commands == self._cut_at
        self.commands += not self._cutting
        return not self._cutting

    def _power_on(self) -> None:
        if self._cable is None:
            self._cable = Cable(Path(self.port))
            if not (self._loader and self._loader.listening):
                self._boot()

    def _boot(self) -> None:
        self._stop_chip()
        if self._loader:
            self._loader.listening = False
            if not self._loader.holds_micropython():
                self._send(b"invalid header: 0xffffffff\r\n")
                return
        if self._cable:
            self._chip = Chip(self._setup, self._send, self._may_run, self.resets)
            self._chip.pass_time()

    def _stop_chip(self) -> None:
        if self._chip:
            self._chip.halt()
        self._chip = None

    def _cut_power(self) -> None:
        self._stop_chip()
        cable, self._cable, self._cut_at, self._cutting = self._cable, None, None, False
        if cable:
            cable.pull()

    def _shut_down(self) -> None:
        self._cut_power()
        self._open = False
