"""Changes the text of a site file and keeps its comments and layout."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Comment, Table, Whitespace

from moteflow.errors import InputError
from moteflow.site.schema import suggestion


def update_nodes(site_text: str, changes: Mapping[str, Mapping[str, Any]]) -> str:
    """Set keys of nodes, which are named in any case. The value None removes a key."""
    document = _parse(site_text)
    nodes = {node["name"].strip().casefold(): node for node in document.get("node", [])}
    for name, settings in changes.items():
        if name.casefold() not in nodes:
            advice = suggestion(name, nodes) or " add it first."
            raise InputError(f"the site has no node '{name}';{advice}")
        _update(nodes[name.casefold()], settings)
    return tomlkit.dumps(document)


def update_sensor_defaults(site_text: str, kind: str, settings: Mapping[str, Any]) -> str:
    """Set keys under [sensor.KIND]."""
    document = _parse(site_text)
    defaults = document.setdefault("sensor", tomlkit.table(is_super_table=True))
    if kind in defaults:
        _update(defaults[kind], settings)
    else:
        defaults[kind] = dict(settings)
    return tomlkit.dumps(document)


def _parse(site_text: str) -> tomlkit.TOMLDocument:
    return tomlkit.parse(site_text if site_text.endswith("\n") else site_text + "\n")


def _update(table: Any, settings: Mapping[str, Any]) -> None:
    # Comments at a table's end describe the next table, so new keys go in above them.
    body = table.value.body if isinstance(table, Table) else []
    ending = []
    while body and isinstance(body[-1][1], Comment | Whitespace):
        ending.append(body.pop())
    for key, value in settings.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = _item(value, multiline=isinstance(table, Table))
    body.extend(reversed(ending))


def _item(value: Any, multiline: bool) -> Any:
    if isinstance(value, list | tuple) and value and isinstance(value[0], Sequence):
        rows = tomlkit.array()
        rows.extend(list(row) for row in value)
        return rows.multiline(multiline)
    return value
