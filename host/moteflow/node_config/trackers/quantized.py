"""The quantized tracker's part of a config."""

from typing import Any

from moteflow.node_config.scale import Scale
from moteflow.node_config.timeline import Rounds
from moteflow.node_config.topology import Topology
from moteflow.site import Site


def rounds(site: Site, topology: Topology) -> Rounds:
    # Two more than the hops: one for a way round a dead node, one for second tries.
    return Rounds(gather=topology.hops + 2, spread=topology.hops, repair=10)


def settings(site: Site, scale: Scale) -> dict[str, Any]:
    return {"bits": site.tracker.bits}
