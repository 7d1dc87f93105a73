"""Foresees the memory that a node holds, with no optional package.

The node is built under CPython, and its code and data are counted. Each figure is a weighted sum of
those counts. tools/fit_footprint.py fits the weights, and keeps them in footprint.json.
"""

import functools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from moteflow.node_config import KEY_BYTES, NetworkConfig
from moteflow.simulation.play import play

MODEL_FILE = Path(__file__).with_name("footprint.json")


@dataclass(frozen=True)
class Footprint:
    heap_bytes: int
    native_bytes: int = 0
    line_number_bytes: int = 0  # the part of the heap that -O3 saves


def census(config: dict[str, Any]) -> dict[str, float]:
    """The ulab backend is counted as the fixed one, whose arrays are about as large."""
    config = config | {"backend": "fixed", "key": "00" * KEY_BYTES}
    tape = {"config": json.dumps(config), "entropy": ["00" * 8] * 8, "boot_ms": 0, "steps": []}
    return {"one": 1, "nodes": config["nodes"]} | play("cpython", "census", json.dumps(tape))


@functools.cache
def _weights() -> dict[str, dict[str, float]]:
    return json.loads(MODEL_FILE.read_text(encoding="utf-8"))["weights"]


def foresee(figure: str, counts: dict[str, float]) -> int:
    return round(sum(weight * counts[name] for name, weight in _weights()[figure].items()))


def footprint_of(config: dict[str, Any]) -> Footprint:
    counts = census(config)
    return Footprint(**{figure: foresee(figure, counts) for figure in _weights()})


def largest_footprint(network: NetworkConfig, role: str) -> Footprint:
    configs = [config for config in network.configs if config["role"] == role]
    return footprint_of(max(configs, key=lambda config: len(json.dumps(config))))
