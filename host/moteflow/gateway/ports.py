"""Finding and opening a board's serial port, with a message for each way in which that fails."""

import errno
import platform
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from moteflow.errors import InputError, MoteflowError, require
from moteflow.gateway import rehearsal

CONSOLE_BAUD = 115_200
SLEEPER_ADVICE = "A tag that sleeps must be plugged in anew, with its battery off."

# What using a port raises once it has vanished. pyserial lets termios's own error through.
PORT_FAILURES: tuple[type[Exception], ...] = (OSError,)
if sys.platform != "win32":
    import termios

    PORT_FAILURES += (termios.error,)

# Espressif, the USB-serial bridges on its boards (Silicon Labs, WCH, FTDI, Prolific), and makers
# who put their own id on one (Arduino, Adafruit, SparkFun, Seeed).
_SILICON_LABS = 0x10C4
_USB_VENDORS = {0x303A, _SILICON_LABS, 0x1A86, 0x0403, 0x067B, 0x2341, 0x239A, 0x1B4F, 0x2886}


class PortError(MoteflowError):
    """The port is missing, busy or forbidden."""


@dataclass(frozen=True)
class Port:
    device: str
    description: str


def find_ports() -> list[Port]:
    """The USB serial ports that may be boards. None of them is opened."""
    if rehearsal.folder():
        return [Port(port, "simulated board") for port in rehearsal.request("ports")]
    found = require("serial.tools.list_ports", "boards").comports()
    ports = [Port(port.device, port.description) for port in found if port.vid in _USB_VENDORS]
    return sorted(ports, key=lambda port: port.device)


def choose_port(named: str | None) -> str:
    """The port that the user named, or else that of the only board attached."""
    if named is not None:
        if not named.strip():
            raise InputError("--port is empty. Name a port, or leave the option out.")
        rehearsal.check_port(named)
        return named
    ports = find_ports()
    if not ports:
        raise PortError(
            "no board found. Plug one in with a USB cable that carries data, not only power, "
            f"or name its port with --port. {SLEEPER_ADVICE}"
        )
    if len(ports) > 1:
        listing = "".join(f"\n  {port.device}  {port.description}" for port in ports)
        raise InputError(f"several boards are attached. Choose one with --port:{listing}")
    return ports[0].device


def open_port(port: str, timeout_seconds: float = 1.0) -> Any:
    """A pyserial port for our use alone, on which no read or write waits for ever."""
    serial = require("serial", "boards")
    try:
        settings = {"exclusive": True, "timeout": timeout_seconds, "write_timeout": 10}
        connection = serial.serial_for_url(port, CONSOLE_BAUD, do_not_open=True, **settings)
        if _raises_lines_unevenly(port):  # RTS without DTR would reset the board
            connection.dtr = connection.rts = False
            connection.open()
            connection.dtr = True
            connection.rts = True
        else:
            connection.open()
        return connection
    except ValueError as error:
        raise InputError(f"'{port}' is no serial port: {error}. Correct --port.") from None
    except OSError as error:
        raise PortError(_explain(port, error)) from None
    except PORT_FAILURES as error:
        raise PortError(_explain(port, OSError(*error.args))) from None


def _raises_lines_unevenly(port: str) -> bool:
    """As Windows' driver for the CP210x does, when the port is opened."""
    if platform.system() != "Windows":
        return False
    found = require("serial.tools.list_ports", "boards").comports()
    return any(p.device.lower() == port.lower() and p.vid == _SILICON_LABS for p in found)


def patiently(seconds: float, attempt: Callable[[], Any]) -> Any:
    """Its result, once the port is there. The last failure is raised."""
    deadline_s = time.monotonic() + seconds
    while True:
        try:
            return attempt()
        except PortError:
            if time.monotonic() > deadline_s:
                raise
            time.sleep(0.2)


def renamed(port: str, ports_before: set[str]) -> str:
    """An S2 or S3 restarts as another USB device, often under another name."""
    ports = {found.device for found in find_ports()}
    new = ports - ports_before
    return new.pop() if len(new) == 1 and ports_before - ports == {port} else port


def close_port(connection: Any) -> None:
    """Close without resetting the board, which dropping DTR before RTS would do."""
    try:
        connection.rts = False
        connection.dtr = False
    except PORT_FAILURES:
        pass  # it has no such lines, or is unplugged
    connection.close()


def _explain(port: str, error: OSError) -> str:
    # On Windows pyserial gives no errno, and "access denied" means that the port is in use.
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        others = ", ".join(found.device for found in find_ports())
        advice = f"There are boards on: {others}." if others else "Plug the board in."
        return f"there is no port {port}. {advice}"
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return (
            f"{port} is busy. Close the program that has it open, such as moteflow monitor, "
            "Thonny or a serial terminal."
        )
    if error.errno in (errno.EACCES, errno.EPERM):
        advice = "Ask for read and write access to it."
        if sys.platform == "linux":
            advice = (
                "Run 'sudo usermod -aG dialout $USER' (the group is uucp on Arch), "
                "then log in again."
            )
        return f"no permission to open {port}. {advice}"
    return f"cannot use {port} as a serial port: {error}. Check --port, and replug the board."
