"""Foresees the instructions that a site's busiest class A node spends on each part of a step.

The timeline leaves room for them, and the simulator takes its time from them. Each is a weighted
sum of the site's sizes. tools/fit_costs.py fits the weights, and keeps them in work.json.
"""

import functools
import json
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from moteflow.node_config.flow_steps import flow_step_count
from moteflow.node_config.quotas import awake_count
from moteflow.node_config.topology import Topology
from moteflow.site import Site, motion_of
from moteflow.site.common import levelled_kinds
from motesim.stages import LEVEL_STAGE, STAGES

WORK_FILE = Path(__file__).with_name("work.json")
CLOCK_MHZ = 160  # the least at which any board runs
Features = dict[str, float]
Work = dict[str, int]  # instructions per call, by stage of motesim.stages, and per "frame"

_WEIGH_EVERY_READING = ("quantized", "flow-all")
_MOST_LEVELLED_READINGS = 32


class Workload(NamedTuple):
    particles: float
    readings: int  # that it weighs
    passes: int  # over the particles, for all those readings


def reader_count(site: Site) -> int:
    """How many B nodes send a reading in each step."""
    followers = {sensor.node for sensor in site.sensors} - set(site.a_nodes)
    return min(len(followers), awake_count(site))


def own_readings(site: Site) -> int:
    """The most readings that one A node takes as their parent."""
    by_parent = Counter(site.parents_of(sensor.node)[0] for sensor in site.sensors)
    return min(awake_count(site), max(by_parent.values()))


def a_neighbours(site: Site, topology: Topology) -> int:
    a_nodes = list(site.a_nodes)
    return int(topology.in_range[a_nodes][:, a_nodes].sum(axis=1).max())


def readings_weighed(site: Site) -> int:
    everyones = site.tracker.algorithm in _WEIGH_EVERY_READING
    return awake_count(site) if everyones else own_readings(site)


def stage_features(site: Site) -> Features:
    tracker = site.tracker
    particles, readings = float(tracker.particle_count), readings_weighed(site)
    if tracker.algorithm == "svm":  # each node has a part of the particles, and all readings
        particles, readings = particles / len(site.a_nodes), awake_count(site)
    if tracker.algorithm == "flow" and tracker.form == "default":  # which overhears B nodes
        readings = min(awake_count(site), reader_count(site) + 1)
    passes = readings * (flow_step_count(site) if tracker.algorithm.startswith("flow") else 1)
    return {
        "one": 1,
        "particles": particles,
        "particles * hidden states": particles * (motion_of(site).states - 2),
        "passes": passes,
        "particles * passes": particles * passes,
        "readings": min(awake_count(site), _MOST_LEVELLED_READINGS),
        "lamps": "lamp" in levelled_kinds(site),
    }


def figure_name(algorithm: str, part: str) -> str:
    """Stages are fitted over all the trackers that have them, and frames for each tracker."""
    return f"{algorithm} frame" if part == "frame" else part


@functools.cache
def _weights() -> dict[str, Features]:
    return json.loads(WORK_FILE.read_text(encoding="utf-8"))["weights"]


def work_of(site: Site) -> Work:
    """The ulab backend is counted as the fixed one."""
    algorithm, features = site.tracker.algorithm, stage_features(site)
    work = {}
    for part in (*STAGES[algorithm.replace("-", "_")], LEVEL_STAGE, "frame"):
        weights = _weights()[figure_name(algorithm, part)]
        work[part] = round(sum(weight * features[name] for name, weight in weights.items()))
    return work | {LEVEL_STAGE: work[LEVEL_STAGE] * bool(levelled_kinds(site))}


def total(work: Work, *stages: str) -> int:
    return sum(work[stage] for stage in stages)
