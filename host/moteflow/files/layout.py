"""Finds a file's delimiter, its header, and which column holds what."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from moteflow.errors import InputError, listed
from moteflow.files import column_advice
from moteflow.files.headings import (
    NAMING_ROLES,
    SYNONYMS,
    key_of,
    name_and_unit,
    split_headings,
    units_in,
    wide_name,
)
from moteflow.files.names import SensorNames
from moteflow.files.numbers import looks_numeric
from moteflow.files.options import Columns, Kind
from moteflow.files.text import DELIMITERS, is_comment, split_cells

_HEADER_WITHIN_LINES = 200
_SAMPLE_ROWS = 50
_COMMAS_LAST = ";\t|, "  # in a file that has semicolons or tabs, commas are decimal marks


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_line: int  # the index of the first line of data
    header: list[str]  # empty if the file has none
    columns: dict[str, int]  # by role
    node_columns: dict[int, str] = field(default_factory=dict)  # in wide form: whose each is
    other_columns: tuple[int, ...] = ()  # in wide form, those with a heading that means nothing

    def heading(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def unit(self, column: int) -> str:
        return name_and_unit(self.heading(column))[1]

    def first_rows(self, lines: list[str]) -> list[list[str]]:
        return _sample(lines, self.first_line, self.delimiter)


def find_layout(lines: list[str], kind: Kind, given: Columns, names: SensorNames | None) -> Layout:
    given, nodes = _roles_and_nodes(kind, given, names)
    filled = list(islice((i for i, line in enumerate(lines) if line.strip()), _HEADER_WITHIN_LINES))
    plain = [i for i in filled if not is_comment(lines[i])]
    if not plain and len(filled) < _HEADER_WITHIN_LINES:
        raise InputError(f"it is empty. A {kind.name} file has rows of {','.join(kind.roles)}.")
    leading = [role for role in kind.roles if role not in ("node", "value")]
    needed = [given.get(role) for role in (leading if nodes else kind.roles)]
    if all(isinstance(column, int) for column in [*needed, *nodes.values()]):
        return _by_position(lines, kind, given, nodes)
    nearest, fewest_missing = None, len(kind.roles)
    for index, delimiter, header in _possible_headers(lines, plain, filled):
        if all(map(looks_numeric, header)):
            continue
        sample = _sample(lines, index + 1, delimiter)
        columns, rivals = _match(header, sample, kind, given, names)
        missing = [role for role in kind.roles if role not in columns]
        layout = Layout(delimiter, index + 1, header, columns)
        if names and not set(missing) & set(leading) and "node" not in given:
            if wide := _wide(layout, sample, names, nodes):
                _refuse_rivals(header, kind, {r: rivals[r] for r in leading if r in rivals})
                return _below_units(_lined_up(wide, kind, sample), lines)
        if not missing and not nodes:
            _refuse_rivals(header, kind, rivals)
            return _below_units(_lined_up(layout, kind, sample), lines)
        all_words = not any(
            looks_numeric(h) and not (names and names.find(h) is not None) for h in header
        )
        if names and all_words and (wide := _wide(layout, sample, names, nodes)):
            layout, missing = wide, [role for role in leading if role not in columns]
        is_over_numbers = len(header) == _width(sample) and any(map(looks_numeric, sample[0]))
        if len(missing) < fewest_missing or not nearest and all_words and is_over_numbers:
            nearest, fewest_missing = layout, len(missing)
    raise InputError(_advice(lines, plain, kind, nearest, names, given | nodes))


def _sample(lines: list[str], start: int, delimiter: str) -> list[list[str]]:
    near = lines[start : start + _SAMPLE_ROWS]
    return [split_cells(line, delimiter) for line in near if line.strip() and not is_comment(line)]


def _width(rows: list[list[str]]) -> int:
    return max(map(len, rows), default=0)


def _roles_and_nodes(
    kind: Kind, given: Columns, names: SensorNames | None
) -> tuple[Columns, Columns]:
    roles = {role: column for role, column in given.items() if role in kind.roles + kind.optional}
    nodes = {name: column for name, column in given.items() if name not in roles}
    for name in nodes:
        if not names or names.find(name) is None:
            wide = f", or a column for each node: {listed(names.labels)}" if names else ""
            raise InputError(
                f"{kind.option} names '{name}', but a {kind.name} file has "
                f"{', '.join(kind.roles)}{wide}."
            )
    if nodes and {"node", "value"} & set(roles):
        raise InputError(f"give {kind.option} either node and value, or a column for each node.")
    if len(set(given.values())) < len(given):
        raise InputError(f"{kind.option} gives one column two roles. Give each its own.")
    return roles, nodes


def _possible_headers(
    lines: list[str], plain: list[int], filled: list[int]
) -> Iterator[tuple[int, str, list[str]]]:
    # numpy and many loggers write the header as a comment. Words with spaces between them may
    # be a title, so they are tried last.
    commented = [i for i in reversed(filled) if i not in plain]
    for delimiters in (DELIMITERS[:-1], DELIMITERS[-1:]):
        for index in plain + commented:
            line = lines[index] if index in plain else lines[index].lstrip("#/ ")
            for delimiter in delimiters:
                width = _width(_sample(lines, index + 1, " ")) if delimiter == " " else 0
                if len(header := split_headings(line, delimiter, width)) > 1:
                    yield index, delimiter, header


def _match(
    header: list[str],
    sample: list[list[str]],
    kind: Kind,
    given: Columns,
    names: SensorNames | None,
) -> tuple[dict[str, int], dict[str, list[int]]]:
    """Each role's column, and all the columns that suit it as well."""
    keys = list(map(key_of, header))
    found = {role: _given_column(header, column) for role, column in given.items()}
    columns = {role: column for role, column in found.items() if column is not None}
    rivals: dict[str, list[int]] = {}
    for role in kind.roles + kind.optional:
        tiers = [] if role in given else [role, *SYNONYMS[role]]
        free = [i for i in range(len(header)) if i not in columns.values()]
        ranked = [[i for i in free if keys[i] in tier.split()] for tier in tiers]
        best = next(filter(None, ranked), [])
        if role == "node" and names and tiers:
            # Where a phone listens to fixed beacons, the beacon is the node and the device the tag.
            beacons = [i for i in free if keys[i].startswith(("beacon", "transmitter"))]
            named = names.columns_in(sum(ranked, []) + beacons, sample)[:1]
            is_long = all(names.find(wide_name(heading, names)) is None for heading in header)
            best = named or (_holding_names(free, sample, names) if is_long else []) or best
        if best:
            columns[role], rivals[role] = best[0], best
    if "tag" in given and "tag" not in columns and set(kind.roles) <= set(columns):
        raise InputError(f"it has no column '{given['tag']}'. Correct tag= in {kind.option}.")
    return columns, rivals


def _holding_names(columns: list[int], sample: list[list[str]], names: SensorNames) -> list[int]:
    """A column of numbers may hold a node's name, such as "1", by chance."""

    def holds(column: int) -> bool:
        cells = [row[column] for row in sample if row[column:]]
        found = [names.find(cell) for cell in cells]
        if any(map(looks_numeric, cells)):
            return None not in found and len(set(found)) > 1
        return any(node is not None for node in found)

    return list(filter(holds, columns))


def _lined_up(layout: Layout, kind: Kind, sample: list[list[str]]) -> Layout:
    """Between spaces, a word too many moves each heading after it over the wrong column."""
    used = {*layout.columns.values(), *layout.node_columns}
    headings, width = len(layout.header), _width(sample)
    if layout.delimiter == " " and 0 < width < headings and max(used) >= len(used):
        raise InputError(
            f"line {layout.first_line} has {headings} words, but the rows have {width} cells. Join "
            f"the words of each heading, or give {kind.option} by position, counting from 0."
        )
    return layout


def _refuse_rivals(header: list[str], kind: Kind, rivals: dict[str, list[int]]) -> None:
    for role, best in rivals.items():
        if len(best) > 1:
            raise InputError(
                f"both '{header[best[0]]}' and '{header[best[1]]}' could be the {role} column. "
                f"Choose with {kind.option} {role}={best[0]} or {role}={best[1]}."
            )


def _given_column(header: list[str], column: int | str) -> int | None:
    if isinstance(column, int):
        return column if column < len(header) else None
    for spellings in (header, [name_and_unit(heading)[0] for heading in header]):
        folded = [spelling.casefold() for spelling in spellings]
        if column.casefold() in folded:
            return folded.index(column.casefold())
    return None


def _wide(
    long: Layout, sample: list[list[str]], names: SensorNames, given: Columns
) -> Layout | None:
    header = long.header
    columns = {role: i for role, i in long.columns.items() if role not in ("node", "value")}
    if given:
        found = {_given_column(header, column): name for name, column in given.items()}
        nodes = {column: name for column, name in found.items() if column is not None}
        if len(nodes) < len(given):
            return None
    elif "node" in long.columns and names.columns_in([long.columns["node"]], sample, most=True):
        return None
    else:
        nodes = {}
    taken = {*columns.values(), *nodes}
    rest = {i: wide_name(name, names) for i, name in enumerate(header) if name and i not in taken}
    placed = set(map(names.find, nodes.values()))
    nodes |= {i: name for i, name in rest.items() if names.find(name) not in {None, *placed}}
    if not nodes:
        return None
    others = () if given else tuple(i for i in rest if i not in nodes)
    return replace(long, columns=columns, node_columns=nodes, other_columns=others)


def _below_units(layout: Layout, lines: list[str]) -> Layout:
    """Some loggers put the units, or dashes for none, in rows of their own under the headings."""
    for line in lines[layout.first_line : layout.first_line + _SAMPLE_ROWS]:
        if is_comment(line) or (units := units_in(split_cells(line, layout.delimiter))) is None:
            break
        pairs = zip(layout.header, units + [""] * len(layout.header))
        header = [f"{h} ({unit})" if unit and not name_and_unit(h)[1] else h for h, unit in pairs]
        layout = replace(layout, first_line=layout.first_line + 1, header=header)
    return layout


def _by_position(lines: list[str], kind: Kind, given: Columns, nodes: Columns) -> Layout:
    """The data starts at the first line that has numbers where they should be."""
    columns = {role: column for role, column in given.items() if isinstance(column, int)}
    if len(columns) < len(given):
        raise InputError(f"give every column in {kind.option} by position, or else by heading.")
    node_columns = {int(column): name for name, column in nodes.items()}
    numeric = [columns[role] for role in kind.roles if role in columns and role not in NAMING_ROLES]
    last = max([*columns.values(), *node_columns])
    rows = (i for i, line in enumerate(lines) if line.strip() and not is_comment(line))
    above: list[int] = []
    for index in islice(rows, _HEADER_WITHIN_LINES):
        for delimiter in _COMMAS_LAST:
            cells = split_cells(lines[index], delimiter)
            if len(cells) <= last or not all(looks_numeric(cells[i]) for i in numeric):
                continue
            if not numeric and not any(looks_numeric(cells[i]) for i in node_columns):
                continue
            layout = Layout(delimiter, index, [], columns, node_columns)
            for at in reversed(above):
                header = split_headings(lines[at], delimiter, len(cells))
                if len(header) < len(cells) or any(looks_numeric(header[i]) for i in numeric):
                    break
                layout = _below_units(replace(layout, first_line=at + 1, header=header), lines)
                if units_in(header) is None:
                    break
            return layout
        above = [*above[-1:], index]
    raise InputError(
        f"no line has numbers in the columns that {kind.option} names. They count from 0."
    )


def _advice(
    lines: list[str],
    plain: list[int],
    kind: Kind,
    nearest: Layout | None,
    names: SensorNames | None,
    given: Columns,
) -> str:
    if nearest is None:
        near_end = plain[-_SAMPLE_ROWS:]  # past any title
        rows_by_delimiter = ([split_cells(lines[i], d) for i in near_end] for d in _COMMAS_LAST)
        split = (r for r in rows_by_delimiter if 2 * sum(len(cells) > 1 for cells in r) > len(r))
        return column_advice.without_header(kind, next(split, []), names)
    header = nearest.header
    if absent := [str(c) for c in given.values() if _given_column(header, c) is None]:
        return (
            f"line {nearest.first_line} has the headings {', '.join(header)[:200]}, and no column "
            f"{listed(absent)}. Correct {kind.option}."
        )
    if nearest.node_columns:
        return column_advice.with_node_headings(
            kind, nearest.first_line, header, nearest.columns, nearest.other_columns
        )
    return column_advice.with_other_headings(
        kind, nearest.first_line, header, nearest.columns, nearest.first_rows(lines), names
    )
