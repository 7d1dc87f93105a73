"""Who sends the estimate to the apps, and when. mote/nodes/announcer.py and listener.py do it."""

import math
from typing import Any

from moteflow.node_config.timeline import Rounds, Timeline
from moteflow.node_config.topology import Topology
from moteflow.node_config.work import CLOCK_MHZ
from moteflow.site import Site
from motesim.medium import airtime_us
from motesim.processor import COLLECTION

_COPIES = 3  # that a listener can hear, of which 97% of steps keep one when 30% are lost
_FRAME_BYTES, _LEVEL_BYTES = 62, 8
_EARLY_MS = 3  # by which a listener's clock may lag


def app_plans(
    site: Site, topology: Topology, timeline: Timeline, rounds: Rounds
) -> dict[int, list[int]]:
    """By node, the key `apps` of its config. A site without an app has none.

    For an A node: the phase at which it announces, the same for an estimate that the others may
    not share, and how many frames. For a listener: the phases between which it listens.
    """
    if not any(node.app for node in site.nodes):
        return {}
    listeners = [i for i, node in enumerate(site.nodes) if node.app and node.role != "A"]
    copies = dict.fromkeys(site.a_nodes, 0)
    for listener in listeners:
        senders = _senders(site, topology, listener)
        for rank, sender in enumerate(sorted(senders)):
            copies[sender] = max(copies[sender], len(range(rank, _COPIES, len(senders))), 1)
    work_ms = (rounds.finish_work + COLLECTION) * timeline.cycles / CLOCK_MHZ / 1000
    until_ms = timeline.finish_ms + 2 * timeline.round_ms + math.ceil(work_ms) + 10
    plans = {listener: [timeline.finish_ms - _EARLY_MS, until_ms] for listener in listeners}
    for node, count in copies.items():
        at_ms = timeline.finish_ms + int(topology.colours[node] * timeline.slot_ms)
        plans[node] = [at_ms, max(min(at_ms + timeline.round_ms, site.step_ms - 5), at_ms), count]
    return plans


def apps_airtime_us(configs: list[dict[str, Any]]) -> int:
    """In each step."""
    return sum(
        config["apps"][2] * airtime_us(_FRAME_BYTES + _LEVEL_BYTES * len(config.get("levels", ())))
        for config in configs
        if config["role"] == "A" and "apps" in config
    )


def _senders(site: Site, topology: Topology, listener: int) -> list[int]:
    near = [a for a in site.parents_of(listener) if topology.in_range[listener, a]]
    if not site.nodes[listener].position and site.radio.range is not None:
        return near  # it may be anywhere
    return (near or site.parents_of(listener))[:_COPIES]
