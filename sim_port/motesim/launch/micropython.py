"""Real MicroPython, with the viper kernels compiled for this machine."""

import platform
import sys
from importlib.util import find_spec
from pathlib import Path

import mote
import motesim
from motesim.launch import entry_code

# Not "-m micropython_unix", which loses the exit status.
INTERPRETER = [sys.executable, "-Pc", "import sys, micropython_unix as m; sys.exit(m.main())"]


def missing() -> str | None:
    if find_spec("micropython_unix") is None:
        return 'real MicroPython is not installed. In a checkout, run: pip install ".[micropython]"'
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return "MicroPython compiles viper for x86-64 PCs only. Use --runtime cpython."
    return None


def command(module: str, arguments: list[str], folder: Path, heap_bytes: int) -> list[str]:
    # Only our two packages are put in reach: site-packages could shadow MicroPython's modules.
    for package in (mote, motesim):
        (folder / package.__name__).symlink_to(package.__path__[0])
    script = folder / "start.py"
    script.write_text(entry_code(module, arguments), encoding="utf-8")
    return [*INTERPRETER, "-X", f"heapsize={heap_bytes}", str(script)]
