"""What the simulated radio and boards suffer."""

import re
from dataclasses import dataclass, fields
from typing import Any

from moteflow.errors import InputError
from moteflow.site import Site
from moteflow.site.schema import Rule, apply_rule, number, setting

_NODE_FAULTS = ("off", "reboot", "stuck", "stall", "torn", "full", "timeout", "silent", "dead")
FAULT_KINDS = (*_NODE_FAULTS, "partition", "oneway")
_FAULT_HELP = f"in seconds from the start; may be repeated. Kinds: {', '.join(FAULT_KINDS)}"
_REBOOT_S = 0.3
_TIMES = re.compile(r"(\d+\.?\d*)(?:-(\d+\.?\d*))?")


def _option(name: str, default: Any, rule: Rule | None, metavar: str, help: str) -> Any:
    return setting(rule or (lambda any: any), default, option=name, metavar=metavar, help=help)


@dataclass(frozen=True)
class Conditions:
    loss: float = _option("loss", 0.0, number(0, 1), "P", "of each frame at each receiver")
    burst: float = _option("burst", 1.0, number(1, 1000), "N", "frames lost in a row, on average")
    delay_ms: float = _option("delay", 0.0, number(0, 10_000), "MS", "frames are up to this late")
    duplicate: float = _option("duplicate", 0.0, number(0, 1), "P", "of a frame arriving twice")
    collisions: bool = _option("collisions", False, None, "", "frames that overlap are lost")
    drift_ppm: int = _option("drift", 50, number(0, 500), "PPM", "of the clocks, at most")
    faults: tuple[str, ...] = _option("fault", (), None, "KIND:NODE:FROM-TO", _FAULT_HELP)
    cycles: float = _option(
        "cycles", 2.0, number(0, 100), "C", "that a board takes for an instruction; 0 is instant"
    )
    radio_start_ms: float = _option("radio-start", 50.0, number(0, 1000), "MS", "how long it takes")
    apps: bool = _option("apps", False, None, "", "run the nodes' apps: only of a site you trust")

    def __post_init__(self) -> None:
        for name, key in OPTIONS.items():
            apply_rule(key.metadata["rule"], getattr(self, key.name), f"--{name}")


OPTIONS = {key.metadata["option"]: key for key in fields(Conditions)}
INSTANT = Conditions(cycles=0, radio_start_ms=0)  # as the papers have it, and for counting work


def parse_fault(text: str, site: Site, node_ids: list[int]) -> dict[str, Any]:
    """KIND:WHO:FROM-TO as the simulator takes it."""
    where = f"--fault {text}"
    kind, _, rest = text.partition(":")
    who, _, times = rest.rpartition(":")
    if kind not in FAULT_KINDS:
        raise InputError(
            f"{where}: start with one of {', '.join(FAULT_KINDS)}, as in off:door:10-30."
        )
    match = _TIMES.fullmatch(times.strip())
    if not match or not who or not (match[2] or kind in ("reboot", "silent")):
        raise InputError(f"{where}: write it as {kind}:NODE:FROM-TO, in seconds from the start.")
    from_s = float(match[1])
    to_s = float(match[2]) if match[2] else from_s + _REBOOT_S
    if not from_s < to_s < 1e9:
        raise InputError(f"{where}: it must end after it begins, and within 10^9 s.")
    fault = {"from_us": round(from_s * 1e6), "to_us": round(to_s * 1e6)}
    if kind in _NODE_FAULTS:
        node = node_ids[site.find_node(who, where)]
        return fault | {"kind": "off" if kind == "reboot" else kind, "node": node}
    links = _partition(site, who, where) if kind == "partition" else _one_way(site, who, where)
    return fault | {"kind": "links", "links": [[node_ids[a], node_ids[b]] for a, b in links]}


def _partition(site: Site, who: str, where: str) -> list[tuple[int, int]]:
    """The named nodes, with their B nodes, on one side. The tag is heard by both sides."""
    placed = [i for i, node in enumerate(site.nodes) if node.position]
    side = {site.find_node(name, where) for name in who.split(",")}
    side |= {i for i in placed if site.parents_of(i)[0] in side}
    return [(a, b) for a in placed for b in placed if (a in side) != (b in side)]


def _one_way(site: Site, who: str, where: str) -> list[tuple[int, int]]:
    names = who.split(",")
    if len(names) != 2:
        raise InputError(f"{where}: name the sender, then who cannot hear it: oneway:a,b:10-30.")
    return [(site.find_node(names[0], where), site.find_node(names[1], where))]
