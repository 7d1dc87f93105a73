"""Reads each kind of data file, checks it as a whole, and warns of what was left out."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from moteflow.errors import InputError, warn
from moteflow.files.names import NodeNames, SensorNames
from moteflow.files.options import DEFAULT_OPTIONS, Kind, ReaderOptions
from moteflow.files.table import Table, read_table
from moteflow.records import Links, Readings, Survey, Truth
from moteflow.site import Site, limits

_READINGS = Kind("readings", ("time", "node", "value"), ("date", "tag"))
_SURVEY = Kind("survey", ("x", "y", "node", "value"), ("count", "tag"))
_LINKS = Kind("links", ("sender", "node", "value"), ("count",))
_TRUTH = Kind("truth", ("time", "x", "y"), ("date", "tag"), "--truth-columns")

_EARLIEST_EPOCH_S = 9e8  # 1998
_LONG_SILENCE_S = 3600.0
_SAME_PLACE_M = 0.25
_FASTEST_M_PER_S = 100.0


def read_readings(
    path: str | Path, site: Site, options: ReaderOptions = DEFAULT_OPTIONS
) -> Readings:
    with _naming(path):
        table = read_table(Path(path), _READINGS, options, SensorNames(site))
        _check_unit(table, site.period)
        _check_span(table, site.period)
    time_s, value = table.values["time"], table.values["value"]
    order = np.lexsort((value, table.sensor, time_s))  # the file's order must not matter
    return Readings(time_s[order], table.sensor[order], value[order], _report(path, table))


def read_survey(path: str | Path, site: Site, options: ReaderOptions = DEFAULT_OPTIONS) -> Survey:
    with _naming(path):
        table = read_table(Path(path), _SURVEY, options, SensorNames(site))
    xy = np.column_stack([table.values["x"], table.values["y"]])
    count = table.values.get("count", np.ones(len(xy)))
    return Survey(xy, table.sensor, table.values["value"], count, _report(path, table))


def read_links(path: str | Path, site: Site, options: ReaderOptions = DEFAULT_OPTIONS) -> Links:
    with _naming(path):
        table = read_table(Path(path), _LINKS, options, NodeNames(site))
    sender, value = table.values["sender"].astype(np.int64), table.values["value"]
    count = table.values.get("count", np.ones(len(value)))
    return Links(sender, table.sensor, value, count, _report(path, table))


def read_truth(path: str | Path, options: ReaderOptions = DEFAULT_OPTIONS) -> Truth:
    """`options.columns` belongs to the main file; this one has `options.truth_columns`."""
    options = dataclasses.replace(options, columns=options.truth_columns)
    with _naming(path):
        table = read_table(Path(path), _TRUTH, options, None)
    _check_one_place(table)
    time_s, x, y = (table.values[role] for role in _TRUTH.roles)
    order = np.lexsort((y, x, time_s))
    return Truth(time_s[order], np.column_stack([x, y])[order], _report(path, table))


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _report(path: str | Path, table: Table) -> dict[str, int]:
    for sentence in table.tally.sentences() + table.tally.doubts:
        warn(f"{path}: {sentence}.")
    return table.tally.counts


def _check_unit(table: Table, period_s: float) -> None:
    """A board's uptime in milliseconds, or a spreadsheet's days, looks like seconds."""
    time_s = table.values["time"]
    if table.unit_known or np.median(time_s) > _EARLIEST_EPOCH_S:
        return
    gaps_s = np.diff(np.unique(time_s[table.sensor == np.bincount(table.sensor).argmax()]))
    if len(gaps_s) == 0:
        return
    gap_s = float(np.median(gaps_s))
    if len(gaps_s) >= 10 and gap_s >= max(20.0, 20 * period_s):
        guess = "ms" if gap_s < 10_000 else "us"
    elif gap_s < 1e-4 and 30_000 < np.median(time_s) < 80_000:
        guess = "days"
    else:
        return
    raise InputError(
        f"if the times are seconds, a node reads every {gap_s:g} s, which does not suit steps of "
        f"{period_s:g} s. Give their unit: --time-unit {guess}, or --time-unit s."
    )


def _check_one_place(table: Table) -> None:
    """Two targets in one truth show as leaps, or as rows that go to and fro between them."""
    order = np.argsort(table.values["time"], kind="stable")
    time_s, line = table.values["time"][order], table.line[order]
    xy = np.column_stack([table.values["x"], table.values["y"]])[order]
    moved_m, gap_s = np.hypot(*np.diff(xy, axis=0).T), np.diff(time_s)
    leaps = moved_m > _SAME_PLACE_M + _FASTEST_M_PER_S * gap_s
    returns = moved_m[:-1] > 4 * np.maximum(np.hypot(*(xy[2:] - xy[:-2]).T), _SAME_PLACE_M)
    if returns.sum() > max(3, len(returns) / 2):
        leaps[:-1] |= returns
    if leaps.any():
        at = int(leaps.argmax())
        when = f"within {gap_s[at]:.3g} s" if gap_s[at] else "at the same time"
        more = f", and {leaps.sum() - 1} more pairs disagree" * int(leaps.sum() > 1)
        table.tally.doubts.append(
            f"line {line[at]} and line {line[at + 1]} put the target in two places, "
            f"{moved_m[at]:.2f} m apart, {when}{more}. Errors there mean little: keep one "
            "target's rows, or correct the times"
        )


def _check_span(table: Table, period_s: float) -> None:
    order = np.argsort(table.values["time"], kind="stable")
    time_s, line = table.values["time"][order], table.line[order]
    if len(time_s) < 2:
        return
    before = int(np.diff(time_s).argmax())
    gap_s, span_s = time_s[before + 1] - time_s[before], time_s[-1] - time_s[0]
    stray = before if before < len(time_s) / 2 - 0.5 else before + 1
    where = f"line {line[stray]} has the time {time_s[stray]:.12g}, next to a gap of {gap_s:,.0f} s"
    if span_s / period_s >= limits.STEPS:
        advice = (
            f"{where}. Remove or correct the stray rows"
            if gap_s > span_s / 10
            else "Split the file or, if its times are not seconds, give --time-unit"
        )
        raise InputError(
            f"the times span {span_s / period_s:,.0f} steps, and the limit is {limits.STEPS:,}: "
            f"{advice}."
        )
    if gap_s > _LONG_SILENCE_S:
        table.tally.doubts.append(f"{where}. Every step of the gap will be run")
