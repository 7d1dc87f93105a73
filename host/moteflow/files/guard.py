"""Keeps a mistyped output name from destroying a recording, which cannot be made again."""

from pathlib import Path

from moteflow.errors import InputError
from moteflow.files.layout import find_layout
from moteflow.files.numbers import looks_numeric
from moteflow.files.read import READINGS, SURVEY, TRUTH
from moteflow.files.text import lines_of, split_cells

_HEAD_BYTES = 1 << 14


def refuse_to_replace_data(path: Path) -> None:
    """Raise if the file has the header of readings, a survey or a truth. A track may go."""
    try:
        if not path.is_file():
            return
        with open(path, "rb") as file:
            lines = [*lines_of(bytearray(file.read(_HEAD_BYTES)), None), ""]
    except (OSError, InputError):
        return
    for kind in (SURVEY, READINGS, TRUTH):
        try:
            layout = find_layout(lines[:20], kind, {}, None)
        except InputError:
            continue
        has_rows = any(map(looks_numeric, split_cells(lines[layout.first_line], layout.delimiter)))
        if has_rows and "sxx" not in layout.header:
            raise InputError(
                f"{path} holds {kind.name} data, which would be lost. "
                "Choose another name, or delete the file first."
            )
