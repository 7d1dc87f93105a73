"""One boot of a mote's MicroPython, in a process that it shares with other motes.

Scripts run from the flash. A module of mote.board runs from the firmware's source, but afresh for
each boot, on this mote's hardware, and only if the flash has its compiled file. The rest of the
firmware does no I/O, and is shared.
"""

import builtins
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from motesim.flashed.flash import Flash

_MPY_X64 = 6 | 3 << 8 | 2 << 10


class Program:
    def __init__(self, flash: Flash, hardware: dict[str, Any], uart: Any) -> None:
        """`hardware` has stand-ins for modules, by name."""
        self.modules: dict[str, Any] = {}
        self.on_import: Callable[[ModuleType], None] = lambda module: None
        self._flash = flash
        system = SimpleNamespace(
            modules=self.modules,
            implementation=SimpleNamespace(version=(1, 27, 0), _mpy=_MPY_X64),
            stdin=SimpleNamespace(buffer=uart),
            stdout=uart,
            print_exception=lambda e: uart.write(f"{type(e).__name__}: {e}\n".encode()),
        )
        self.hardware = hardware | {"sys": system}
        self._builtins = vars(builtins) | {
            "__import__": self._import,
            "open": flash.open,
            "exec": self._exec,
            "print": lambda text: uart.write(f"{text}\n".encode()),
        }

    def run_main(self) -> None:
        with self._flash.open("main.py") as file:
            self.run(file.read())

    def run(self, source: str) -> None:
        self._exec(source, {"__name__": "__main__"})

    def _exec(self, source: str | CodeType, names: dict[str, Any]) -> None:
        names["__builtins__"] = self._builtins
        exec(source, names)

    def _import(self, name: str, *rest: Any) -> Any:
        if name in self.hardware:
            return self.hardware[name]
        if name == "ulab":
            raise ImportError("no module named 'ulab'")
        if not name.startswith("mote.board"):
            return builtins.__import__(name, *rest)
        if name not in self.modules:
            self._load(name)
        return self.modules[name]

    def _load(self, name: str) -> None:
        package, _, leaf = name.rpartition(".")
        parent = self._import(package)
        code = _code(name)
        is_package = code.co_filename.endswith("__init__.py")
        path = name.replace(".", "/") + ("/__init__.mpy" if is_package else ".mpy")
        if path not in self._flash.files:
            raise ImportError(f"no module named '{name}'")
        with self._flash.open(path, "rb") as file:
            if not file.read().startswith(b"M"):
                raise ValueError("incompatible .mpy file")
        module = ModuleType(name)
        self._exec(code, vars(module))
        self.modules[name] = module
        if parent is not sys.modules["mote"]:
            setattr(parent, leaf, module)
        self.on_import(module)


@cache
def _code(name: str) -> CodeType:
    spec = find_spec(name)
    assert spec and spec.origin
    return compile(Path(spec.origin).read_bytes(), spec.origin, "exec")
