"""The kernels as the ESP32-C3's machine code in an emulator, and the rest as plain Python."""

from importlib.util import find_spec
from pathlib import Path

from motesim.launch.checked import routed_command


def missing() -> str | None:
    if find_spec("unicorn") is None or find_spec("mpy_cross") is None:
        return 'the RV32 emulator is not installed. In a checkout, run: pip install ".[rv32]"'
    return None


def command(module: str, arguments: list[str], folder: Path, heap_bytes: int) -> list[str]:
    return routed_command("from motesim.viper.chip import Chip", "Chip().runner", module, arguments)
