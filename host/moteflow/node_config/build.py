"""Assembles the config of every node of a site."""

import dataclasses
import hashlib
import hmac
import json
from dataclasses import dataclass
from typing import Any

from moteflow.node_config.apps import app_plans
from moteflow.node_config.encoding import Encoding, encoding_of, input_params, map_axes
from moteflow.node_config.levels import LevelScale, level_params, level_scales, sharing_nodes
from moteflow.node_config.obstacles import obstacle_params
from moteflow.node_config.quotas import quotas_of
from moteflow.node_config.rows import SensorRow
from moteflow.node_config.scale import Scale, motion_params, scale_of
from moteflow.node_config.sleep import sleep_params
from moteflow.node_config.timeline import Rounds, Timeline, Traffic, timeline_of
from moteflow.node_config.topology import Topology, topology_of
from moteflow.node_config.tracker import tracker_of
from moteflow.node_config.turns import check_turns, costs_in_turns, rounds_in_turns
from moteflow.node_config.work import (
    CLOCK_MHZ,
    Costs,
    assumed_board,
    clock_mhz_of,
    costs_of,
    features_of,
    reader_count,
)
from moteflow.site import Site

CONFIG_FORMAT = 1
KEY_BYTES = 32
_HOSTS_OWN = ("slot_ms", "cycles")  # of the timeline
_MOST_PARENTS = 6
_RING_BYTES_PER_NEIGHBOUR = 192  # more than three of our usual frames


@dataclass(frozen=True)
class NetworkConfig:
    """Lists are in site order. On the air, A nodes come first, and sensors are grouped by kind."""

    configs: list[dict[str, Any]]  # the content of each node's node.json
    node_ids: list[int]
    sensor_ids: list[int]
    encodings: list[Encoding]
    scale: Scale
    timeline: Timeline
    topology: Topology
    costs: Costs
    traffic: Traffic
    rounds: Rounds
    levels: list[LevelScale]
    speed: float  # of the slowest A node's clock in the simulator, as a multiple of CLOCK_MHZ


def build_network_config(
    site: Site, key: bytes, seed: int = 0, first_step: int = 0
) -> NetworkConfig:
    """Raises InputError for a site that would overflow, or whose exchange outlasts a step."""
    scale, topology = scale_of(site), topology_of(site)
    tracker = tracker_of(site)
    encodings = [encoding_of(site, scale, sensor) for sensor in site.sensors]
    node_ids = _ranks([("A", "B", "tag").index(node.role) for node in site.nodes])
    sensor_ids = _ranks([sensor.kind for sensor in site.sensors])
    quotas = quotas_of(site)
    readers = sorted({s.node for s in site.sensors if site.nodes[s.node].role == "B"})
    period_ms, targets = site.step_ms, site.targets
    check_turns(site)
    levels, sharing = level_scales(site), sharing_nodes(site)
    senders, colours = reader_count(site) + len(sharing), max(topology.colours.values()) + 1
    features = features_of(site, topology, tracker.workload(site), senders)
    costs = costs_in_turns(site, costs_of(site, features, tracker.costs_of, tracker.stages))
    boards = {assumed_board(site, site.nodes[a]) for a in site.a_nodes}
    work, speed = costs.work(*boards), min(map(clock_mhz_of, boards)) / CLOCK_MHZ
    traffic = Traffic(senders, colours, topology.hops, work["frame"], len(targets))
    rounds = rounds_in_turns(site, tracker.rounds(site, topology, work), work)
    timeline = timeline_of(period_ms, traffic, rounds)
    common = {
        "format": CONFIG_FORMAT,
        "nodes": len(site.nodes),
        "a_nodes": len(site.a_nodes),
        "period_ms": period_ms,
        "timeline": {k: v for k, v in dataclasses.asdict(timeline).items() if k not in _HOSTS_OWN},
    }
    filtering = {
        "tracker": tracker.name.replace("-", "_"),
        "backend": site.tracker.backend,
        "particles": site.tracker.particle_count,
        "published": site.tracker.form == "published",
        "seed": _number(f"seed {seed}".encode(), 30),
        "first_step": first_step,
        "motion": motion_params(site, scale),
        "map_axes": map_axes(site, scale),
        "quotas": quotas,
        **_sensor_table(site, scale, encodings, node_ids, sensor_ids),
        **tracker.settings(site, scale),
        **obstacle_params(site, scale),
    }
    if levels:
        filtering["levels"] = [level_params(site, level) for level in levels]
    hashed: list[Any] = [common, filtering]
    if len(targets) > 1:
        common["targets"] = len(targets)
        hashed.append([targets.index(node.target) for node in site.nodes if node.role == "tag"])
    if plans := app_plans(site, topology, timeline, rounds):
        hashed.append(sorted((node_ids[index], plan) for index, plan in plans.items()))
    common |= {
        "config_tag": _number(json.dumps(hashed, sort_keys=True).encode(), 16),
        "site_tag": _number(hmac.digest(key, b"site tag", "sha256"), 16),
        "key": key.hex(),
    }
    configs = []
    for index, node in enumerate(site.nodes):
        own: dict[str, Any] = {
            "id": node_ids[index],
            "role": node.role,
            "radio": _radio(site, node.role, int(topology.in_range[index].sum())),
            "inputs": [
                input_params(site.sensors[i], sensor_ids[i], encodings[i])
                for i in site.sensors_of(index)
            ],
        }
        if node.role == "A":
            own |= filtering | {"slot_ms": int(topology.colours[index] * timeline.slot_ms)}
            if index in sharing:  # after the B nodes
                turn = reader_count(site) + sharing.index(index)
                own["share_ms"] = timeline.readings_ms + turn * timeline.reading_slot_ms
        elif node.role == "B":
            own["relay"] = node.relay
            own["parents"] = [node_ids[a] for a in site.parents_of(index)[:_MOST_PARENTS]]
            # Without a fixed turn, the node waits to be called.
            own["turn"] = None if quotas or index not in readers else readers.index(index)
        elif len(targets) > 1:
            own["target"] = targets.index(node.target)
        if node.sleep:
            own["sleep"] = sleep_params(period_ms, len(targets), timeline)
        if index in plans:
            own["apps"] = plans[index]
        configs.append(common | own)
    return NetworkConfig(
        configs, node_ids, sensor_ids, encodings, scale, timeline, topology, costs, traffic, rounds,
        levels, speed,
    )  # fmt: skip


def _ranks(keys: list[Any]) -> list[int]:
    """Each item's place after a stable sort."""
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return sorted(range(len(keys)), key=order.__getitem__)


def _number(data: bytes, bits: int) -> int:
    return int.from_bytes(hashlib.sha256(data).digest()[:4], "little") >> (32 - bits)


def _sensor_table(
    site: Site, scale: Scale, encodings: list[Encoding], node_ids: list[int], sensor_ids: list[int]
) -> dict[str, Any]:
    names = sorted({encoding.model for encoding in encodings})
    rows = {
        sensor_id: SensorRow(
            model=names.index(encoding.model),
            node=node_ids[sensor.node],
            x=scale.place(sensor.position[0], 0),
            y=scale.place(sensor.position[1], 1),
            circle=encoding.circle,
            threshold=encoding.threshold,
            params=list(encoding.params),
        )
        for sensor, encoding, sensor_id in zip(site.sensors, encodings, sensor_ids)
    }
    return {"laws": names, "sensors": [list(rows[i]) for i in range(len(rows))]}


def _radio(site: Site, role: str, neighbours: int) -> dict[str, Any]:
    # Only an A node is ever busy for long; the others empty their ring every 10 ms.
    ring_bytes = _RING_BYTES_PER_NEIGHBOUR * (neighbours + 4) if role == "A" else 0
    return {
        "channel": site.radio.channel,
        "txpower": site.radio.txpower,
        "ring_bytes": max(2048, min(ring_bytes, 8192)),
        "silence_ms": max(2000, round(2500 * site.period)),
        "most_senders": len(site.nodes) + 64,
    }
