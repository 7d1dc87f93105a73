"""What a command may ask of the rehearsal in which it runs. `moteflow rehearse` answers.

A command is in a rehearsal only if it was started from one. It then sees no real board, and where
it asks the user to plug in a board or to go somewhere, it asks the rehearsal too.
"""

import json
import os
import socket
from functools import cache
from pathlib import Path
from typing import Any

from moteflow.errors import InputError, MoteflowError, say

VARIABLE = "MOTEFLOW_REHEARSAL"  # its private folder, which holds these:
SOCKET, PORTS, FILES = "requests", "usb", "files"

_ANSWER_SECONDS = 60.0


def folder() -> Path | None:
    named = os.environ.get(VARIABLE)
    return Path(named) if named else None


def request(what: str, **details: Any) -> Any:
    """The answer of a method of RehearsedRoom. Outside a rehearsal, None."""
    if (own := folder()) is None:
        return None
    try:
        with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as replies:
            connection.settimeout(_ANSWER_SECONDS)
            connection.connect(str(own / SOCKET))
            connection.sendall(json.dumps([what, details]).encode() + b"\n")
            error, answer = json.loads(replies.readline())
    except (OSError, ValueError):
        raise MoteflowError(
            "this command was started in a rehearsal, which has ended. Open a new terminal, or "
            f"unset {VARIABLE}."
        ) from None
    _announce(own)
    if error:
        raise InputError(error)
    return answer


def check_port(port: str) -> None:
    own = folder()
    if own and Path(port).parent != own / PORTS:
        raise InputError(
            f"{port} is no simulated board, and this is a rehearsal. Leave --port out, or end the "
            "rehearsal with 'exit'."
        )


def check_file(path: Path) -> None:
    """So that no simulated board's MAC or readings get into the files of a real room."""
    own = folder()
    if own and not path.resolve().is_relative_to((own / FILES).resolve()):
        raise InputError(
            f"{path} is outside the rehearsal's folder, and may belong to a real room. Work on a "
            f"copy in {own / FILES}, or end the rehearsal with 'exit'."
        )


@cache
def _announce(_: Path) -> None:
    say("This is a rehearsal: the boards are simulated.")
