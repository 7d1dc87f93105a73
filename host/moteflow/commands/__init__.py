"""One module per command, each with `add_arguments(parser)` and `run(arguments)`.

`run` returns an Outcome, which cli.py prints, or None if the command streamed its own output.
Warnings, questions and progress go to stderr, so that --json leaves one object on stdout.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    data: dict[str, Any]
    text: str
    status: int = 0


def text_table(rows: Sequence[Sequence[object]]) -> str:
    """Rows as aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(len(cell) for cell in column) for column in zip(*cells)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in cells
    )


def figures_table(rows: Sequence[dict[str, Any]], columns: Sequence[tuple[str, str, str]]) -> str:
    """A column is a key of the rows, its heading and its format. An empty one is left out."""
    columns = [own for own in columns if any(row.get(own[0]) is not None for row in rows)]
    cells = [[_cell(row.get(key), form) for key, _, form in columns] for row in rows]
    return text_table([[heading for _, heading, _ in columns], *cells])


def _cell(value: Any, form: str) -> str:
    if isinstance(value, list):
        return "-".join(format(end, form) for end in value)
    return "" if value is None else format(value, form)
