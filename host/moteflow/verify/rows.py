"""Compares the rows of two of our own files, value by value."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from moteflow.errors import InputError
from moteflow.files.text import read_lines, split_cells
from moteflow.site.sensing import Floats


@dataclass(frozen=True)
class Rows:
    path: Path
    columns: list[str]
    cells: list[list[str]]
    line_numbers: list[int]
    is_cut: bool  # the file stops in mid-line, and so its last row may be only a part

    def numbers(self, *names: str) -> Floats:
        """NaN where a cell holds none."""
        places = [self.columns.index(name) for name in names]
        values = [[_number(_cell(row, place)) for place in places] for row in self.cells]
        return np.array(values, float).reshape(-1, len(names))


def read_rows(path: Path, *needed: str) -> Rows:
    """These files are compared exactly, so they must be in the form in which they were written."""
    try:
        lines = read_lines(path, None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    filled = {n: split_cells(line, ",") for n, line in enumerate(lines, 1) if line.strip(", \t")}
    columns = [name.lower() for name in filled.pop(min(filled))] if filled else []
    if not set(needed) <= set(columns):
        raise InputError(
            f"{path} does not begin with the columns {','.join(needed)}. It is compared exactly, "
            "so give the file as moteflow wrote it."
        )
    return Rows(path, columns, list(filled.values()), list(filled), bool(lines[-1]))


def unequal_rows(found: Rows, wanted: Rows, only: Sequence[str] = ()) -> dict[int, str]:
    """What differs, by row, in the rows and columns that both have, or `only` in some of those."""
    shared = [
        (name, found.columns.index(name), wanted.columns.index(name))
        for name in wanted.columns
        if name in found.columns and (not only or name in only)
    ]
    unequal = {}
    for row, (theirs, ours) in enumerate(zip(found.cells, wanted.cells)):
        if theirs == ours and found.columns == wanted.columns:
            continue
        pairs = [(name, _cell(theirs, i), _cell(ours, k)) for name, i, k in shared]
        differences = [
            f"{name} is {one[:40] or 'empty'}, not {other or 'empty'}"
            for name, one, other in pairs
            if one != other and _number(one) != _number(other)
        ]
        if differences:
            where = f"line {found.line_numbers[row]} of {found.path.name}"
            unequal[row] = f"{where}: {'; '.join(differences[:3])}"
    return unequal


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
