"""Describes a network and its recording to the simulator, as motesim.run reads them."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moteflow.node_config import NetworkConfig, build_network_config
from moteflow.node_config.work import Costs, clock_mhz_of, simulated_board
from moteflow.records import Recording
from moteflow.simulation.conditions import Conditions, parse_fault
from moteflow.site import Node, Site
from moteflow.site.channels import on_usable_channel

_NEVER_MS = 1 << 20


def simulated_config(site: Site, seed: int, first_step: int = 0) -> NetworkConfig:
    throwaway_key = hashlib.sha256(f"simulation {seed}".encode()).digest()
    return build_network_config(on_usable_channel(site), throwaway_key, seed, first_step)


def make_job(
    site: Site,
    network: NetworkConfig,
    steps: int,
    seed: int,
    conditions: Conditions,
    tag: bool,
    chips: Mapping[str, Conditions] | None = None,
) -> dict[str, Any]:
    """With `tag`, the site's tag runs too, and RSSI comes with its frames. `chips` gives nodes,
    by name, a speed and a radio's start time of their own."""
    ids = network.node_ids
    hosts = {i for i, node in enumerate(site.nodes) if node.app and conditions.apps}
    present = [i for i, node in enumerate(site.nodes) if tag or node.role != "tag" or i in hosts]
    has_tag = tag and any(site.nodes[i].role == "tag" for i in present)
    owners = {network.sensor_ids[i]: ids[sensor.node] for i, sensor in enumerate(site.sensors)}
    by_radio = [network.sensor_ids[i] for i, s in enumerate(site.sensors) if s.by_radio]
    radio = dataclasses.asdict(conditions)
    faults = [parse_fault(text, site, ids) for text in radio.pop("faults")]
    present_ids = {ids[i] for i in present}
    first_a = network.configs[site.a_nodes[0]]
    return {
        "seed": seed,
        "steps": steps,
        "period_ms": first_a["period_ms"],
        "targets": len(site.targets),
        "first_step": first_a["first_step"],
        "lead_in_steps": network.timeline.lead_in_steps,
        "tracker": first_a["tracker"],
        "stages": list(network.costs.parts),
        "radio": radio,
        "faults": [f for f in faults if f["kind"] == "links" or f["node"] in present_ids],
        "owners": [owners[sensor] for sensor in range(len(owners))],
        "tag": [[sensor, owners[sensor]] for sensor in by_radio if has_tag],
        "nodes": [
            {
                "id": ids[i],
                "role": site.nodes[i].role,
                "target": network.configs[i].get("target", 0),
                "config": json.dumps(network.configs[i] if tag else _muted(network.configs[i])),
                "runs_app": i in hosts,
                "neighbours": [ids[j] for j in present if network.topology.in_range[i, j]],
                **_chip(
                    site,
                    site.nodes[i],
                    network.costs,
                    (chips or {}).get(site.nodes[i].name, conditions),
                ),
            }
            for i in present
        ],
    }


def _muted(config: dict[str, Any]) -> dict[str, Any]:
    """Where the readings are recorded ones, a tag runs only for its app, and sends no beacon."""
    if config["role"] != "tag":
        return config
    awake = {key: value for key, value in config.items() if key != "sleep"}
    return awake | {"timeline": config["timeline"] | {"beacons_ms": [_NEVER_MS]}}


def _chip(site: Site, node: Node, costs: Costs, conditions: Conditions) -> dict[str, Any]:
    board = simulated_board(site, node, costs)
    return {
        "work": costs.work(board),
        "ps_per_instruction": round(1e6 * conditions.cycles / clock_mhz_of(board)),
        "radio_start_us": round(1000 * conditions.radio_start_ms),
    }


def in_turns(recordings: Sequence[Recording]) -> Recording:
    """One for each target, all as long, as the network's steps."""
    count, first = len(recordings), recordings[0]
    step = np.concatenate([own.step * count + turn for turn, own in enumerate(recordings)])
    order = np.argsort(step, kind="stable")
    return dataclasses.replace(
        first,
        period_s=first.period_s / count,
        steps=first.steps * count,
        step=step[order],
        sensor=np.concatenate([own.sensor for own in recordings])[order],
        value=np.concatenate([own.value for own in recordings])[order],
    )


def write_job(
    folder: Path, job: dict[str, Any], network: NetworkConfig, recording: Recording
) -> list[str]:
    """Returns the arguments for motesim.run."""
    records = np.empty(len(recording.step), [("step", "<u4"), ("sensor", "<u2"), ("value", "<f8")])
    records["step"], records["value"] = recording.step, recording.value
    records["sensor"] = np.array(network.sensor_ids)[recording.sensor]
    records.tofile(folder / "readings.bin")
    (folder / "job.json").write_text(json.dumps(job))
    return [str(folder / "job.json"), str(folder / "readings.bin")]


def heap_bytes(site: Site, job: dict[str, Any]) -> int:
    """Enough for MicroPython to hold the whole network, with room for its garbage."""
    per_a_node = 40_000 + 4 * site.tracker.particle_count * (min(len(site.sensors), 64) + 24)
    per_a_node += (len(site.targets) - 1) * (2000 + 48 * site.tracker.particle_count)
    configs = sum(len(node["config"]) for node in job["nodes"])
    return 4_000_000 + 3 * per_a_node * len(site.a_nodes) + 150_000 * len(site.nodes) + 30 * configs
