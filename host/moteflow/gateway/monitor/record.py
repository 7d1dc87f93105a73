"""Writes readings, levels and track row by row, so that a crash loses at most the last line."""

from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from moteflow.errors import InputError, MoteflowError
from moteflow.files import text_cell
from moteflow.gateway.stream import LEVEL_KEYS, Event
from moteflow.site import Site

# By file: the type of its events, and its columns. An event that lacks one of them gives no row.
MOTES_COLUMNS = ("time", "x", "y", "sxx", "sxy", "syy", "heard", "in_step")
TRACK_COLUMNS = (*MOTES_COLUMNS, "state", "level", "zone", "zone_chance")
_FILES = {
    "readings.csv": ("reading", ("time", "node", "value")),
    "levels.csv": ("estimate", ("time", *LEVEL_KEYS)),
    "track.csv": ("estimate", TRACK_COLUMNS),
}


class Recorder:
    """A file is made with its first row, so that a failed start leaves nothing in the way."""

    def __init__(self, folder: Path, site: Site | None = None) -> None:
        """If `site` names a target, a last column says whose each row is."""
        for name in _FILES:
            if (folder / name).exists():
                raise InputError(f"{folder / name} would be lost. Give --record a new folder.")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make {folder}: {error.strerror}. Correct --record.") from None
        self._folder = folder
        named = site.targets if site and any(site.targets) else ()
        # The motes cannot tell one target's tags apart, so the first stands for them all.
        self._tags = {target: site.tags_of(target)[0].name for target in named if site}
        self._files: dict[str, TextIO] = {}
        self._stack = ExitStack()

    def take(self, event: Event) -> None:
        for name, (kind, columns) in _FILES.items():
            if event["type"] == kind and all(key in event for key in columns):
                self._write(name, {key: event[key] for key in columns} | self._whose(event))

    def _whose(self, event: Event) -> dict[str, str]:
        target = event.get("target", "")
        if not self._tags:
            return {}
        return {"tag": self._tags[target]} if event["type"] == "reading" else {"target": target}

    def _write(self, name: str, row: Event) -> None:
        try:
            if name not in self._files:
                file = open(self._folder / name, "x", buffering=1, encoding="utf-8", newline="")
                self._files[name] = self._stack.enter_context(file)
                file.write(",".join(row) + "\n")
            self._files[name].write(",".join(map(_cell, row.values())) + "\n")
        except OSError as error:
            raise MoteflowError(
                f"cannot write {self._folder / name}: {error.strerror}. Its rows so far are kept."
            ) from None

    def close(self) -> None:
        self._stack.close()


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    return text_cell(value) if isinstance(value, str) else repr(value + 0)
