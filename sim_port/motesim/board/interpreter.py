"""One MicroPython process, which lives from a reset to the next."""

import fcntl
import json
import os
import signal
import struct
import subprocess
import termios
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from motesim.launch import micropython

STDIN_RING_BYTES = 260
_CTRL_C = b"\x03"
_BUSY_SECONDS = 1.0  # after which a program is taken to be in a loop


def _waiting(fd: int) -> int:
    return int(struct.unpack("i", fcntl.ioctl(fd, termios.FIONREAD, bytes(4)))[0])


def _drain(fd: int) -> bytes:
    count = _waiting(fd)
    return os.read(fd, count) if count else b""


class Interpreter:
    def __init__(self, settings: dict[str, Any], heap_bytes: int) -> None:
        self._stdin, self._keyboard = os.pipe()
        self.output_fd, stdout = os.pipe()
        self.event_fd, events = os.pipe()
        commands, command_fd = os.pipe()
        lifeline, self._lifeline = os.pipe()
        self._process = subprocess.Popen(
            micropython.interpreter()
            + ["-X", f"heapsize={heap_bytes}", str(Path(__file__).with_name("device.py"))]
            + [str(commands), str(events)],
            stdin=self._stdin,
            stdout=stdout,
            stderr=stdout,
            pass_fds=(commands, events, lifeline),
            start_new_session=True,
        )
        # If we die, this pipe closes and SIGIO ends the child, whose main.py might run for ever.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, self._process.pid)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        for fd in (stdout, events, commands, lifeline):
            os.close(fd)
        self._commands = open(command_fd, "wb", buffering=0)
        # Not as an argument: MicroPython dies on one of more than 255 bytes.
        self._commands.write(json.dumps(settings).encode() + b"\n")
        self._partial_event = b""
        self.number = 0  # of the latest command

    def run(self, kind: str, source: bytes) -> None:
        """Start some code ("exec", "single") or a "file". A "done" event follows."""
        self.number += 1
        header = json.dumps([self.number, kind, len(source)]).encode()
        try:
            self._commands.write(header + b"\n" + source)
        except BrokenPipeError:
            pass  # events() reports the crash

    def events(self) -> list[list[Any]]:
        """What has happened. Call it when event_fd is readable."""
        data = os.read(self.event_fd, 65536)
        if not data:
            return [["crashed"]]
        *lines, self._partial_event = (self._partial_event + data).split(b"\n")
        return [json.loads(line.decode(errors="replace")) for line in lines]

    def output(self) -> bytes:
        return _drain(self.output_fd).replace(b"\n", b"\r\n")

    def type(self, data: bytes) -> None:
        """Give input to the running program. What overflows the ring is lost, as on a UART."""
        if interrupts := _CTRL_C in data:
            self._await_rest()
        room = STDIN_RING_BYTES - _waiting(self._stdin)
        os.write(self._keyboard, data.replace(_CTRL_C, b"")[:room])
        if interrupts:
            self._process.send_signal(signal.SIGINT)

    def _await_rest(self) -> None:
        """The PC's MicroPython raises Ctrl-C from within the signal's handler. In a compile or an
        import, that can leave its table of names locked for good, which no chip does."""
        status, deadline = Path(f"/proc/{self._process.pid}/stat"), time.monotonic() + _BUSY_SECONDS
        with suppress(OSError):
            while status.read_text().rpartition(") ")[2][0] == "R" and time.monotonic() < deadline:
                time.sleep(0.001)

    def unread_input(self) -> bytes:
        return _drain(self._stdin)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._commands.close()
        for fd in (self._stdin, self._keyboard, self.output_fd, self.event_fd, self._lifeline):
            os.close(fd)
