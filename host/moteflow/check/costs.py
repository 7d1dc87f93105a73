"""Foresees what a site's nodes cost, with no optional package.

Each figure is a weighted sum of features. tools/fit_costs.py fits the weights to measurements, and
keeps both in costs.json. Work and airtime go by the site's sizes, with weights for each tracker.
"""

import functools
import json
from dataclasses import dataclass
from pathlib import Path

from moteflow.node_config import NetworkConfig
from moteflow.node_config.flow_steps import flow_step_count
from moteflow.node_config.levels import sharing_nodes
from moteflow.node_config.work import (
    Features,
    a_neighbours,
    awake_count,
    reader_count,
    readings_weighed,
)
from moteflow.site import Site, motion_of
from moteflow.site.common import levelled_kinds
from motesim.stages import PER_BYTECODE

MODEL_FILE = Path(__file__).with_name("costs.json")


@dataclass(frozen=True)
class NodeCosts:
    rv32_instructions: int = 0
    bytecodes: int = 0

    def step_ms(self, clock_mhz: int) -> float:
        """At one instruction a cycle."""
        work = self.rv32_instructions + PER_BYTECODE * self.bytecodes
        return work / clock_mhz / 1000


def work_features(site: Site, network: NetworkConfig) -> Features:
    """Of the busiest class A node."""
    tracker, readings = site.tracker, readings_weighed(site)
    neighbours = a_neighbours(site, network.topology)
    particles, flows = tracker.particle_count, tracker.algorithm.startswith("flow")
    passes = readings * (flow_step_count(site) if flows else 1)
    features = {
        "one": 1,
        "particles": particles,
        "particles * hidden states": particles * (motion_of(site).states - 2),
        "passes": passes,
        "particles * passes": particles * passes,
        "neighbours": neighbours,
        "readers": reader_count(site) + len(sharing_nodes(site)),
        "levelled readings": awake_count(site) * bool(levelled_kinds(site)),
    }
    if tracker.algorithm == "mixture":
        features["particles * components"] = particles * tracker.components
    if tracker.algorithm == "flow-all":  # each neighbour's frame holds every reading
        features["neighbours * readings"] = neighbours * readings
    return dict(features)


def air_features(site: Site, network: NetworkConfig) -> Features:
    count, hops = len(site.a_nodes), network.topology.hops
    return {
        "A nodes": count,
        "A nodes beyond one": count - 1,
        "pairs of A nodes in one room": count * (count - 1) // 2 * (hops == 1),
        "A nodes over several hops": count * (hops > 1),
        "readers": reader_count(site) + len(sharing_nodes(site)),
    }


@functools.cache
def _weights() -> dict[str, Features]:
    return json.loads(MODEL_FILE.read_text(encoding="utf-8"))["weights"]


def foresee(figure: str, features: Features) -> int:
    return round(sum(weight * features[name] for name, weight in _weights()[figure].items()))


def node_costs(site: Site, network: NetworkConfig, role: str) -> NodeCosts:
    """Of the busiest node of a class. Only class A does enough work to count."""
    if role != "A":
        return NodeCosts()
    work, algorithm = work_features(site, network), site.tracker.algorithm
    return NodeCosts(
        foresee(f"{algorithm} rv32_instructions", work), foresee(f"{algorithm} bytecodes", work)
    )


def airtime_us(site: Site, network: NetworkConfig) -> int:
    """Per step without loss, the tag's frames left out."""
    return foresee(f"{site.tracker.algorithm} airtime_us_per_step", air_features(site, network))
