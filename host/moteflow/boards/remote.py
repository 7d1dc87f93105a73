"""Talking to MicroPython through mpremote's command line, the only stable interface that it has."""

import json
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass, replace

from moteflow.errors import MoteflowError, require
from moteflow.gateway.ports import PortError, close_port, open_port
from moteflow.gateway.restarts import crash_advice, is_load_failure
from moteflow.site.profiles import Profile, profile_for_chip

OLDEST_VERSION = (1, 24, 0)  # the first with native code on the C3 and C6
MPY_VERSION = (6, 3)  # what our mpy-cross writes
ANSWER_SECONDS = 15.0

_ATTEMPT_SECONDS = 5.0
_SETTLING_SECONDS = 1.5
_PROMPT_SECONDS = 6.0
_ARCHITECTURES = dict(
    enumerate(
        "x86 x64 armv6 armv6m armv7m armv7em armv7emsp armv7emdp xtensa xtensawin rv32imc".split(),
        start=1,
    )
)
_MARK = "moteflow-board "
_QUERY = f"""
import binascii, json, machine, os, sys
try:
    import network
    mac = network.WLAN(0).config("mac")
except Exception:
    mac = machine.unique_id()
about = sys.implementation
print("\\n{_MARK}" + json.dumps([about.name, about.version[:3], getattr(about, "_mpy", 0),
    os.uname().machine, binascii.hexlify(mac, ":").decode()]))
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
    settling: tuple[str, ...] = ()  # mpremote commands with which to begin on this port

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


def run_mpremote(port: str, *arguments: str, timeout_seconds: float = 30.0) -> str:
    """Run `mpremote connect PORT ARGUMENTS...`, and return what it printed."""
    require("mpremote", "boards")
    device = os.path.realpath(port) if os.path.islink(port) else port
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "mpremote", "connect", f"port:{device}", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout_seconds,
        )
    except subprocess.TimeoutExpired:
        raise NoAnswer(
            f"the board on {port} did not finish within {timeout_seconds:g} s. "
            "Press its RESET button and try again."
        ) from None
    output = done.stdout.decode(errors="replace").replace("\r\n", "\n")
    if done.returncode:
        raise _failure(port, output, done.stderr.decode(errors="replace"))
    return output


def _failure(port: str, output: str, errors: str) -> MoteflowError:
    if "failed to access" in errors:
        close_port(open_port(port))  # mpremote does not say why; this raises with the reason
    if "failed to access" in errors or "Traceback" in errors or "mpremote: timeout" in errors:
        return NoAnswer(f"lost the board on {port}. Check its cable, and try again.")
    reason = (errors.strip() or output.strip() or "no reason given").splitlines()[-1]
    advice = f" {crash_advice(reason)}" if is_load_failure(reason) else ""
    return BoardError(f"the board on {port} failed: {reason.rstrip('.')}.{advice}", output + errors)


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
    except OSError:
        raise PortError(f"lost the board on {port}. Check its cable, and try again.") from None
    finally:
        close_port(connection)
    return False


def query_board(port: str, wait_seconds: float | None = None, watchdog_ms: int = 0) -> BoardInfo:
    """Ask what a board is. This stops its program, and leaves a started watchdog running.

    With `watchdog_ms`, the watchdog is started, or given that long.
    """
    deadline = time.monotonic() + (ANSWER_SECONDS if wait_seconds is None else wait_seconds)
    hold = f"import machine; machine.WDT(timeout={watchdog_ms}).feed()" if watchdog_ms else ""
    settling: tuple[str, ...] = ()
    while (left := deadline - time.monotonic()) > 0:
        seconds = min(left, _ATTEMPT_SECONDS + (_SETTLING_SECONDS if settling else 0))
        try:
            output = run_mpremote(port, *settling, "exec", hold + _QUERY, timeout_seconds=seconds)
            return replace(_parse(port, output), settling=settling)
        except NoAnswer:
            # Opening the port restarts some boards, which then miss what is sent at once.
            settling = ("sleep", str(_SETTLING_SECONDS))
            time.sleep(0.1)
    raise NoAnswer(
        f"no MicroPython answers on {port}. Press the board's RESET button and try again, "
        "or install MicroPython with 'moteflow flash'."
    )


def _parse(port: str, output: str) -> BoardInfo:
    try:
        name, version, mpy, machine, mac = json.loads(output.partition(_MARK)[2].partition("\n")[0])
    except ValueError:
        raise NoAnswer(f"the answer from {port} was garbled.") from None
    if name != "micropython":
        raise MoteflowError(f"the board on {port} runs {name}. Run 'moteflow flash'.")
    return BoardInfo(port, tuple(version), mpy, machine, mac)


def check_compatible(board: BoardInfo, architecture: str | None = None) -> None:
    """Refuse a board that cannot load our .mpy files, or those compiled for `architecture`."""
    if board.version < OLDEST_VERSION:
        problem = "is too old: moteflow needs {}.{} or later".format(*OLDEST_VERSION)
    elif board.mpy_version != MPY_VERSION:
        problem = "loads .mpy version {}.{}, not {}.{}".format(*board.mpy_version, *MPY_VERSION)
    elif board.architecture is None:
        problem = "was built without native code"
    elif architecture not in (None, board.architecture):
        raise MoteflowError(
            f"the board on {board.port} runs {board.architecture} code, not {architecture}. "
            f"Check --port, or set the node's board to '{board.chip}'."
        )
    else:
        return
    raise MoteflowError(
        f"MicroPython {board.version_text} on {board.port} {problem}. Run 'moteflow flash'."
    )
