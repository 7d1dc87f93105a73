"""Keeps a mistyped output name from destroying a recording, which cannot be made again."""

import re
from pathlib import Path

from moteflow.errors import InputError
from moteflow.files.numbers import looks_numeric
from moteflow.files.output import check_writable
from moteflow.files.text import DELIMITERS, lines_of, split_cells

_HEAD_BYTES = 1 << 14
_HEAD_LINES = 50


def refuse_to_replace_data(path: Path, *inputs: Path | None) -> None:
    """Raise for a folder, an input or a table of numbers, but not for what moteflow can redo."""
    check_writable(path, *inputs)
    try:
        if not path.is_file():
            return
        with open(path, "rb") as file:
            lines = lines_of(bytearray(file.read(_HEAD_BYTES)), None)[:_HEAD_LINES]
    except (OSError, InputError):
        return
    is_ours = lines[0].startswith(("time,x,y,sxx,", "<")) or ",rmse_m,rmse_sd_m," in lines[0]
    if not is_ours and any(map(_is_data_row, lines)):
        raise InputError(
            f"{path} holds a survey or a recording, which would be lost. "
            "Choose another name, or delete the file first."
        )


def _is_data_row(line: str) -> bool:
    if any(sign in line for sign in ("#", "[", "]", " = ")):  # a line of a site file
        return False
    rows = [split_cells(line, delimiter) for delimiter in DELIMITERS]
    is_link = any(len(cells) == 3 and re.fullmatch(r"-\d[\d.,]*", cells[2]) for cells in rows)
    return is_link or any(sum(map(looks_numeric, cells)) >= 2 for cells in rows)
