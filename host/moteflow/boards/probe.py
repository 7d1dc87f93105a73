"""Prints the firmware modules that the node.json in the current folder needs.

It runs main.py until the node is built, and sees what was loaded. To that it adds what is imported
inside functions that have not run yet. It changes the interpreter, so it has a process of its own.
"""

import ast
import gc
import runpy
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import Any

from moteflow.paths import MAIN_PY
from motesim.install import install
from motesim.sources import firmware_sources
from motesim.wifi import Surroundings, Wifi

_SOURCES = firmware_sources()


class _Built(BaseException):
    pass


class _AnyHardware:
    """Takes any call, so that a board needs no more than its profile."""

    def __getattr__(self, name: str) -> "_AnyHardware":
        if name == "feed":  # main.py first feeds the watchdog once the node is built
            raise _Built
        return self

    def memory(self, *_: Any) -> bytes:
        return b""

    def __call__(self, *_: Any, **__: Any) -> "_AnyHardware":
        return self


def source_of(module: str) -> Path | None:
    base = Path(*module.split("."))
    return _SOURCES.get(base / "__init__.py") or _SOURCES.get(base.with_suffix(".py"))


def _build_node() -> set[tuple[str, str]]:
    """Returns the file and name of each function that ran."""
    ran = set()

    def note(frame: FrameType, event: str, _: Any) -> None:
        ran.add((frame.f_code.co_filename, frame.f_code.co_qualname))

    def fail(error: Exception) -> None:
        raise error

    install()
    Wifi.current = Wifi(bytes(6), Surroundings())
    sys.modules.update(machine=_AnyHardware(), select=_AnyHardware())  # type: ignore[call-overload]
    vars(time).update(ticks_ms=lambda: 0)
    vars(gc).update(mem_alloc=lambda: 0, threshold=lambda _: None)
    vars(sys).update(print_exception=fail)
    sys.settrace(note)
    try:
        runpy.run_path(str(MAIN_PY))
    except _Built:
        sys.settrace(None)
    return ran


def _imports(node: ast.AST, scope: str, backend: str) -> Iterator[tuple[str, str]]:
    """Each name that may be a module, with the function or class in which it is imported."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "False":
        return
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        scope = f"{scope}.{node.name}".lstrip(".")
    elif isinstance(node, ast.Import):
        yield from ((alias.name, scope) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((f"{node.module}.{alias.name}", scope) for alias in node.names)
    elif isinstance(node, ast.Call) and node.args and isinstance(node.args[-1], ast.Constant):
        package = {"load": "", "part": backend}.get(ast.unparse(node.func).rpartition(".")[2])
        if package is not None:
            yield package + str(node.args[-1].value), scope
    for child in ast.iter_child_nodes(node):
        yield from _imports(child, scope, backend)


def needed_modules() -> list[str]:
    ran = _build_node()
    needed = {name for name in sys.modules if name.partition(".")[0] == "mote"}
    backend = "mote.backends.ulab." if "mote.backends.ulab" in needed else "mote.backends.fixed."
    unread = list(needed)
    while unread:
        module = unread.pop()
        source = source_of(module)
        assert source
        loaded_from = getattr(sys.modules.get(module), "__file__", None)
        for name, scope in _imports(ast.parse(source.read_bytes()), "", backend):
            if name.startswith("mote.") and (loaded_from, scope or "<module>") not in ran:
                parts = name.split(".")
                found = {".".join(parts[:depth]) for depth in range(2, len(parts) + 1)}
                found = set(filter(source_of, found - needed))
                needed |= found
                unread += found
    return sorted(needed)


if __name__ == "__main__":
    print("\n".join(str(source_of(module)) for module in needed_modules()))
