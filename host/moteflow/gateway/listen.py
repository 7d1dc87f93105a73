"""Keeps asking a node for its lines, across resets and a pulled cable."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from moteflow.errors import MoteflowError, warn
from moteflow.gateway import lines, restarts
from moteflow.gateway.ports import PortError, choose_port, close_port, find_ports, open_port

START_SECONDS = 20.0

_ASK_SECONDS = 0.5
_READ_SECONDS = 0.1
_RADIO_FAILURES = (restarts.NEVER_STARTS, restarts.CANNOT_SEND)

# Bytes as they come, at least every _READ_SECONDS and then maybe none; None while unplugged.
Chunks = Generator[bytes | None, None, None]
Request = bytes | Callable[[], bytes]  # or what gives it, each time that it is sent


def listen(port: str, request: Request, must_be_there: bool = True) -> Chunks:
    with closing(connections(port, _READ_SECONDS, must_be_there)) as opened:
        for connection in opened:
            yield from _exchange(connection, request) if connection else (None,)


def listen_when_there(named: str | None, request: Request) -> Chunks:
    """As `listen`, on the named port or the only board's. It says why it waits."""
    said = ""
    while True:
        try:
            yield from listen(choose_port(named), request)
        except PortError as error:  # only ever of the first opening
            if said != (said := str(error)):
                warn(f"{said} The monitor waits for it.")
        yield None
        time.sleep(_ASK_SECONDS)


def connections(port: str, read_seconds: float, must_be_there: bool) -> Generator[Any, None, None]:
    """The open port, and None while it is away. Take the next when one fails.

    With `must_be_there`, a port that cannot be opened at first is an error.
    """
    others = {found.device for found in find_ports()} - {port}
    was_usb = len(others) < len(find_ports())
    while True:
        try:
            connection = open_port(port, read_seconds)
        except PortError:
            if must_be_there:
                raise
            yield None
            time.sleep(2 * _READ_SECONDS)
            # A board that comes back may get another name.
            new = {found.device for found in find_ports()} - others
            port = new.pop() if was_usb and len(new) == 1 else port
            continue
        must_be_there = False
        try:
            yield connection
        finally:
            close_port(connection)
        yield None
        time.sleep(_READ_SECONDS)


def _exchange(connection: Any, request: Request) -> Chunks:
    ask_at = 0.0
    while True:
        try:
            if time.monotonic() >= ask_at:
                ask_at = time.monotonic() + _ASK_SECONDS
                connection.write(request() if callable(request) else request)
            data = connection.read(connection.in_waiting or 1)
        except OSError:
            return
        yield data


def await_start(port: str) -> lines.Identity:
    """What the node says of itself, once it runs and has sent a frame of full size."""
    reader, deadline = lines.LineReader(), time.monotonic() + START_SECONDS
    latest, gave_up = None, False
    with closing(listen(port, lines.ASK, must_be_there=False)) as chunks:
        while time.monotonic() < deadline and not gave_up:
            for line in reader.feed(next(chunks) or b""):
                if isinstance(line, lines.Identity):
                    if line.radio_started and line.sent_full_frame:
                        return line
                    latest, gave_up = line, line.stop_reason in _RADIO_FAILURES
                if isinstance(line, lines.Crash):
                    raise MoteflowError(
                        f"the node on {port} is installed, but fails as it starts: "
                        f"{line.summary}. {restarts.crash_advice(line.text)}"
                    )
    if latest and latest.radio_started:
        advice = restarts.stop_advice(restarts.CANNOT_SEND)
        if latest.status & lines.SHORT_OF_MEMORY:
            advice = (
                f"Wi-Fi has {latest.system_free_bytes} bytes. {restarts.SHORT_OF_MEMORY_ADVICE}"
            )
        raise MoteflowError(
            f"the node on {port} is installed, but cannot send a frame of full size. {advice}"
        )
    if latest:
        raise MoteflowError(
            f"the node on {port} is installed, but its radio does not start. "
            f"{restarts.stop_advice(restarts.NEVER_STARTS)}"
        )
    raise MoteflowError(
        f"the node on {port} is installed, but did not start within {START_SECONDS:g} s. Press "
        "the board's RESET button, and see that no boot.py on it runs for ever."
    )
