"""Reads each kind of data file, checks it as a whole, and warns of what was left out."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moteflow.errors import InputError, listed, warn
from moteflow.files.names import NodeNames, SensorNames, identity
from moteflow.files.options import DEFAULT_OPTIONS, Kind, ReaderOptions
from moteflow.files.table import Table, read_table
from moteflow.files.targets import owners_of, target_meant
from moteflow.files.truth import FileTruth, placed
from moteflow.records import Ints, Links, Readings, Survey, Track, Truth, ZoneSurvey
from moteflow.site import Site, limits
from moteflow.site.model import target_label
from moteflow.site.sensing import Floats

_READINGS = Kind("readings", ("time", "node", "value"), ("date", "tag"))
_BY_ZONE = Kind("survey", ("zone", "node", "value"), ("count", "tag"))
_SURVEY = Kind("survey", ("x", "y", "node", "value"), ("count", "tag"), without_places=_BY_ZONE)
_LINKS = Kind("links", ("sender", "node", "value"), ("count",))
_TRUTH = Kind("truth", ("time", "x", "y"), ("date", "tag"), "--truth-columns")
_TRACK = Kind("track", ("time", "x", "y"), (), text_columns=("state", "zone", "target"))
_COVARIANCE = ("sxx", "sxy", "syy")

_EARLIEST_EPOCH_S = 9e8  # 1998
_LONG_SILENCE_S = 3600.0
_SAME_PLACE_M = 0.25
_BRISK_M_PER_S, _FASTEST_M_PER_S = 5.0, 100.0


def read_readings(
    path: str | Path, site: Site, options: ReaderOptions = DEFAULT_OPTIONS
) -> Readings:
    """One target's. Of a site's several, `options.tag` names that one or its tag."""
    found = read_readings_by_target(path, site, options)
    if len(found) > 1:
        raise InputError(
            f"{path}: it has the targets {listed(map(target_label, found))}, and one is wanted "
            "here. Pick it with --tag NAME."
        )
    return next(iter(found.values()))


def read_readings_by_target(
    path: str | Path, site: Site, options: ReaderOptions = DEFAULT_OPTIONS
) -> dict[str, Readings]:
    """Those of the site's targets whose tags the file names. Else it is read as one target's:
    the one that `options.tag` names, or the site's only one, or an unnamed one."""
    with _naming(path):
        owners = owners_of(site, options.tag)
        table = read_table(Path(path), _READINGS, options, SensorNames(site), owners)
        _check_unit(table, site.period)
        _check_span(table, site.period)
    if "target" not in table.values and len(site.targets) > 1 and not options.tag:
        table.tally.notes.append("no column names the site's tags, so it was read as one target")
    time_s, value, left_out = table.values["time"], table.values["value"], _report(path, table)
    order = np.lexsort((value, table.sensor, time_s))  # the file's order must not matter
    return {
        target: Readings(time_s[rows], table.sensor[rows], value[rows], left_out)
        for target, rows in _by_target(table, order, site, options.tag).items()
    }


def _by_target(table: Table, order: Ints, site: Site | None, wanted: str | None) -> dict[str, Ints]:
    if not site or "target" not in table.values:
        return {site and target_meant(site, wanted) or "": order}
    turns = table.values["target"][order]
    return {name: order[turns == turn] for turn, name in enumerate(site.targets) if turn in turns}


def read_survey(
    path: str | Path, site: Site, options: ReaderOptions = DEFAULT_OPTIONS
) -> Survey | ZoneSurvey:
    with _naming(path):
        table = read_table(Path(path), _SURVEY, options, SensorNames(site))
    value = table.values["value"]
    rest = table.sensor, value, table.values.get("count", np.ones(len(value))), _report(path, table)
    if "zone" in table.values:
        return ZoneSurvey(table.values["zone"].astype(np.int64), *rest)
    return Survey(np.column_stack([table.values["x"], table.values["y"]]), *rest)


def read_links(path: str | Path, site: Site, options: ReaderOptions = DEFAULT_OPTIONS) -> Links:
    with _naming(path):
        table = read_table(Path(path), _LINKS, options, NodeNames(site))
    sender, value = table.values["sender"].astype(np.int64), table.values["value"]
    count = table.values.get("count", np.ones(len(value)))
    return Links(sender, table.sensor, value, count, _report(path, table))


def read_truth(
    path: str | Path, options: ReaderOptions = DEFAULT_OPTIONS, start_s: float | None = None
) -> Truth:
    """`start_s` is the time of the first reading, which `options.truth_from_start` needs."""
    return read_truth_by_target(path, None, options, start_s)[""]


def read_truth_by_target(
    path: str | Path,
    site: Site | None,
    options: ReaderOptions = DEFAULT_OPTIONS,
    start_s: float | None = None,
) -> dict[str, Truth]:
    """Of the site's targets that the file names, by their own names or their tags'."""
    if options.truth_from_start and start_s is None:
        raise InputError(
            "a truth that counts from the start needs `start_s`, the run's first time."
        )
    time_unit = options.truth_time_unit or options.time_unit
    with _naming(path):
        own = dataclasses.replace(options, columns=options.truth_columns, time_unit=time_unit)
        table = read_table(Path(path), _TRUTH, own, None, owners_of(site) if site else None)
        if site and len(site.targets) > 1 and "target" not in table.values:
            raise InputError(
                "no column says whose place each row is. Add one headed 'target', or follow one "
                "target with --tag NAME."
            )
    written = np.column_stack([table.values[role] for role in ("time", "x", "y", "z")])
    by_target = _by_target(table, np.lexsort(written.T[2::-1]), site, None)
    zero_s = (start_s or 0.0) * options.truth_from_start
    time_s, xy = written[:, 0] + zero_s + options.truth_offset, placed(written[:, 1:3], options)
    for rows in by_target.values():
        _check_one_place(time_s[rows], xy[rows], table.line[rows], table.tally.notes)
    left_out = _report(path, table)
    return {
        target: FileTruth(
            time_s[rows], xy[rows], left_out, options, written[rows], table.z_column, zero_s
        )
        for target, rows in by_target.items()
    }


def read_track(path: str | Path, options: ReaderOptions = DEFAULT_OPTIONS) -> Track:
    """What `write_track` or `monitor --record` wrote; of the target `options.tag`."""
    with _naming(path):
        table = read_table(Path(path), _TRACK, options, None)
        order = np.argsort(table.values["time"], kind="stable")
        if "target" in table.others:
            order = order[_rows_of_one(table.others.pop("target")[order], options.tag)]
        columns = {name: column[order] for name, column in (table.others | table.values).items()}
        if absent := [name for name in _COVARIANCE if name not in columns]:
            raise InputError(f"it has no column {listed(absent)}. Read bare places as a truth.")
    _report(path, table)
    time_s, x, y, *covariance = (columns.pop(name) for name in (*_TRACK.roles, *_COVARIANCE))
    fields = [field.name for field in dataclasses.fields(Track) if field.default is None]
    by_column = {name.removesuffix("_db"): name for name in fields}
    named: dict[str, Any] = {by_column[c]: columns.pop(c) for c in by_column if c in columns}
    counts = {name: own.astype(np.int64) for name, own in columns.items() if (own % 1 == 0).all()}
    return Track(time_s, np.column_stack([x, y]), np.column_stack(covariance), counts, **named)


def _rows_of_one(targets: NDArray[np.str_], wanted: str | None) -> NDArray[np.bool_]:
    names = list(dict.fromkeys(targets.tolist()))
    chosen = [name for name in names if wanted is None or identity(name) == identity(wanted)]
    if len(chosen) != 1:
        raise InputError(f"it has the targets {listed(names)}. Name one as the option 'tag'.")
    return targets == chosen[0]


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _report(path: str | Path, table: Table) -> dict[str, int]:
    for sentence in table.tally.sentences() + table.tally.notes:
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


def _check_one_place(time_s: Floats, xy: Floats, line: Ints, notes: list[str]) -> None:
    """Two targets in one truth show as leaps, or as rows that go to and fro between them."""
    moved_m, gap_s = np.hypot(*np.diff(xy, axis=0).T), np.diff(time_s)
    speeds = moved_m[gap_s > 0] / gap_s[gap_s > 0]
    # A truth in millimetres leaps all the time, and is told so once there is a track.
    unit = max(np.percentile(speeds, 75) / _BRISK_M_PER_S, 1) if len(speeds) > 10 else 1
    leaps = moved_m > unit * (_SAME_PLACE_M + _FASTEST_M_PER_S * gap_s)
    returns = moved_m[:-1] > 4 * np.maximum(np.hypot(*(xy[2:] - xy[:-2]).T), _SAME_PLACE_M)
    if returns.sum() > max(3, len(returns) / 2):
        leaps[:-1] |= returns
    if leaps.any():
        at = int(leaps.argmax())
        when = f"within {gap_s[at]:.3g} s" if gap_s[at] else "at the same time"
        more = f", and {leaps.sum() - 1} more pairs disagree" * int(leaps.sum() > 1)
        notes.append(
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
        table.tally.notes.append(f"{where}. Every step of the gap will be run")
