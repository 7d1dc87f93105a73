"""From a site file, or its tables, to a Site."""

import dataclasses
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moteflow.errors import InputError
from moteflow.plugins import KINDS
from moteflow.site import limits, schema
from moteflow.site.consistency import check_site
from moteflow.site.model import (
    SITE_FORMAT,
    Area,
    Node,
    Obstacle,
    Radio,
    Site,
    Target,
    TrackerSettings,
    Zone,
)
from moteflow.site.sensor import Sensor
from moteflow.site.text import read_site_text

_TOP_KEYS = (
    "format",
    "name",
    "period",
    "area",
    "target",
    "tracker",
    "radio",
    "sensor",
    "node",
    "obstacle",
    "zone",
)
_KIND = schema.registered(KINDS)
_PERIOD = schema.number(limits.LEAST_STEP_S, 60)


def load_site(path: str | Path) -> Site:
    path = Path(path)
    text = read_site_text(path)
    try:
        site = site_from_tables({"name": path.stem} | tomllib.loads(text))
        return dataclasses.replace(site, folder=path.absolute().parent)
    except tomllib.TOMLDecodeError as error:
        hint = " It may hold a no-break space or a curly quote." * any(c in text for c in "\xa0“”")
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.{hint}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def site_from_tables(tables: Mapping[str, Any]) -> Site:
    """Build a site from a dict with the keys of a site file."""
    version = schema.apply_rule(schema.whole(1, 999), tables.get("format", 1), "'format'")
    if version > SITE_FORMAT:
        raise InputError(f"site format {version} is newer than this moteflow. Upgrade moteflow.")
    schema.refuse_unknown(tables, _TOP_KEYS, "the top level")
    target = Target(**schema.checked(Target, tables.get("target", {}), "[target]"))
    nodes, sensors = _nodes_and_sensors(tables, target.height)
    site = Site(
        name=schema.apply_rule(schema.text, tables.get("name", "site"), "'name'"),
        period=schema.apply_rule(_PERIOD, tables.get("period", 0.2), "'period'"),
        area=Area(**schema.checked(Area, tables.get("area", {}), "[area]")),
        nodes=tuple(nodes),
        sensors=tuple(sensors),
        target=target,
        tracker=_tracker(tables.get("tracker", {}), "[tracker]"),
        radio=Radio(**schema.checked(Radio, tables.get("radio", {}), "[radio]")),
        obstacles=_outlined(Obstacle, tables, "obstacle", limits.OBSTACLES),
        zones=_outlined(Zone, tables, "zone", limits.ZONES),
    )
    check_site(site)
    return site


def with_tracker(site: Site, **settings: Any) -> Site:
    """A copy of the site with other [tracker] settings. None leaves a setting as it is."""
    given = {key: value for key, value in settings.items() if value is not None}
    old = site.tracker
    values = {name: vars(old)[name] for name in schema.keys_of(TrackerSettings)}
    if _tracker({"algorithm": old.algorithm} | given, "the options").algorithm != old.algorithm:
        del values["particles"]  # the file's count was meant for another tracker
    values = {key: value for key, value in values.items() if value is not None}
    tracker = _tracker(values | dict(old.particular) | given, "the options")
    changed = dataclasses.replace(site, tracker=tracker)
    check_site(changed)
    return changed


def _tracker(values: Any, where: str) -> TrackerSettings:
    values = schema.apply_rule(schema.table, values, where)
    chosen = {key: value for key, value in values.items() if key == "algorithm"}
    keys = TrackerSettings(**schema.checked(TrackerSettings, chosen, where)).keys
    return TrackerSettings(**schema.checked(keys, values, where))


def _entries(tables: Mapping[str, Any], key: str, most: int, advice: str) -> list[Any]:
    entries = tables.get(key, [])
    if not isinstance(entries, list):
        raise InputError(f"write each {key} under its own [[{key}]], with double brackets.")
    if len(entries) > most:
        raise InputError(f"{len(entries)} {key}s are more than {most}. {advice}")
    return entries


def _outlined(cls: type, tables: Mapping[str, Any], key: str, most: int) -> tuple[Any, ...]:
    return tuple(
        cls(**schema.checked(cls, entry, f"[[{key}]] number {number}"))
        for number, entry in enumerate(_entries(tables, key, most, "Join some."), 1)
    )


def _kind_defaults(tables: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    given = schema.apply_rule(schema.table, tables.get("sensor", {}), "[sensor]")
    for kind in given:
        if kind not in KINDS:
            schema.apply_rule(_KIND, kind, f"the kind in [sensor.{kind}]")
    schema.refuse_unknown(given, KINDS, "[sensor]")
    return {k: schema.checked(KINDS[k].keys, given[k], f"[sensor.{k}]") for k in given}


def _nodes_and_sensors(
    tables: Mapping[str, Any], height_m: float
) -> tuple[list[Node], list[Sensor]]:
    entries = _entries(tables, "node", limits.NODES, "Split the site.")
    defaults = _kind_defaults(tables)
    nodes: list[Node] = []
    sensors: list[Sensor] = []
    for index, entry in enumerate(entries):
        entry = schema.apply_rule(schema.table, entry, f"[[node]] number {index + 1}")
        where = f"node '{entry['name']}'" if "name" in entry else f"[[node]] number {index + 1}"
        kinds = _kinds(entry.pop("sensor", []), where)
        # With two sensors, a key such as `noise` would not say which one it means.
        own_keys = KINDS[kinds[0]].keys if len(kinds) == 1 else {}
        schema.refuse_unknown(entry, ["class", "sensor", *schema.keys_of(Node), *own_keys], where)
        own = {key: entry.pop(key) for key in own_keys if key in entry}
        node = _node(entry, where, height_m, bool(kinds))
        nodes.append(node)
        for kind in kinds:
            settings = defaults.get(kind, {}) | schema.checked(KINDS[kind].keys, own, where)
            label = node.name if len(kinds) == 1 else f"{node.name}:{kind}"
            x, y, z = node.position
            sensors.append(KINDS[kind](index, label, (x, y, z), node.reach, **settings))
    return nodes, sensors


def _kinds(value: Any, where: str) -> tuple[str, ...]:
    if isinstance(value, str):
        value = [] if value == "none" else [schema.apply_rule(_KIND, value, f"'sensor' in {where}")]
    kinds = schema.apply_rule(schema.list_of(_KIND, 0, 2), value, f"'sensor' in {where}")
    if len(set(kinds)) < len(kinds):
        raise InputError(f"{where} has the same sensor twice. Remove one.")
    return kinds


def _node(entry: dict[str, Any], where: str, height_m: float, senses: bool) -> Node:
    if "class" not in entry:
        raise InputError(f'{where} has no class. Add class = "A", "B" or "tag".')
    role = entry.pop("class")
    role = schema.apply_rule(schema.one_of("A", "B", "tag"), role, f"'class' in {where}")
    node = Node(role, **schema.checked(Node, entry, where))
    if role == "tag":
        if node.position or senses:
            raise InputError(f"{where} is a tag, which has no position and no sensor. Remove them.")
        return node
    if not node.position:
        if role == "B" and node.app and not senses and not node.relay:  # it only listens
            return node
        raise InputError(f"{where} has no position. Add position = [x, y, height].")
    if role == "B" and not (senses or node.relay or node.app):
        raise InputError(f"{where} would do nothing. Give it a sensor, an app, or relay = true.")
    return dataclasses.replace(node, position=(*node.position, height_m)[:3])
