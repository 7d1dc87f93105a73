"""The firmware as plain Python, in a process of its own so that the stand-ins stay there."""

import sys
from pathlib import Path

from motesim.launch import entry_code


def missing() -> str | None:
    return None


def command(module: str, arguments: list[str], folder: Path, heap_bytes: int) -> list[str]:
    return [sys.executable, "-P", "-u", "-c", entry_code(module, arguments)]
