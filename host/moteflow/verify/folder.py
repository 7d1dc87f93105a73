"""Holds the files of a recording to those that its log gives."""

from pathlib import Path

import numpy as np

from moteflow.errors import InputError, listed
from moteflow.gateway.monitor.log import LOG_FILE, SITE_FILE, LoggedChunks
from moteflow.gateway.monitor.record import MOTES_COLUMNS
from moteflow.records import Track
from moteflow.verify.result import Check, Parting
from moteflow.verify.rows import Rows, read_rows, unequal_rows

TRACK_FILE, READINGS_FILE = "track.csv", "readings.csv"

# The track's other columns are the host's view of an estimate, which a release may change.
_AS_THE_MOTES_GAVE_THEM = ("time", "x", "y", "heard", "in_step")
_ROUNDING = 1e-5


class Incomplete(Exception):
    """A file is gone, empty or short of a column."""


def require_file(path: Path) -> None:
    if not path.is_file():
        raise Incomplete(f"{path.name} is missing")
    if not path.stat().st_size:
        raise Incomplete(f"{path.name} is empty")


def required_rows(path: Path, columns: tuple[str, ...]) -> Rows:
    require_file(path)
    rows = read_rows(path)
    if absent := [name for name in columns if name not in rows.columns]:
        raise Incomplete(f"{path.name} has no column {listed(absent)}")
    if rows.is_cut and rows.cells and len(rows.cells[-1]) < len(rows.columns):
        rows.cells.pop()  # the monitor was stopped as it wrote
    return rows


def unlogged_track(folder: Path) -> Track | None:
    """The track, if the folder is of the first release, which kept no log. Else None."""
    if (folder / LOG_FILE).exists() or (folder / SITE_FILE).exists():
        return None
    if not any((folder / name).exists() for name in (TRACK_FILE, READINGS_FILE)):
        raise InputError(
            f"{folder} has no {TRACK_FILE}. Give a folder of 'monitor --record', or readings."
        )
    rows = required_rows(folder / TRACK_FILE, MOTES_COLUMNS)
    if len(rows.columns) > len(MOTES_COLUMNS):
        return None
    for own in rows, required_rows(folder / READINGS_FILE, ("time", "node", "value")):
        if not own.cells:
            raise Incomplete(f"{own.path.name} has no rows")
    table = rows.numbers(*MOTES_COLUMNS[:6])
    if len(broken := np.flatnonzero(~np.isfinite(table).all(axis=1))):
        raise Incomplete(f"line {rows.line_numbers[broken[0]]} of {TRACK_FILE} lacks a number")
    return Track(table[:, 0], table[:, 1:3], table[:, 3:])


def check_rows(
    folder: Path, again: Path, log: LoggedChunks, motes: Track
) -> tuple[Check, set[int]]:
    """`again` has the files that the log gives. Also returns the rows of the track that differ."""
    found = required_rows(folder / TRACK_FILE, log.track_columns)
    wanted, note = read_rows(again / TRACK_FILE), ""
    if log.is_of_this_release:
        unequal = unequal_rows(found, wanted)
    else:
        unequal = _narrowed(found, motes) | unequal_rows(found, wanted, _AS_THE_MOTES_GAVE_THEM)
        hosts = [name for name in log.track_columns if name not in _AS_THE_MOTES_GAVE_THEM]
        if changed := [name for name in hosts if unequal_rows(found, wanted, [name])]:
            note = f", but for {', '.join(changed)}: moteflow {log.release} worked those out"
            note += " otherwise, so they are not checked"
    problems = _problems(found, wanted, unequal)
    for path in sorted(set(again.iterdir()) - {wanted.path}):
        ours = read_rows(path)
        theirs = required_rows(folder / path.name, tuple(ours.columns))
        problems += _problems(theirs, ours, unequal_rows(theirs, ours))
    count = min(len(found.cells), len(wanted.cells))
    figures, parting = {}, None
    if unequal:
        figures = {"first_row": min(unequal) + 1}
        time_s = motes.time_s[:count]
        parting = Parting(
            (TRACK_FILE, "the log"), time_s, found.numbers("x", "y")[:count], motes.xy[:count],
            tuple(time_s[sorted(unequal)]),
        )  # fmt: skip
    text = ". ".join(problems) or f"all {count} rows of {TRACK_FILE} are as {LOG_FILE} gives{note}"
    bad_rows = set(unequal) | set(range(count, len(wanted.cells) - 1))
    return Check("rows", not problems, text + ".", figures, parting), bad_rows


def _narrowed(found: Rows, motes: Track) -> dict[int, str]:
    """Whatever its rule, the host only ever widens the motes' ellipse."""
    variances = zip(found.numbers("sxx", "syy"), (1 - _ROUNDING) * motes.covariance[:, ::2])
    return {
        row: f"line {found.line_numbers[row]} of {TRACK_FILE}: its ellipse has been narrowed"
        for row, (theirs, least) in enumerate(variances)
        if not (theirs >= least).all()
    }


def _problems(found: Rows, wanted: Rows, unequal: dict[int, str]) -> list[str]:
    """A monitor that is stopped may have written only a part of its last row, or none of it."""
    if found.is_cut and _is_start_of(found.cells, wanted.cells):
        unequal.pop(len(found.cells) - 1, None)
    problems = [unequal[min(unequal)]] if unequal else []
    if not found.cells or not 0 <= len(wanted.cells) - len(found.cells) <= 1:
        counts = f"has {len(found.cells)} rows, and {LOG_FILE} gives {len(wanted.cells)}"
        problems.append(f"{found.path.name} {counts}")
    return problems


def _is_start_of(found: list[list[str]], wanted: list[list[str]]) -> bool:
    """Whether the last row that was found is the first part of the one in its place."""
    last = len(found) - 1
    return 0 <= last < len(wanted) and ",".join(wanted[last]).startswith(",".join(found[last]))
