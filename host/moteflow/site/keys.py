"""A site with any of its file's keys changed."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from moteflow.errors import InputError, listed
from moteflow.site import schema
from moteflow.site.model import Site
from moteflow.site.parse import site_from_tables

_TABLES = ("area", "target", "tracker", "radio")


def with_keys(site: Site, changes: Mapping[str, Any]) -> Site:
    """Keys are dotted: `period`, `tracker.bits`, `sensor.rssi.noise`, `node.door.position`.

    A key of a kind of sensor is set for every such sensor, also those that had their own value.
    None gives a key its default. Another `tracker.algorithm` starts from its own `particles`.
    """
    tables = _tables_of(site)
    if changes.get("tracker.algorithm", site.tracker.algorithm) != site.tracker.algorithm:
        tables["tracker"].pop("particles", None)
    for key in sorted(changes, key=lambda key: key.startswith("node.")):  # the particular wins
        for table in _tables_with(key, site, tables):
            table.pop(key.rpartition(".")[2], None)
            if changes[key] is not None:
                table[key.rpartition(".")[2]] = changes[key]
    return dataclasses.replace(site_from_tables(tables), folder=site.folder)


def settings_of(site: Site) -> schema.Keys:
    """Every dotted key but those of single nodes."""
    keys = {name: schema.keys_of(type(getattr(site, name))) for name in _TABLES}
    keys["tracker"] = site.tracker.keys
    keys |= {f"sensor.{sensor.kind}": sensor.keys for sensor in site.sensors}
    return {f"{table}.{name}": key for table in keys for name, key in keys[table].items()}


def _tables_with(key: str, site: Site, tables: dict[str, Any]) -> list[dict[str, Any]]:
    table, _, name = key.rpartition(".")
    if key in ("name", "period"):
        return [tables]
    if table.startswith("node."):
        return [tables["node"][site.find_node(table.removeprefix("node."), f"'{key}'")]]
    known = ["period", *settings_of(site)]
    if key not in known:
        meant = [own for own in known if own.endswith(f".{name}")]
        advice = f" did you mean {listed(meant)}?" if meant else schema.suggestion(key, known)
        example = " write it as in 'tracker.bits', 'sensor.rssi.noise' or 'node.NAME.position'."
        raise InputError(f"the site has no key '{key}';{advice or example}")
    if table in _TABLES:
        return [tables[table]]
    kind = table.removeprefix("sensor.")
    alone = [node for node in tables["node"] if node["sensor"] == [kind]]
    return [tables["sensor"].setdefault(kind, {}), *alone]


def _tables_of(site: Site) -> dict[str, Any]:
    tables: dict[str, Any] = {"name": site.name, "period": site.period, "sensor": {}, "node": []}
    tables |= {name: _table_of(getattr(site, name)) for name in _TABLES}
    tables["tracker"] |= dict(site.tracker.particular)
    tables |= {"obstacle": list(map(_table_of, site.obstacles))}
    tables |= {"zone": list(map(_table_of, site.zones))}
    for index, node in enumerate(site.nodes):
        sensors = [site.sensors[i] for i in site.sensors_of(index)]
        entry = _table_of(node) | {"class": node.role, "sensor": [own.kind for own in sensors]}
        if len(sensors) == 1:
            entry |= _table_of(sensors[0])
        else:  # such a node has no keys of its own
            tables["sensor"] |= {sensor.kind: _table_of(sensor) for sensor in sensors}
        tables["node"].append(entry)
    return tables


def _table_of(values: Any) -> dict[str, Any]:
    """Without the defaults that stand for an absent key, which no file could give."""
    table = {name: getattr(values, name) for name in schema.keys_of(type(values))}
    return {name: value for name, value in table.items() if value not in (None, (), "")}
