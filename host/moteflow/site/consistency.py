"""The rules that tie the parts of a site together."""

from collections.abc import Iterable

from moteflow.errors import InputError, joined
from moteflow.plugins import ALGORITHMS
from moteflow.site import limits
from moteflow.site.model import STATES, Node, Site, Zone
from moteflow.site.schema import suggestion

_ROLE_BY_KEY = {"parent": "B", "relay": "B", "target": "tag", "sleep": "tag"}


def check_site(site: Site) -> None:
    _check_names("node", site.nodes)
    _check_names("zone", site.zones)
    _check_nodes(site)
    if not site.a_nodes:
        raise InputError('no node has class = "A", so none would run the filter. Add one.')
    if not site.sensors:
        raise InputError('no node has a sensor. Add one, such as sensor = "rssi".')
    _check_parents(site)
    _check_start(site)
    _check_sensors(site)
    _check_zones(site)
    _check_targets(site)
    _check_sleep(site)


def _check_names(kind: str, named: Iterable[Node | Zone]) -> None:
    names: set[str] = set()
    for own in named:
        if own.name.casefold() in names:
            raise InputError(f"two {kind}s have the name '{own.name}'. Rename one.")
        names.add(own.name.casefold())


def _check_nodes(site: Site) -> None:
    owners: dict[str, str] = {}
    for node in site.nodes:
        for key, role in _ROLE_BY_KEY.items():
            if getattr(node, key) and node.role != role:
                whom = "a tag" if role == "tag" else f"class {role}"
                raise InputError(f"node '{node.name}' has '{key}', which is for {whom}. Remove it.")
        if node.mac and owners.setdefault(node.mac, node.name) != node.name:
            raise InputError(
                f"nodes '{owners[node.mac]}' and '{node.name}' have the same mac. Correct one."
            )


def _check_parents(site: Site) -> None:
    a_names = [site.nodes[a].name for a in site.a_nodes]
    for node in site.nodes:
        if node.parent and site.node_index(node.parent) not in site.a_nodes:
            advice = suggestion(node.parent, a_names) or " name one, or leave 'parent' out."
            raise InputError(
                f"the parent '{node.parent}' of node '{node.name}' is no class A node;{advice}"
            )


def _check_start(site: Site) -> None:
    target = site.target
    if (target.start is None) != (target.start_spread is None):
        raise InputError("'start' and 'start_spread' in [target] go together. Give both.")
    if target.start is None or target.start_spread is None:
        return
    states = STATES[target.motion]
    if not len(target.start) == len(target.start_spread) == len(states):
        raise InputError(
            f"with motion = \"{target.motion}\", 'start' and 'start_spread' in [target] "
            f"must each list {', '.join(states)}."
        )


def _check_zones(site: Site) -> None:
    for zone in site.zones:
        spans = zip(zip(*zone.corners), (site.area.x, site.area.y))
        if site.area.walls and any(max(own) <= a or min(own) >= b for own, (a, b) in spans):
            raise InputError(
                f"zone '{zone.name}' lies outside the area. Give its corners as [x, y] in metres."
            )


def _check_targets(site: Site) -> None:
    spellings: dict[str, str] = {}
    for node in (node for node in site.nodes if node.target):
        if (first := spellings.setdefault(node.target.casefold(), node.target)) != node.target:
            raise InputError(
                f"the targets '{first}' and '{node.target}' differ only in case. Spell them alike."
            )
        namesake = site.node_index(node.target)
        if namesake is not None and site.nodes[namesake].role == "tag":
            if site.nodes[namesake].target != node.target:
                raise InputError(
                    f"'{node.target}' names a target and another target's tag. Rename one."
                )
    count = len(site.targets)
    if count == 1:
        return
    if blind := next((s for s in site.sensors if not s.tells_targets_apart), None):
        raise InputError(
            f"light and shadows cannot tell targets apart, and node '{blind.label}' is a "
            f"{blind.kind} sensor. Remove such sensors, or give all tags the same 'target'."
        )
    if site.period < count * limits.LEAST_STEP_S - 1e-9:
        raise InputError(
            f"{count} targets take turns, which do not fit in {site.period:g} s. Raise 'period'."
        )


def _check_sleep(site: Site) -> None:
    for node in (node for node in site.nodes if node.sleep):
        if site.period < limits.LEAST_SLEEPING_PERIOD_S:
            raise InputError(
                f"tag '{node.name}' has no time to sleep in {site.period:g} s. Raise 'period' to "
                f"{limits.LEAST_SLEEPING_PERIOD_S:g} or more, or remove 'sleep'."
            )
        if len(site.targets) > limits.TARGETS_WITH_SLEEP:
            raise InputError(
                f"asleep, tag '{node.name}' cannot keep to its turn among more than "
                f"{limits.TARGETS_WITH_SLEEP} targets. Use fewer, or remove 'sleep'."
            )


def _check_sensors(site: Site) -> None:
    shapes = {(len(s.map), len(row)) for s in site.sensors for row in s.map}
    if len(shapes) > 1:
        raise InputError("the radio maps differ in size. Run 'moteflow calibrate' again.")
    for sensor in site.sensors:
        sensor.check(site)
        if sensor.binary and not ALGORITHMS[site.tracker.algorithm].has_weights:
            able = [name for name, tracker in ALGORITHMS.items() if tracker.has_weights]
            raise InputError(
                f"{site.tracker.algorithm} needs readings with a slope, and node '{sensor.label}' "
                f"is a {sensor.kind} sensor. Use the {joined(able, 'or')} tracker."
            )
