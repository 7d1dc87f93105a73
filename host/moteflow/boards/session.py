"""A board whose program is stopped while we copy files to it and run scripts on it."""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from moteflow.boards import remote
from moteflow.boards.on_board import script
from moteflow.errors import MoteflowError, warn

# If the computer goes away, the watchdog restarts the board's node after this long.
_HOLD_MS = 60_000
_STEP_BYTES = 4096  # of source, which the board compiles in one piece
_PIECE_BYTES = 1536
_BLOCK_BYTES = 4096


@dataclass(frozen=True)
class Inventory:
    digests: dict[str, str]  # of the files that a deploy manages
    node: dict[str, Any]  # site_tag, config_tag and role; empty if no node is installed
    ulab: str  # as ulab_check.py reads it
    free_bytes: int
    top_names: list[str]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def copy_steps(files: Mapping[str, bytes]) -> list[str]:
    """Steps that write the files, and read each back."""
    calls = []
    for path, content in files.items():
        for at in range(0, len(content) or 1, _PIECE_BYTES):
            text = base64.b64encode(content[at : at + _PIECE_BYTES])
            calls.append(f"put({path!r}, {text!r}, {'ab' if at else 'wb'!r})\n")
        calls.append(f"verify({path!r}, {digest(content)!r})\n")
    steps = [""]
    for call in calls:
        if len(steps[-1]) + len(call) > _STEP_BYTES:
            steps.append("")
        steps[-1] += call
    return steps


class Session:
    def __init__(self, connection: remote.Connection) -> None:
        self._connection = connection
        self._hold_watchdog()
        self.board = connection.query()

    def run(self, *steps: str, patience_seconds: float = _HOLD_MS / 1000) -> str:
        """Run steps after a soft reset, with on_board/files.py. Returns what they printed."""
        hold = f"hold_watchdog({round(patience_seconds * 1000)})\n"
        self._connection.interrupt()  # the last step may have been given up on
        self._hold_watchdog()
        self._connection.soft_reset()
        sources = [script("files"), *(hold + step for step in steps)]
        return "".join(self._connection.run(source, patience_seconds) for source in sources)

    def ask(self, *steps: str, patience_seconds: float = _HOLD_MS / 1000) -> Any:
        """As `run`, for steps of which one calls `answer`."""
        output = self.run(*steps, patience_seconds=patience_seconds)
        return remote.answer_in(output, self.board.port)

    def inventory(self) -> Inventory:
        """This also finishes or discards what an interrupted command left."""
        *facts, renamed = self.ask(script("describe_ulab"), "inventory(describe_ulab)")
        for name in renamed:
            warn(f"moteflow needs the name of a folder on the board, which is now {name}.")
        return Inventory(*facts)

    def check_room(self, files: Mapping[str, bytes], inventory: Inventory) -> None:
        needed = sum(len(content) + _BLOCK_BYTES for content in files.values())
        if needed > inventory.free_bytes:
            raise MoteflowError(
                f"the board on {self.board.port} has {inventory.free_bytes // 1000} kB of flash "
                f"free, and needs {needed // 1000}. Delete files on it, or run 'moteflow flash'."
            )

    def _hold_watchdog(self) -> None:
        """A node's watchdog outlives a soft reset, and would end a slow boot.py."""
        self._connection.run(f"import machine; machine.WDT(timeout={_HOLD_MS}).feed()")


@contextmanager
def stopped(port: str) -> Iterator[Session]:
    """Whatever happens inside, the board is restarted afterwards."""
    with closing(remote.Connection(port)) as connection:
        connection.interrupt()
        try:
            yield Session(connection)
        finally:
            with suppress(MoteflowError):  # a native USB port vanishes as the chip restarts
                connection.interrupt()
                connection.start(script("restart"))
