"""Talking to MicroPython's raw REPL, through mpremote's transport.

mpremote does not promise that class, so its version is pinned. Its command line would open the port
anew for each command, and native USB can stall on that in MicroPython 1.27 and 1.28.
"""

import io
import json
import re
import struct
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

from moteflow.errors import MoteflowError, require
from moteflow.gateway.ports import PORT_FAILURES, SLEEPER_ADVICE, PortError, close_port, open_port
from moteflow.gateway.restarts import crash_advice, is_load_failure
from moteflow.site.profiles import Profile, profile_for_chip

OLDEST_VERSION = (1, 24, 0)  # the first with native code on the C3 and C6
MPY_VERSION = (6, 3)  # what our mpy-cross writes
ANSWER_SECONDS = 15.0

_ATTEMPT_SECONDS = 2.0
_SLEEP_SECONDS, _KNOCK_SECONDS = 5.0, 0.03
_BOOT_PY_SECONDS = 30.0
_SILENCE_SECONDS = 10.0  # in the middle of the protocol
_PROMPT_SECONDS = 6.0
_ARCHITECTURES = dict(
    enumerate(
        "x86 x64 armv6 armv6m armv7m armv7em armv7emsp armv7emdp xtensa xtensawin rv32imc".split(),
        start=1,
    )
)
ANSWER_MARK = "moteflow-answer "  # as on_board/files.py prints it too
_QUERY = f"""
import binascii, json, machine, os, sys
try:
    import network
    mac = network.WLAN(0).config("mac")
except Exception:
    mac = machine.unique_id()
try:
    from esp32 import idf_heap_info
    inner, whole = (sum(r[1] for r in idf_heap_info(kind)) for kind in (0x804, 4))
except Exception:
    inner = whole = 0
about = sys.implementation
print("\\n{ANSWER_MARK}" + json.dumps([about.name, about.version[:3], getattr(about, "_mpy", 0),
    os.uname().machine, binascii.hexlify(mac, ":").decode(), inner, whole - inner]))
"""


class NoAnswer(MoteflowError):
    """Nothing on the port speaks MicroPython's raw REPL, or it stopped doing so."""


class BoardError(MoteflowError):
    """The board answered, and the command failed. `output` holds all that was printed."""

    def __init__(self, message: str, output: str) -> None:
        super().__init__(message)
        self.output = output


@dataclass(frozen=True)
class BoardInfo:
    port: str
    version: tuple[int, ...]
    mpy: int  # sys.implementation._mpy
    machine: str  # such as "Generic ESP32S3 module with ESP32S3"
    mac: str
    ram: tuple[int, int] | None = None  # free bytes of the system's heap, and of PSRAM

    @property
    def version_text(self) -> str:
        return ".".join(map(str, self.version))

    @property
    def mpy_version(self) -> tuple[int, int]:
        return self.mpy & 0xFF, self.mpy >> 8 & 3

    @property
    def architecture(self) -> str | None:
        """What to give `mpy-cross -march=`; None if the build runs no native code."""
        return _ARCHITECTURES.get(self.mpy >> 10 & 15)

    @property
    def chip(self) -> str:
        """Such as "esp32c3", whatever package the board's maker names."""
        processor = self.machine.rpartition(" with ")[2].lower()
        match = re.match(r"esp32-?([schp][1-9]\d?)?", processor)
        return f"esp32{match[1] or ''}" if match else processor

    @property
    def profile(self) -> Profile:
        profile = profile_for_chip(self.chip)
        if profile is None:
            raise MoteflowError(
                f"the board on {self.port} is a '{self.machine}', which has no profile. "
                "Use another board, or add a profile as boards/README.md describes."
            )
        return profile


class Connection:
    """To a board whose program is stopped, until `close`."""

    def __init__(self, port: str) -> None:
        self.port = port
        library = require("mpremote.transport_serial", "boards")
        self._silence = library.TransportError
        try:
            self._transport = library.SerialTransport(port, timeout=_SILENCE_SECONDS)
        except (self._silence, ValueError, *PORT_FAILURES):
            close_port(open_port(port))  # mpremote does not say why; this raises with the reason
            raise self._lost() from None
        with suppress(*PORT_FAILURES):  # the first use tells
            self._transport.serial.write_timeout = _SILENCE_SECONDS

    def interrupt(self, wait_seconds: float | None = None) -> None:
        """Stops whatever runs. Opening the port restarts some boards, which miss the first try."""
        deadline = time.monotonic() + (ANSWER_SECONDS if wait_seconds is None else wait_seconds)
        while (left := deadline - time.monotonic()) > 0:
            with self._guarded(), suppress(self._silence):
                self._transport.enter_raw_repl(False, min(left, _ATTEMPT_SECONDS))
                self._transport.serial.write(b"pass\x04")  # to skip late answers to earlier tries
                self._transport.read_until(1, b"OK\x04\x04", None, None, _SILENCE_SECONDS)
                return
            with self._guarded():
                self._catch_awake(min(deadline, time.monotonic() + _SLEEP_SECONDS))
        raise NoAnswer(
            f"no MicroPython answers on {self.port}. Press the board's RESET button and try again. "
            f"{SLEEPER_ADVICE} A new board needs 'moteflow flash', which erases everything on it."
        )

    def _catch_awake(self, deadline: float) -> None:
        """A sleeping tag takes a Ctrl-C only in the moment for which it wakes."""
        serial = self._transport.serial
        while time.monotonic() < deadline and not serial.in_waiting:
            serial.write(b"\x03")
            time.sleep(_KNOCK_SECONDS)

    def soft_reset(self) -> None:
        """This runs boot.py, but not main.py."""
        with self._guarded():
            self._transport.serial.write(b"\x04")
            for text in (b"soft reboot\r\n", b"raw REPL; CTRL-B to exit\r\n"):
                heard = self._transport.read_until(1, text, None, None, _BOOT_PY_SECONDS)
                if not heard.endswith(text):
                    raise MoteflowError(
                        f"MicroPython runs on {self.port}, but its boot.py does not end within "
                        f"{_BOOT_PY_SECONDS:g} s. Shorten it, or move it off the board."
                    )

    def start(self, source: str) -> None:
        with self._guarded():
            self._transport.exec_raw_no_follow(source)

    def run(self, source: str, patience_seconds: float = _SILENCE_SECONDS) -> str:
        """Returns what it printed."""
        self.start(source)
        with self._guarded():
            try:
                streams = self._transport.follow(patience_seconds)
            except self._silence:
                raise NoAnswer(
                    f"the board on {self.port} did not finish within {patience_seconds:g} s. "
                    "Press its RESET button and try again."
                ) from None
        output, error = (data.decode(errors="replace").replace("\r\n", "\n") for data in streams)
        if reason := error.strip().rpartition("\n")[2]:
            advice = f" {crash_advice(reason)}" if is_load_failure(reason) else ""
            message = f"the board on {self.port} failed: {reason.rstrip('.')}.{advice}"
            raise BoardError(message, output + error)
        return output

    def query(self) -> BoardInfo:
        self.soft_reset()
        return _parse(self.port, self.run(_QUERY))

    def close(self) -> None:
        close_port(self._transport.serial)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                yield
        except (self._silence, struct.error, *PORT_FAILURES):
            raise self._lost() from None

    def _lost(self) -> NoAnswer:
        return NoAnswer(f"lost the board on {self.port}. Check its cable, and try again.")


def shows_prompt(port: str) -> bool:
    """Whether MicroPython is there, sooner than `query_board` can deny it. Stops its program."""
    deadline, heard = time.monotonic() + _PROMPT_SECONDS, b""
    connection = open_port(port, 0.1)
    try:
        # The last is what the ROM says of an empty flash.
        while time.monotonic() < deadline and b"invalid header" not in heard:
            connection.write(b"\r\x03\x02")  # Ctrl-B asks for the banner
            heard = heard[-200:] + connection.read(4096)
            if b"MicroPython " in heard and b">>> " in heard:
                return True
    except PORT_FAILURES:
        raise PortError(f"lost the board on {port}. Check its cable, and try again.") from None
    finally:
        close_port(connection)
    return False


def query_board(port: str, wait_seconds: float | None = None) -> BoardInfo:
    """Ask what a board is. This stops its program, and leaves a started watchdog running."""
    with closing(Connection(port)) as connection:
        connection.interrupt(wait_seconds)
        return connection.query()


def answer_in(output: str, port: str) -> Any:
    try:
        return json.loads(output.partition(ANSWER_MARK)[2].partition("\n")[0])
    except ValueError:
        raise NoAnswer(f"the answer from {port} was garbled. Check the cable.") from None


def _parse(port: str, output: str) -> BoardInfo:
    name, version, mpy, machine, mac, system_bytes, psram_bytes = answer_in(output, port)
    if name != "micropython":
        raise MoteflowError(f"the board on {port} runs {name}. Run 'moteflow flash'.")
    return BoardInfo(port, tuple(version), mpy, machine, mac, (system_bytes, psram_bytes))


def check_compatible(board: BoardInfo) -> None:
    """Refuse a board that cannot load our .mpy files."""
    if board.version < OLDEST_VERSION:
        problem = "is too old: moteflow needs {}.{} or later".format(*OLDEST_VERSION)
    elif board.mpy_version != MPY_VERSION:
        problem = "loads .mpy version {}.{}, not {}.{}".format(*board.mpy_version, *MPY_VERSION)
    elif board.architecture is None:
        problem = "was built without native code"
    else:
        return
    raise MoteflowError(
        f"MicroPython {board.version_text} on {board.port} {problem}. Run 'moteflow flash'."
    )
