"""How setup asks its questions, and runs the other commands."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from moteflow.errors import InputError, say

Answer = TypeVar("Answer")


def ask(question: str, read: Callable[[str], Answer], default: str = "") -> Answer:
    """Until `read` takes the answer without an InputError. Raises EOFError if input ends."""
    while True:
        print(question, f"[{default}] " * bool(default), end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline() if sys.stdin else ""
        if not line:
            raise EOFError
        try:
            return read(line.strip() or default)
        except InputError as error:
            say(f"  {error}")


def confirm(question: str, default: bool) -> bool:
    def read(answer: str) -> bool:
        if answer.lower() not in ("", "y", "yes", "n", "no"):
            raise InputError("Type y or n.")
        return answer[0] in "yY" if answer else default

    return ask(f"{question} [{'Y/n' if default else 'y/N'}]", read)


def run_command(command: ModuleType, site_path: Path | None = None, **options: Any) -> Any:
    """As from the command line, so that every other option has its default."""
    words = [str(site_path.absolute())] if site_path else []
    for name, value in options.items():
        if value is not None and value is not False:
            words.append(f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}"))
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return command.run(parser.parse_args(words, argparse.Namespace(json=False)))
