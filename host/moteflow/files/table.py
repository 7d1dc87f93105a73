"""The one reader behind readings, survey and truth files: from a path to arrays by role."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moteflow.errors import InputError, listed
from moteflow.files import numbers, tags, times
from moteflow.files.fillers import filler_in
from moteflow.files.headings import DEGREES, NAMING_ROLES, key_of, name_and_unit, wide_name
from moteflow.files.layout import Layout, find_layout
from moteflow.files.names import SensorNames, ZoneNames, unguarded
from moteflow.files.options import Kind, ReaderOptions
from moteflow.files.rows import Tally, cut_columns, shown
from moteflow.files.text import read_lines
from moteflow.records import Ints
from moteflow.site.sensing import Floats

_UNKNOWN_NAMES_SHOWN = 5
_ROWS_THAT_SHOW_THE_FORM = 200

_Values = tuple[Ints, Ints, Floats, Floats]  # row, sensor, value as written, factor for its unit


@dataclass(frozen=True)
class Table:
    """The usable rows. A row of a wide file gives one for each of its filled cells."""

    line: Ints
    sensor: Ints  # empty for a kind of file that names no nodes
    values: dict[str, Floats]  # by role
    unit_known: bool  # whether the file or an option says what the times are counted in
    tally: Tally
    z_column: int | str | None = None  # in a truth, the column of numbers after y
    others: dict[str, NDArray] = field(default_factory=dict)  # by heading, if the kind wants them


def read_table(
    path: Path,
    kind: Kind,
    options: ReaderOptions,
    names: SensorNames | None,
    owners: tags.Owners | None = None,
) -> Table:
    """If a column names any of `owners`, their rows are read, and the values have a "target"."""
    return _Reader(path, kind, options, names).table(owners)


def _layout_of(
    lines: list[str], kind: Kind, options: ReaderOptions, names: SensorNames | None
) -> Layout:
    if kind.without_places and "zone" in options.columns:
        kind = kind.without_places
    try:
        return find_layout(lines, kind, options.columns, names)
    except InputError:
        if kind.without_places:
            with suppress(InputError):
                layout = find_layout(lines, kind.without_places, options.columns, names)
                if not {"x", "y"} & set(map(key_of, layout.header)):
                    return layout
        raise


class _Reader:
    def __init__(
        self, path: Path, kind: Kind, options: ReaderOptions, names: SensorNames | None
    ) -> None:
        self.kind, self.options, self.names, self.tally = kind, options, names, Tally()
        lines = read_lines(path, options.encoding)
        self.layout = _layout_of(lines, kind, options, names)
        rows = self.layout.first_rows(lines)
        has_tags = "tag" in kind.optional
        self.tag_columns = tags.columns_to_watch(self.layout, rows, options.tag) if has_tags else []
        self.misnamed = self._misnamed_columns(names, rows) if names else {}
        self.z_columns = self._column_after_y(rows) if kind.name == "truth" else []
        unused = set(range(len(self.layout.header))) - set(self.layout.columns.values())
        self.other_columns = [] if kind.text_columns is None else sorted(unused)
        watched = [*self.tag_columns, *self.misnamed, *self.z_columns, *self.other_columns]
        self.zones = ZoneNames(names.site) if names and "zone" in self.layout.columns else None
        leading = self.zones if self.layout.columns.get("zone") == 0 else names
        line, self.cells = cut_columns(
            lines, self.layout, watched, leading, options.decimal, self.tally
        )
        self.line = np.array(line, dtype=np.int64)
        self.usable = np.ones(len(line), bool)
        self.unit_known = True

    def table(self, owners: tags.Owners | None) -> Table:
        columns, wide = self.layout.columns, bool(self.layout.node_columns)
        values = {"time": self._times()} if "time" in columns else {}
        if owners and (target := self._targets(owners)) is not None:
            values["target"] = target.astype(float)
        elif "tag" in self.kind.optional:
            self._keep_one_tag(values.get("time"))
        if "time" in values:
            self._need(values["time"], "time", "not a time")
        values |= {role: self._metres(role) for role in "xy" if role in columns}
        if "count" in columns:
            values["count"] = self._counts()
        if self.names and "sender" in columns:
            values["sender"] = self._named("sender", self.names).astype(float)
        if self.zones:
            values["zone"] = self._named("zone", self.zones).astype(float)
        if self.names is None:
            rows, sensor, value = np.flatnonzero(self.usable), np.empty(0, np.int64), None
            values["z"] = self._heights()
        else:
            rows, sensor, value, factor = self._wide(self.names) if wide else self._long(self.names)
            heard = self._heard(self.names, sensor, value)
            rows, sensor, value = rows[heard], sensor[heard], (value * factor)[heard]
        if len(rows) == 0:
            why = "; ".join(self.tally.sentences())
            raise InputError(
                f"no row can be used: {why}"
                if why
                else f"it has a header but no {self.kind.name} data. Check the recording."
            )
        values = {role: column[rows] for role, column in values.items()}
        if value is not None:
            values["value"] = value
        z_column = next((self._name_of(column) for column in self.z_columns), None)
        others = dict(self._other(column, rows) for column in self.other_columns)
        return Table(self.line[rows], sensor, values, self.unit_known, self.tally, z_column, others)

    def _other(self, column: int, rows: Ints) -> tuple[str, NDArray]:
        name, cells = re.sub(r"\W", "_", self.layout.header[column].lower()), self.cells[column]
        if name in (self.kind.text_columns or ()):
            return name, np.array(list(map(unguarded, cells)))[rows]
        values = self._numbers(column)[rows]
        if bad := [row for row in rows[np.isnan(values)] if cells[row]]:
            where = f"line {self.line[bad[0]]} has {shown(cells[bad[0]])} as its {name}"
            self.tally.notes.append(f"{where}, which is no number")
        return name, values

    def _column_after_y(self, rows: list[list[str]]) -> list[int]:
        """Where y is up, the floor's second axis is there."""
        column = self.layout.columns["y"] + 1
        is_numeric = any(numbers.looks_numeric(row[column]) for row in rows if row[column:])
        return [column] if is_numeric and column not in self.layout.columns.values() else []

    def _heights(self) -> Floats:
        if not self.z_columns:
            return np.full(len(self.line), np.nan)
        y = self.layout.columns["y"]
        z = numbers.parse_numbers(self.cells[self.z_columns[0]], self._decimal_mark(y))
        return z * numbers.METRES_PER_UNIT.get(self.layout.unit(self.z_columns[0]), np.nan)

    def _name_of(self, column: int) -> int | str:
        heading = name_and_unit(self.layout.heading(column))[0]
        by_position = any(isinstance(given, int) for given in self.options.columns.values())
        return heading if re.fullmatch(r"[^\W\d][\w.]*", heading) and not by_position else column

    def _heard(self, names: SensorNames, sensor: Ints, written: Floats) -> NDArray[np.bool_]:
        heard = ~np.isin(written, self.options.missing)
        if len(heard) and not heard.any():
            raise InputError("every value is one that --missing names. Correct that option.")
        kinds = np.array(names.kinds)[sensor]
        for kind in np.unique(kinds[heard]):
            own = heard & (kinds == kind)
            if filler := filler_in(written[own], sensor[own]):
                self.tally.notes.append(
                    "{1} values are exactly {0:.12g}, unlike the rest. If that stands for "
                    "'not heard', leave them out with --missing {0:.12g}".format(*filler)
                )
        return heard

    def _targets(self, owners: tags.Owners) -> Ints | None:
        columns = [tags.Labels.of(self.layout, i, self.cells[i]) for i in self.tag_columns]
        if not (found := owners.of_rows(columns)):
            return None
        column, target = found

        def example(row: int) -> str:
            name = shown([*column.names, ""][column.of_row[row]])
            return f"line {self.line[row]} has {name}, which is no tag or target of the site"

        if owners.are_all:
            self._leave_out(target < 0, "unknown tag", example)
        self.usable &= target >= 0
        return target

    def _keep_one_tag(self, time_s: Floats | None) -> None:
        node = np.full(len(self.line), -1)
        if self.names and self.tag_columns and "node" in self.layout.columns:
            column = self.layout.columns["node"]
            node = tags.Labels.of(self.layout, column, self.cells[column]).of_row
        columns = [tags.Labels.of(self.layout, i, self.cells[i]) for i in self.tag_columns]
        wanted = self.options.tag
        if time_s is not None and "x" in self.layout.columns and columns:
            xy = np.column_stack([self._numbers(self.layout.columns[role]) for role in "xy"])
            columns = [c for c in columns if c.key == "tag" or tags.splits_the_path(c, time_s, xy)]
        rows = tags.rows_of_one_tag(columns, wanted, self.line, time_s, node, self.tally.notes)
        if rows is not None:
            self.usable &= rows
        elif wanted not in (None, tags.EVERY_TAG) and self.kind.name == "readings":
            self.tally.notes.append(f"no column has the tag '{wanted}', so every row was read")

    def _misnamed_columns(self, names: SensorNames, rows: list[list[str]]) -> dict[int, str]:
        """The columns of a wide file that are meant for a node. The rest are ignored."""
        layout = self.layout
        present = set(map(names.find, layout.node_columns.values()))
        absent = [label for i, label in enumerate(names.labels) if i not in present]
        others = {i: wide_name(layout.header[i], names) for i in layout.other_columns}
        misnamed = {i: name for i, name in others.items() if names.is_meant_as_node(name, absent)}
        unplaced = [
            name
            for i, name in others.items()
            if len(name) > 1 and any(numbers.looks_numeric(row[i]) for row in rows if row[i:])
        ]
        if absent and unplaced and not misnamed and "sender" not in layout.columns:
            self.tally.notes.append(
                f"no column is headed {listed(absent)}. If one of {listed(unplaced)} is meant, "
                f"rename it or give {self.kind.option} NODE=HEADING"
            )
        return misnamed

    def _named(self, role: str, names: SensorNames) -> Ints:
        cells = self.cells[self.layout.columns[role]]
        found = {cell: names.find(cell) for cell in set(cells)}
        index = {cell: -1 if sensor is None else sensor for cell, sensor in found.items()}
        sensor = np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))
        first_lines: dict[str, int] = {}
        for row in np.flatnonzero((sensor < 0) & self.usable):
            first_lines.setdefault(cells[row], int(self.line[row]))
        cause = "unknown zone" if role == "zone" else "unknown node"
        self._leave_out(sensor < 0, cause, lambda _: _unknown(first_lines, names))
        return sensor

    def _long(self, names: SensorNames) -> _Values:
        sensor, column = self._named("node", names), self.layout.columns["value"]
        value = self._numbers(column)
        self._need(value, "value", "not a number")
        rows = np.flatnonzero(self.usable)
        return rows, sensor[rows], value[rows], self._factors(column, names, sensor[rows])

    def _wide(self, names: SensorNames) -> _Values:
        parts, unknown, unknown_cells = [], {}, 0
        for column, name in (self.layout.node_columns | self.misnamed).items():
            sensor, cells = names.find(name), self.cells[column]
            if sensor is None:
                if filled := int(np.isfinite(numbers.parse_numbers(cells, ".")).sum()):
                    unknown[name], unknown_cells = self.layout.first_line, unknown_cells + filled
                continue
            value = self._numbers(column)
            bad = [row for row in np.flatnonzero(np.isnan(value) & self.usable) if cells[row]]
            if bad:
                example = f"line {self.line[bad[0]]} has {shown(cells[bad[0]])} for {name}"
                self.tally.add("not a number", example, len(bad))
            rows = np.flatnonzero(~np.isnan(value) & self.usable)
            own = np.full(len(rows), sensor)
            parts.append((rows, own, value[rows], self._factors(column, names, own)))
        if unknown:
            self.tally.add("unknown node", _unknown(unknown, names), unknown_cells)
        rows, sensors, value, factor = map(np.concatenate, zip(*parts))
        order = np.argsort(rows, kind="stable")
        return rows[order], sensors[order], value[order], factor[order]

    def _factors(self, column: int, names: SensorNames, sensor: Ints) -> Floats:
        unit = self.layout.unit(column)
        if unit in DEGREES:
            return np.full(len(sensor), np.pi / 180)
        if names.find(self.layout.heading(column)) is not None:  # all name, though it be "door_in"
            unit = ""
        return np.where(np.isin(sensor, names.ranges), numbers.METRES_PER_UNIT.get(unit, 1.0), 1.0)

    def _counts(self) -> Floats:
        column = self.layout.columns["count"]
        empty = np.array([not cell for cell in self.cells[column]], bool)
        counts = np.where(empty, 1.0, self._numbers(column))
        self._need(np.where(counts > 0, counts, np.nan), "count", "count not above 0")
        return counts

    def _metres(self, role: str) -> Floats:
        column = self.layout.columns[role]
        unit = self.layout.unit(column)
        if unit not in numbers.METRES_PER_UNIT:
            raise InputError(f"the unit of {role}, '{unit}', is no length. Use m, cm, mm or ft.")
        metres = self._numbers(column) * numbers.METRES_PER_UNIT[unit]
        self._need(metres, role, "not a number")
        return metres

    def _times(self) -> Floats:
        column = self.layout.columns["time"]
        sample = [cell for cell in self.cells[column][:_ROWS_THAT_SHOW_THE_FORM] if cell]
        if 2 * np.isfinite(numbers.parse_numbers(sample, ".")).sum() >= len(sample):
            stated = [times.TIME_UNITS.get(word) for word in self.layout.unit(column).split()]
            unit = next(filter(None, stated), self.options.time_unit)
            self.unit_known = unit is not None
            time_s = times.from_numbers(self._numbers(column), unit)
        else:
            time_s = self._dates(self.cells[column], any(map(times.is_clock, sample)))
        return times.settled(time_s)

    def _dates(self, cells: list[str], clock_only: bool) -> Floats:
        if clock_only and "date" in self.layout.columns:
            cells = [" ".join(pair) for pair in zip(self.cells[self.layout.columns["date"]], cells)]
        order, doubtful = times.date_order(cells)
        if doubtful is not None and not self.options.date_order:
            raise InputError(
                f"line {self.line[doubtful]}: in {shown(cells[doubtful])} the day or the month "
                "may come first. Say which with --date-order dmy or --date-order mdy."
            )
        return times.from_dates(cells, self.options.date_order or order, self.options.time_zone)

    def _numbers(self, column: int) -> Floats:
        return numbers.parse_numbers(self.cells[column], self._decimal_mark(column))

    def _decimal_mark(self, column: int) -> str:
        """From the option, else this column, else the other columns."""
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        cells = self.cells[column]
        if mark := numbers.decimal_mark(cells):
            return mark
        # Semicolons are the sign of a country where 1.234 may be a thousand and more.
        doubtful = numbers.first_doubtful(cells, ".," if self.layout.delimiter == ";" else ",")
        if doubtful is None:
            return "."
        for other, other_cells in self.cells.items():
            if other not in (*map(self.layout.columns.get, NAMING_ROLES), *self.tag_columns):
                if mark := numbers.decimal_mark(other_cells):
                    return mark
        raise InputError(
            f"line {self.line[doubtful]}: {shown(cells[doubtful])} may have a decimal mark or a "
            "thousands mark. Say which with --decimal comma or --decimal point."
        )

    def _need(self, values: Floats, role: str, cause: str) -> None:
        cells = self.cells[self.layout.columns[role]]
        self._leave_out(
            np.isnan(values),
            cause,
            lambda row: f"line {self.line[row]} has {shown(cells[row])} as its {role}",
        )

    def _leave_out(self, bad: NDArray[np.bool_], cause: str, example: Callable[[int], str]) -> None:
        rows = np.flatnonzero(bad & self.usable)
        if len(rows):
            self.tally.add(cause, example(int(rows[0])), len(rows))
            self.usable[rows] = False


def _unknown(first_lines: dict[str, int], names: SensorNames) -> str:
    listed = list(first_lines.items())[:_UNKNOWN_NAMES_SHOWN]
    text = "; ".join(f"{shown(n)} on line {line} ({names.explain(n[:200])})" for n, line in listed)
    more = len(first_lines) - len(listed)
    return f"{text}; and {more} more names" if more else text
