"""Foresees what a site's nodes cost, with no optional package.

Each figure is a weighted sum of features. tools/fit_costs.py fits the weights to measurements, and
keeps both in costs.json. Memory goes by a count of what the node holds once it is built; work
and airtime go by the site's sizes, with weights for each tracker.
"""

import functools
import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from moteflow.bench.play import play
from moteflow.node_config import NetworkConfig
from moteflow.node_config.quotas import awake_count
from moteflow.site import Site, motion_of

MODEL_FILE = Path(__file__).with_name("costs.json")
Features = dict[str, float]

# For each bytecode of the firmware, lookups and calls included. An assumption: no board was timed.
INSTRUCTIONS_PER_BYTECODE = 100
_WEIGH_EVERY_READING = ("quantized", "flow-all")


@dataclass(frozen=True)
class NodeCosts:
    heap_bytes: int
    native_bytes: int = 0
    rv32_instructions: int = 0
    bytecodes: int = 0

    def step_ms(self, clock_mhz: int) -> float:
        """At one instruction a cycle."""
        work = self.rv32_instructions + INSTRUCTIONS_PER_BYTECODE * self.bytecodes
        return work / clock_mhz / 1000


def memory_features(config: dict[str, Any]) -> Features:
    """The ulab backend is counted as the fixed one, whose arrays are about as large."""
    config = config | {"backend": "fixed"}
    tape = {"config": json.dumps(config), "entropy": ["00" * 8] * 8, "boot_ms": 0, "steps": []}
    return {"one": 1, "nodes": config["nodes"]} | play("cpython", "census", json.dumps(tape))


def _readers(site: Site) -> int:
    followers = {sensor.node for sensor in site.sensors} - set(site.a_nodes)
    return min(len(followers), awake_count(site))


def work_features(site: Site, network: NetworkConfig) -> Features:
    """Of the busiest class A node."""
    tracker, readings = site.tracker, awake_count(site)
    if tracker.algorithm not in _WEIGH_EVERY_READING:
        by_parent = Counter(site.parents_of(sensor.node)[0] for sensor in site.sensors)
        readings = min(readings, max(by_parent.values()))
    a_nodes = list(site.a_nodes)
    neighbours = int(network.topology.in_range[a_nodes][:, a_nodes].sum(axis=1).max())
    particles, flows = tracker.particle_count, tracker.algorithm.startswith("flow")
    passes = readings * (tracker.flow_steps if flows else 1)
    features = {
        "one": 1,
        "particles": particles,
        "particles * hidden states": particles * (motion_of(site).states - 2),
        "passes": passes,
        "particles * passes": particles * passes,
        "neighbours": neighbours,
        "readers": _readers(site),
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
        "A nodes over several hops": count * (hops > 1),
        "readers": _readers(site),
    }


@functools.cache
def _weights() -> dict[str, Features]:
    return json.loads(MODEL_FILE.read_text(encoding="utf-8"))["weights"]


def foresee(figure: str, features: Features) -> int:
    return round(sum(weight * features[name] for name, weight in _weights()[figure].items()))


def node_costs(site: Site, network: NetworkConfig, role: str) -> NodeCosts:
    """Of the largest node of a class. Only class A does enough work to count."""
    configs = [config for config in network.configs if config["role"] == role]
    held = memory_features(max(configs, key=lambda config: len(json.dumps(config))))
    if role != "A":
        return NodeCosts(foresee("heap_bytes", held))
    work, algorithm = work_features(site, network), site.tracker.algorithm
    return NodeCosts(
        foresee("heap_bytes", held),
        foresee("native_bytes", held),
        foresee(f"{algorithm} rv32_instructions", work),
        foresee(f"{algorithm} bytecodes", work),
    )


def airtime_us(site: Site, network: NetworkConfig) -> int:
    """Per step without loss, the tag's frames left out."""
    return foresee(f"{site.tracker.algorithm} airtime_us_per_step", air_features(site, network))
