"""How many targets a site has room for, in its period and in its A nodes' memory."""

from bisect import bisect
from dataclasses import replace
from typing import Any

from moteflow.boards import footprint, ram
from moteflow.check.timing import keeps_up
from moteflow.node_config.tracker import tracker_of
from moteflow.site import Node, Site, limits
from moteflow.site.profiles import Profile

MOST_COUNTED = 64

_COUNTS = range(1, MOST_COUNTED + 1)


def capacity_of(
    site: Site, cycles: float, a_nodes: list[tuple[dict[str, Any], Profile]]
) -> dict[str, int] | None:
    """`a_nodes` are configs, each with its board. None for a site that names no target."""
    if not (any(site.targets) and tracker_of(site).takes_turns):
        return None
    in_memory, bytes_each = min(_in_memory(*pair) for pair in a_nodes)
    most = limits.TARGETS_WITH_SLEEP if any(node.sleep for node in site.nodes) else MOST_COUNTED
    in_period = bisect(_COUNTS[:most], False, key=lambda n: not keeps_up(_with(site, n), cycles))
    return {
        "count": len(site.targets),
        "fit_in_period": in_period,
        "fit_in_memory": in_memory,
        "bytes_each": bytes_each,
    }


def capacity_words(capacity: dict[str, int]) -> str:
    period, memory = (
        f"{count} or more" if count == MOST_COUNTED else count
        for count in (capacity["fit_in_period"], capacity["fit_in_memory"])
    )
    return (
        f"{capacity['count']}; the period has room for {period}, and the memory for {memory}, "
        f"at {capacity['bytes_each'] / 1000:.1f} kB each"
    )


def _with(site: Site, count: int) -> Site:
    """With so many targets, whose tags have names that no site can give."""
    tags = [Node("tag", f"\n{turn}", target=f"\n{turn}") for turn in range(count)]
    bare = site.for_target("\n")
    return replace(bare, nodes=(*bare.nodes, *tags))


def _in_memory(config: dict[str, Any], profile: Profile) -> tuple[int, int]:
    """How many fit, and the bytes of each beyond the second, which also loads the code."""
    alone = {key: value for key, value in config.items() if key != "targets"}
    known = max(config.get("targets", 1), 2)
    some, more = (
        footprint.footprint_of(config | {"targets": n, "nodes": config["nodes"] + n - known})
        for n in (known, known + 1)
    )
    bytes_each = more.heap_bytes - some.heap_bytes

    def overflows(count: int) -> bool:
        held = replace(some, heap_bytes=some.heap_bytes + (count - known) * bytes_each)
        held = held if count > 1 else footprint.footprint_of(alone)
        return ram.fit_of(held, profile).spare_bytes < 0

    return bisect(_COUNTS, False, key=overflows), bytes_each
