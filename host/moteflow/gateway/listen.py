"""Keeps asking a node for its lines, across resets and a pulled cable."""

import time
from collections.abc import Callable, Generator
from contextlib import closing

from moteflow.errors import MoteflowError, warn
from moteflow.gateway import lines, restarts
from moteflow.gateway.cable import SerialCable
from moteflow.gateway.ports import PortError, choose_port

START_SECONDS = 20.0

_ASK_SECONDS = 0.5
_READ_SECONDS = 0.1
_RADIO_FAILURES = (restarts.NEVER_STARTS, restarts.CANNOT_SEND)

# Bytes as they come, at least every _READ_SECONDS and then maybe none; None while unplugged.
Chunks = Generator[bytes | None, None, None]
Request = bytes | Callable[[], bytes]  # or what gives it, each time that it is sent


def listen(port: str, request: Request, must_be_there: bool = True) -> Chunks:
    ask_at_s = 0.0
    with closing(SerialCable(port, _READ_SECONDS, must_be_there)) as cable:
        while True:
            if (data := cable.read()) is None:
                ask_at_s = 0.0
            elif cable.now_s() >= ask_at_s:
                ask_at_s = cable.now_s() + _ASK_SECONDS
                cable.write(request() if callable(request) else request)
            yield data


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


def await_start(port: str) -> lines.Identity:
    """What the node says of itself, once it runs and has sent a frame of full size."""
    reader, deadline = lines.LineReader(), time.monotonic() + START_SECONDS
    latest, gave_up = None, False
    with closing(listen(port, lines.ASK, must_be_there=False)) as chunks:
        while time.monotonic() < deadline and not gave_up:
            for line in reader.feed(next(chunks)):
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
