"""How a command fails, or warns, without a traceback."""

import importlib
import sys
from collections.abc import Iterable
from types import ModuleType

_NAMES_SHOWN = 6


class MoteflowError(Exception):
    """A failure whose message tells the user what to do. Exit status 1."""


class InputError(MoteflowError):
    """A bad file, setting or option. Exit status 2."""


def listed(names: Iterable[str]) -> str:
    quoted = [f"'{name}'" for name in names]
    more = f" and {len(quoted) - _NAMES_SHOWN} more" if len(quoted) > _NAMES_SHOWN else ""
    return ", ".join(quoted[:_NAMES_SHOWN]) + more


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MoteflowError(
            f"this needs the package '{module}'. In a moteflow checkout, run: "
            f'pip install ".[{extra}]"'
        ) from None
