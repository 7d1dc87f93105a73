"""What the simulated radio and boards suffer."""

import re
from dataclasses import dataclass
from typing import Any

from moteflow.errors import InputError
from moteflow.site import Site
from moteflow.site.schema import apply_rule, number

_NODE_FAULTS = ("off", "reboot", "stuck", "stall", "torn", "full", "timeout", "silent", "dead")
FAULT_KINDS = (*_NODE_FAULTS, "partition", "oneway")
_REBOOT_S = 0.3
_TIMES = re.compile(r"(\d+\.?\d*)(?:-(\d+\.?\d*))?")


@dataclass(frozen=True)
class Conditions:
    loss: float = 0.0  # each receiver loses each frame with this probability
    burst: float = 1.0  # the mean number of frames lost in a row on a link; 1 for independent
    delay_ms: float = 0.0  # frames are up to this late, and so out of order
    duplicate: float = 0.0
    collisions: bool = False
    drift_ppm: int = 50
    faults: tuple[str, ...] = ()  # each as for --fault
    cycles: float = 2.0  # that a board takes for an instruction; with 0, computing is free
    radio_start_ms: float = 50.0
    apps: bool = False  # whether the nodes' apps run, which are a stranger's code if the site is

    def __post_init__(self) -> None:
        apply_rule(number(0, 1), self.loss, "--loss")
        apply_rule(number(1, 1000), self.burst, "--burst")
        apply_rule(number(0, 10_000), self.delay_ms, "--delay")
        apply_rule(number(0, 1), self.duplicate, "--duplicate")
        apply_rule(number(0, 500), self.drift_ppm, "--drift")
        apply_rule(number(0, 100), self.cycles, "--cycles")
        apply_rule(number(0, 1000), self.radio_start_ms, "--radio-start")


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
