"""Keeps the rows of several targets from becoming one track."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moteflow.errors import InputError
from moteflow.files.headings import key_of
from moteflow.files.layout import Layout
from moteflow.files.names import identity, unguarded
from moteflow.files.numbers import looks_numeric
from moteflow.files.rows import shown
from moteflow.records import Ints
from moteflow.site.sensing import Floats

EVERY_TAG = "all"

_SUFFIX = "(?:id|name|mac|macaddress|addr|address|uuid|no|nr|number)?"
_TAG_HEADING = re.compile(
    f"(?:ble|uwb)?(?:tag|i?beacon|device|transmitter|sender|emitter|target|badge|asset){_SUFFIX}"
)
_MAYBE_TAG_HEADING = re.compile(
    f"(?:tx|from|source|src|dev|user|person|subject|object|phone|mobile|minor|epc|mac)?{_SUFFIX}"
)
_ADDRESS = re.compile(r"(?i)(?:[0-9a-f]{2}[-:]?){6,}|0x[0-9a-f]{4,}|(?:tag|beacon)\W?\w+")
_TAGS_SHOWN = 12
_APART_M = 0.25
_LONGEST_TURN_S, _LONGEST_TURN_ROWS = 5.0, 20  # on average; one of the two must hold


def columns_to_watch(layout: Layout, rows: list[list[str]], wanted: str | None) -> list[int]:
    """The columns that may name a tag, judged by the first rows. To keep all would cost memory."""
    if "tag" in layout.columns:
        return [layout.columns["tag"]]
    used = {*layout.columns.values(), *layout.node_columns}
    return [
        column
        for column in range(max(map(len, [layout.header, *rows])))
        if column not in used
        and _may_be_tags(layout.heading(column), (r[column] for r in rows if r[column:]), wanted)
    ]


def _may_be_tags(heading: str, cells: Iterable[str], wanted: str | None) -> bool:
    key = key_of(heading)
    if _TAG_HEADING.fullmatch(key) or key and _MAYBE_TAG_HEADING.fullmatch(key):
        return True
    whole_numbers_too = bool(wanted) or not heading
    return any(_is_text(cell) or whole_numbers_too and cell.isdecimal() for cell in cells)


def _is_text(cell: str) -> bool:
    return bool(_ADDRESS.fullmatch(cell)) or any(map(str.isalpha, cell)) and not looks_numeric(cell)


@dataclass(frozen=True)
class Labels:
    """A column's different cells, and which of them each row has: -1 if its cell is empty."""

    title: str
    key: str
    names: list[str]
    of_row: Ints

    @classmethod
    def of(cls, layout: Layout, column: int, cells: list[str]) -> "Labels":
        spelling: dict[str, str] = {}
        same = {c: spelling.setdefault(identity(c), c) for c in dict.fromkeys(cells) if c}
        number = {name: i for i, name in enumerate(spelling.values())}
        index = {"": -1} | {cell: number[name] for cell, name in same.items()}
        of_row = np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))
        heading = layout.heading(column)
        key = "tag" if layout.columns.get("tag") == column else key_of(heading)
        return cls(f"column {shown(heading) if heading else column}", key, list(number), of_row)

    def rows_of(self, name: str) -> NDArray[np.bool_] | None:
        known = list(map(identity, self.names))
        return self.of_row == known.index(identity(name)) if identity(name) in known else None

    def listed(self, line: Ints) -> str:
        rows = np.bincount(self.of_row[self.of_row >= 0])
        text = ", ".join(
            f"{shown(self.names[i])} ({rows[i]} row{'s' * int(rows[i] > 1)} from line "
            f"{line[np.argmax(self.of_row == i)]})"
            for i in np.argsort(-rows, kind="stable")[:_TAGS_SHOWN]
        )
        return text + f" and {len(rows) - _TAGS_SHOWN} more" * (len(rows) > _TAGS_SHOWN)


@dataclass(frozen=True)
class Owners:
    """The target that each name or MAC of a tag stands for, as a number."""

    by_identity: dict[str, int]
    are_all: bool  # so that any other tag is worth a word

    def of_rows(self, columns: list[Labels]) -> tuple[Labels, Ints] | None:
        """The column that names the most of them, and each row's target or -1. An empty cell is
        the unnamed target's, if the column has no name for that."""
        best: tuple[Labels, Ints] | None = None
        for column in columns:
            named = [self.by_identity.get(identity(unguarded(n)), -1) for n in column.names]
            unnamed = self.by_identity.get("", -1)
            if max(named, default=-1) >= 0:
                owner = np.array([*named, -1 if unnamed in named else unnamed])[column.of_row]
                if best is None or (owner >= 0).sum() > (best[1] >= 0).sum():
                    best = column, owner
        return best


def splits_the_path(column: Labels, time_s: Floats, xy: Floats) -> bool:
    """Whether the place changes more from one name to the next than within each. In a log that
    is both readings and truth, the receivers take turns as well, but agree on the place."""
    known = np.isfinite(xy).all(axis=1)
    label, time_s, xy = column.of_row[known], time_s[known], xy[known]

    def typical_move_m(order: Ints, across: bool) -> float:
        moves_m = np.hypot(*np.diff(xy[order], axis=0).T)[(np.diff(label[order]) != 0) == across]
        return float(np.median(moves_m)) if len(moves_m) else 0.0

    within_m = typical_move_m(np.lexsort((time_s, label)), across=False)
    return typical_move_m(np.argsort(time_s, kind="stable"), across=True) > within_m + _APART_M


def rows_of_one_tag(
    columns: list[Labels],
    wanted: str | None,
    line: Ints,
    time_s: Floats | None,
    node: Ints,
    notes: list[str],
) -> NDArray[np.bool_] | None:
    """Which rows to keep, or None for all. Several tags in a survey, which has no times, only
    draw a warning."""
    columns = sorted(
        columns, key=lambda c: (c.key != "tag", not _TAG_HEADING.fullmatch(c.key), len(c.names))
    )
    for column in columns if wanted else []:
        if (rows := column.rows_of(str(wanted))) is not None:
            return rows
    if wanted == EVERY_TAG:
        return None
    verdicts = [(column, _are_tags(column, time_s, node)) for column in columns]
    sure = next((column for column, verdict in verdicts if verdict), None)
    if wanted:
        sure = sure or next((c for c in columns if c.key == "tag" and c.names), None)
        if sure:
            raise InputError(
                f"no row has the tag {shown(wanted)}. Its {sure.title} has {sure.listed(line)}. "
                "Give --tag one of those."
            )
    elif sure and time_s is not None:
        raise InputError(
            f"its {sure.title} has {len(sure.names)} tags: {sure.listed(line)}. A track follows "
            f"one, so pick it with --tag NAME. If they are one target, give --tag {EVERY_TAG}."
        )
    elif doubtful := sure or next((c for c, verdict in verdicts if verdict is None), None):
        notes.append(
            f"its {doubtful.title} has {doubtful.listed(line)}, which were read as one target. "
            f"If they are tags, pick one with --tag NAME; if not, give --tag {EVERY_TAG}"
        )
    return None


def _are_tags(column: Labels, time_s: Floats | None, node: Ints) -> bool | None:
    """None if they may be. A column of states or of radio channels looks much the same."""
    filled = column.of_row >= 0
    label, node, count = column.of_row[filled], node[filled], len(column.names)
    if count < 2:
        return False
    if column.key != "tag" and node.max() >= 0 and _distinct(node, label) == _distinct(node):
        return False  # it says something about the node, such as its MAC
    if _TAG_HEADING.fullmatch(column.key):
        return True
    if time_s is None:
        return False
    time_s = time_s[filled]
    # Counters, rooms and the names of walks follow one another. Tags take turns.
    turns = np.count_nonzero(np.diff(label[np.argsort(time_s, kind="stable")]))
    if turns < 2 * count or len(label) < 3 * count:
        return False
    span_s = np.fmax.reduce(time_s) - np.fmin.reduce(time_s)
    if span_s > turns * _LONGEST_TURN_S and len(label) > turns * _LONGEST_TURN_ROWS:
        return False
    is_named = column.key and _MAYBE_TAG_HEADING.fullmatch(column.key)
    if is_named or all(map(_ADDRESS.fullmatch, column.names)):
        return True
    tells_apart = _distinct(time_s, node, label) == len(label) >= 1.5 * _distinct(time_s, node)
    if all(map(_is_text, column.names)):
        return True if tells_apart or not column.key else None
    return None if tells_apart and count <= _TAGS_SHOWN else False


def _distinct(*columns: Floats | Ints) -> int:
    """How many different rows these columns make."""
    order = np.lexsort(columns)
    return 1 + int(np.any([np.diff(column[order]) != 0 for column in columns], axis=0).sum())
