"""What to tell someone whose file's columns were not found, with a --columns that fits it."""

import shlex
from collections.abc import Iterable, Sequence

from moteflow.files.names import SensorNames
from moteflow.files.numbers import looks_numeric
from moteflow.files.options import Kind

_NODES_SHOWN = 24


def without_header(kind: Kind, rows: list[list[str]], names: SensorNames | None) -> str:
    start = f"no line is a header such as {','.join(kind.roles)}. "
    leading = _leading_roles(kind)
    width = max(map(len, rows), default=0)
    named = names.columns_in(range(width), rows, most=True) if names else []
    spare = width - len(leading)
    if names and not named and spare >= min(3, len(names.labels)) and _are_numbers(rows, leading):
        example = _example(kind, zip([*leading, *names.labels], range(width)))
        return (
            f"{start}If it has a column for each node, say which is which, counting from 0. "
            f"In the site's order, that is {example}"
        )
    example = _example(kind, _likely_positions(kind, rows, named).items())
    return f"{start}Add one, or say which column is which, counting from 0: {example}"


def with_node_headings(
    kind: Kind, line: int, header: list[str], found: dict[str, int], others: Sequence[int]
) -> str:
    missing = [role for role in _leading_roles(kind) if role not in found]
    likely = [header[i] for i in others] if len(others) == len(missing) else ["HEADING"] * 2
    return (
        f"line {line} has the nodes' headings, but none is the {' or the '.join(missing)} of a "
        f"{kind.name} file. Rename it, or name it with {_example(kind, zip(missing, likely))}"
    )


def with_other_headings(
    kind: Kind,
    line: int,
    header: list[str],
    found: dict[str, int],
    rows: list[list[str]],
    names: SensorNames | None,
) -> str:
    start = f"line {line} has the headings {', '.join(header)[:200]}, and none is "
    missing = [role for role in kind.roles if role not in found]
    by_role = _example(kind, [(role, "HEADING") for role in missing])
    free = [i for i in range(len(header)) if i not in found.values()]
    if names and "node" in missing and len(free) > 1 and not names.columns_in(free, rows):
        more = ", ..." * (len(names.labels) > _NODES_SHOWN)
        pairs = [(role, "HEADING") for role in missing if role not in ("node", "value")]
        pairs += [
            (label, header[i] or str(i)) for label, i in zip(names.labels, free[len(pairs) :])
        ]
        return (
            f"{start}a node. In a wide file, which has a column for each node, the headings are "
            f"the site's node names: {', '.join(names.labels[:_NODES_SHOWN])}{more}. Rename "
            f"them, or say which is which, as in {_example(kind, pairs)} (or, if a row is one "
            f"reading, {by_role})"
        )
    return (
        f"{start}the {' or the '.join(missing)} of a {kind.name} file. Rename them, or name the "
        f"columns with {by_role}"
    )


def _leading_roles(kind: Kind) -> list[str]:
    return [role for role in kind.roles if role not in ("node", "value")]


def _are_numbers(rows: list[list[str]], leading: Sequence[str]) -> bool:
    """Whether each column after the leading ones holds a number somewhere, or nothing at all."""
    width = max(map(len, rows))
    columns = [[row[i] for row in rows if row[i : i + 1] > [""]] for i in range(width)]
    return all(any(map(looks_numeric, cells)) for cells in columns[len(leading) :] if cells)


def _likely_positions(kind: Kind, rows: list[list[str]], named: list[int]) -> dict[str, int]:
    naming = [role for role in kind.roles if role in ("sender", "node")]
    numeric = [role for role in kind.roles if role not in naming]
    numbers = [i for i, cell in enumerate(rows[-1] if rows else []) if looks_numeric(cell)]
    numbers = [i for i in numbers if i not in named[: len(naming)]]
    positions = dict(zip(naming, named)) | dict(zip(numeric, numbers))
    if len(positions) < len(kind.roles):
        return {role: i for i, role in enumerate(kind.roles)}
    return {role: positions[role] for role in kind.roles}


def _example(kind: Kind, pairs: Iterable[tuple[str, int | str]]) -> str:
    given = [f"{role}={column}" for role, column in pairs]
    more = ",..." * (len(given) > _NODES_SHOWN)
    return f"{kind.option} {shlex.quote(','.join(given[:_NODES_SHOWN]))}{more}"
