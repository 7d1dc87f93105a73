"""Cuts a file's lines into columns of text, and keeps count of the rows that are left out."""

import math
import sys
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

from moteflow.files.extra_cells import ExtraCells
from moteflow.files.headings import NAMING_ROLES
from moteflow.files.layout import Layout
from moteflow.files.names import SensorNames
from moteflow.files.numbers import looks_numeric, parse_number
from moteflow.files.text import is_comment, is_whole_row, split_cells

CUT_OFF = "cut off"

_LINES_IN_A_CELL = 20
_ROWS_TO_COMPARE = 1000


@dataclass
class Tally:
    counts: dict[str, int] = field(default_factory=dict)  # rows left out, by cause
    examples: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # about rows that were kept

    def add(self, cause: str, example: str, rows: int = 1) -> None:
        self.counts[cause] = self.counts.get(cause, 0) + rows
        self.examples.setdefault(cause, example)

    def sentences(self) -> list[str]:
        return [
            f"left out {rows} row{'s' * (rows > 1)} ({cause}): {self.examples[cause]}"
            for cause, rows in self.counts.items()
        ]


def shown(text: str) -> str:
    """Text from a file, made fit for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def cut_columns(
    lines: list[str],
    layout: Layout,
    watched: list[int],
    names: SensorNames | None,
    decimal: str | None,
    tally: Tally,
) -> tuple["array[int]", dict[int, list[str]]]:
    """Each row's line number, and the cells of each column that is in use or watched."""
    _count_rows_above(lines, layout, tally)
    numbers = array("q")
    used: dict[int, list[str]] = {i: [] for i in (*layout.columns.values(), *layout.node_columns)}
    columns = {i: list[str]() for i in watched} | used
    width, needed = len(layout.header), max(columns) + 1
    extra = ExtraCells(layout, layout.first_rows(lines), decimal)
    for number, cells in _rows(lines, layout, names):
        if number == len(lines) and _is_cut_off(cells, used, layout, number, tally):
            tally.add(CUT_OFF, f"the file stops in the middle of line {number}")
        elif cells == layout.header:
            tally.add("repeated header", f"line {number}")
        elif 0 < width < len(cells) and (doubt := extra.doubt(cells)):
            tally.add("too many cells", f"line {number} has more than the header; {doubt}")
        else:
            cells += [""] * (needed - len(cells))
            numbers.append(number)
            for column, kept in columns.items():
                kept.append(sys.intern(cells[column]))  # names and dBm repeat: store each once
    return numbers, columns


def _rows(
    lines: list[str], layout: Layout, names: SensorNames | None
) -> Iterator[tuple[int, list[str]]]:
    index, delimiter = layout.first_line, layout.delimiter
    while index < len(lines):
        line, number = lines[index], index + 1
        if line.count('"') % 2 and not is_comment(line):
            for last in range(index + 1, min(index + _LINES_IN_A_CELL, len(lines))):
                joined = "\n".join(lines[index : last + 1])
                if is_whole_row(joined, delimiter, len(layout.header)):
                    line, index = joined, last
                    break
        index += 1
        cells = split_cells(line, delimiter)
        if any(cells) and (not is_comment(line) or names and names.find(cells[0]) is not None):
            yield number, cells


def _count_rows_above(lines: list[str], layout: Layout, tally: Tally) -> None:
    """A title is no row, but a line that looks like data is."""
    numeric = [column for role, column in layout.columns.items() if role not in NAMING_ROLES]
    numeric = numeric or list(layout.node_columns)
    for index, line in enumerate(lines[: layout.first_line - bool(layout.header)]):
        cells = split_cells(line, layout.delimiter)
        if len(cells) > max(numeric) and looks_numeric(cells[numeric[0]]) and not is_comment(line):
            tally.add("before the table", f"line {index + 1} is {shown(line)}")


def _is_cut_off(
    cells: list[str], columns: dict[int, list[str]], layout: Layout, number: int, tally: Tally
) -> bool:
    """Judges a last line with no line end, which editors leave as well as power failures."""
    last = len(cells) - 1
    if last < max(columns):
        return True
    if last not in columns or not cells[last] and layout.node_columns:
        return False
    others = [cell for cell in columns[last][-_ROWS_TO_COMPARE:] if cell]
    if not others or len(cells[last]) >= max(map(len, others)):
        return False
    if last in map(layout.columns.get, NAMING_ROLES):
        return cells[last] not in others
    value, values = parse_number(cells[last]), [parse_number(cell) for cell in others]
    is_shortest = len(cells[last]) < min(map(len, others))
    if math.isnan(value) or is_shortest and not min(values) <= value <= max(values):
        return True
    tally.notes.append(
        f"line {number} has no line end, so its {shown(cells[last])} may be cut short. It was kept"
    )
    return False
