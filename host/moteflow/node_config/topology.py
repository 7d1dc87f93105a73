"""Who can hear whom, as far as the site file says."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moteflow.site import Site


@dataclass(frozen=True)
class Topology:
    in_range: NDArray[np.bool_]  # by node in site order; a node does not hear itself
    hops: int  # the longest shortest path between A nodes, relays counted
    connected: bool  # whether every A node can reach every other
    colours: dict[int, int]  # by A node: those of one colour can send at once without a collision


def topology_of(site: Site) -> Topology:
    count = len(site.nodes)
    in_range = np.ones((count, count), dtype=bool)
    if site.radio.range is not None:
        placed = [i for i, node in enumerate(site.nodes) if node.position]
        x, y = np.array([site.nodes[i].position[:2] for i in placed]).T
        apart_m = np.hypot(x[:, None] - x, y[:, None] - y)
        in_range[np.ix_(placed, placed)] = apart_m <= site.radio.range * (1 + 1e-9)
    np.fill_diagonal(in_range, False)
    a_count = len(site.a_nodes)
    mesh = [*site.a_nodes, *(i for i, node in enumerate(site.nodes) if node.relay)]
    links = (in_range[np.ix_(mesh, mesh)] | np.eye(len(mesh), dtype=bool)).astype(np.float32)
    reached, hops = links[:a_count] > 0, 1
    for distance in range(2, len(mesh)):
        further = reached @ links > 0
        if (further == reached).all():
            break
        if (further != reached)[:, :a_count].any():
            hops = distance
        reached = further
    colours = _colours((links @ links)[:a_count, :a_count] > 0)
    return Topology(
        in_range, hops, bool(reached[:, :a_count].all()), dict(zip(site.a_nodes, colours))
    )


def _colours(conflicts: NDArray[np.bool_]) -> list[int]:
    colours: list[int] = []
    for row in conflicts:
        taken = {colour for colour, conflict in zip(colours, row) if conflict}
        colours.append(min(set(range(len(taken) + 1)) - taken))
    return colours
