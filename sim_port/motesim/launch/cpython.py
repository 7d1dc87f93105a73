"""The firmware under CPython, in a process of its own so that the stand-ins stay there.

Its kernels run as plain Python, in the tests' checking mode, as the ESP32-C3's machine code in an
emulator, or as that of the ESP32, S2 and S3 in qemu.
"""

import shutil
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

QEMU = "qemu-xtensa"


def entry_code(module: str, arguments: list[str]) -> str:
    return f"import {module}\n{module}.main({arguments!r})\n"


class Runtime(NamedTuple):
    kernels: str = ""  # code that sets `runner_of`, for motesim.viper.routed
    missing: Callable[[], str | None] = lambda: None

    def command(self, module: str, arguments: list[str], folder: Path, heap: int) -> list[str]:
        code = entry_code(module, arguments)
        if self.kernels:
            imports = f"from motesim.viper import routed\n{self.kernels}\n"
            code = f"{imports}with routed(runner_of):\n    exec({code!r})\n"
        return [sys.executable, "-P", "-u", "-c", code]


def _missing_for_rv32() -> str | None:
    if find_spec("unicorn") is None or find_spec("mpy_cross") is None:
        return 'the RV32 emulator is not installed. In a checkout, run: pip install ".[rv32]"'
    return None


def _missing_for_xtensa() -> str | None:
    if sys.platform != "linux":
        return f"the xtensa runtime needs {QEMU}, which runs on Linux only. Use --runtime rv32."
    if shutil.which(QEMU) is None:
        return f"{QEMU} is not on PATH. On Debian or Ubuntu, run: sudo apt-get install qemu-user"
    if find_spec("mpy_cross") is None:
        return 'mpy-cross is not installed. In a checkout, run: pip install ".[boards]"'
    return None


_EMULATED = "import motesim.viper.{0}; runner_of = motesim.viper.{0}.{1}().runner"
ON_CPYTHON = {
    "cpython": Runtime(),
    "checked": Runtime("from motesim.viper import checked as runner_of"),
    "rv32": Runtime(_EMULATED.format("chip", "Chip"), _missing_for_rv32),
    "xtensa": Runtime(_EMULATED.format("xtensa.chip", "XtensaChip"), _missing_for_xtensa),
}
