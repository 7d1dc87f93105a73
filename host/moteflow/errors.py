"""How a command fails, or warns, without a traceback."""

import errno
import functools
import importlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType

OUT_OF_MEMORY = (
    "out of memory. Close other programs, or ask for less: a shorter file, or fewer steps, "
    "particles or nodes."
)

_NAMES_SHOWN = 6
# How Python, MicroPython, the loader, threads, Node and joblib say it.
_SIGNS_OF_NO_MEMORY = (
    "MemoryError", "annot allocate memory", "failed to map segment", "can't start new thread",
    "out of memory", "bad_alloc", "SIGKILL(-9)",
)  # fmt: skip

_listeners: list[list[str]] = []


class MoteflowError(Exception):
    """A failure whose message tells the user what to do. Exit status 1."""


class InputError(MoteflowError):
    """A bad file, setting or option. Exit status 2."""


def tells_of_no_memory(text: str) -> bool:
    return any(sign in text for sign in _SIGNS_OF_NO_MEMORY)


def is_out_of_memory(error: BaseException) -> bool:
    """Our own errors are not: they may quote a board that ran out of its memory."""
    if isinstance(error, OSError) and error.errno:
        return error.errno == errno.ENOMEM
    if isinstance(error, ImportError | OSError | RuntimeError):
        return tells_of_no_memory(str(error))
    return isinstance(error, MemoryError)


def listed(names: Iterable[str]) -> str:
    quoted = [f"'{name}'" for name in names]
    more = f" and {len(quoted) - _NAMES_SHOWN} more" if len(quoted) > _NAMES_SHOWN else ""
    return ", ".join(quoted[:_NAMES_SHOWN]) + more


def joined(words: Iterable[str], conjunction: str) -> str:
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def say(sentence: str) -> None:
    """To the user, and not to a program that reads the result."""
    print(sentence, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")
    for given in _listeners:
        given.append(message)


@contextmanager
def warnings_given() -> Iterator[list[str]]:
    """A list that grows with each warning."""
    _listeners.append([])
    try:
        yield _listeners[-1]
    finally:
        _listeners.pop()


warn_once = functools.cache(warn)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        if is_out_of_memory(error):
            raise
        raise MoteflowError(
            f"this needs the package '{module}'. Install moteflow again with its extra. In a "
            f'checkout, run: pip install ".[{extra}]"'
        ) from None
