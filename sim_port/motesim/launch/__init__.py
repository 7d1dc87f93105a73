"""Starts a module's `main(arguments)` on one of the runtimes. Unlike the rest, this is host code.

Each runtime has:
    missing() -> str | None     what to install, if it is not there
    command(module, arguments, folder, heap_bytes) -> list[str]
`folder` is an empty scratch folder that outlives the process, for any build that it needs.
"""

import importlib
from typing import Any

from motesim.launch.cpython import ON_CPYTHON

RUNTIMES = ("cpython", "micropython", "wasm", "rv32", "xtensa")


def launcher(runtime: str) -> Any:
    return ON_CPYTHON.get(runtime) or importlib.import_module(f"motesim.launch.{runtime}")
