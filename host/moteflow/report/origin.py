"""Where a report comes from, and the notice on one that a later run failed to replace."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from html import escape
from pathlib import Path

from moteflow.errors import MoteflowError, warnings_given
from moteflow.files.output import write_file

_START = b'<!doctype html>\n<html lang="en" data-format='
_PLACE_OF_NOTICE = re.compile(rb'<main>\n(<section class="verdict bad outdated">.*\n)?')


@dataclass(frozen=True)
class Origin:
    command: str = "moteflow"
    files: Sequence[Path] = ()
    is_rehearsal: bool = False
    warnings: Sequence[str] = ()  # those that the terminal has shown so far

    def __str__(self) -> str:
        files = f", from {', '.join(map(str, self.files))}" if self.files else ""
        rehearsal = " This was a rehearsal, with simulated boards." * self.is_rehearsal
        return f"Made on {_now()} by {self.command}{files}.{rehearsal}"


_current: ContextVar[Origin] = ContextVar("origin")


def current_origin() -> Origin:
    return _current.get(Origin())


@contextmanager
def reporting(
    report: Path, command: str, files: Sequence[Path], is_rehearsal: bool
) -> Iterator[None]:
    """Around all the work of a command that is to write `report`."""
    with warnings_given() as warnings:
        token = _current.set(Origin(command, files, is_rehearsal, warnings))
        try:
            yield
        except BaseException as error:
            why = str(error) if isinstance(error, MoteflowError) else "it did not finish."
            with suppress(OSError, MoteflowError):  # the first error is the one to tell
                _mark_outdated(report, f"On {_now()}, {command} failed: {why}")
            raise
        finally:
            _current.reset(token)


def _mark_outdated(report: Path, reason: str) -> None:
    """The earlier report stays whole under the notice. Any other file is left alone."""
    if not report.is_file():
        return
    with report.open("rb") as file:
        if file.read(len(_START)) != _START:
            return
    notice = (
        '<main>\n<section class="verdict bad outdated"><h2>This report is out of date.</h2>'
        f"<p>{escape(' '.join(reason.split()))}</p><p>Below is an earlier run.</p></section>\n"
    ).encode("utf-8", "replace")
    write_file(report, _PLACE_OF_NOTICE.sub(lambda _: notice, report.read_bytes(), count=1))


def _now() -> str:
    return f"{datetime.now().astimezone():%Y-%m-%d at %H:%M %Z}"
