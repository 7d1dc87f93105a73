"""The two ways in which a command fails without a traceback."""

import importlib
import sys
from types import ModuleType


class MoteflowError(Exception):
    """A failure whose message tells the user what to do. Exit status 1."""


class InputError(MoteflowError):
    """A bad file, setting or option. Exit status 2."""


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
