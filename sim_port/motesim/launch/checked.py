"""For tests: the firmware as plain Python, with every kernel in the checking mode."""

import sys
from pathlib import Path

from motesim.launch import entry_code


def missing() -> str | None:
    return None


def command(module: str, arguments: list[str], folder: Path, heap_bytes: int) -> list[str]:
    return routed_command("", "checked", module, arguments)


def routed_command(imports: str, runner_of: str, module: str, arguments: list[str]) -> list[str]:
    code = f"from motesim.viper import checked, routed\n{imports}\n"
    code += f"with routed({runner_of}):\n    exec({entry_code(module, arguments)!r})\n"
    return [sys.executable, "-P", "-u", "-c", code]
