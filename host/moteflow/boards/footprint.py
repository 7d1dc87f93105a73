"""Foresees the memory that a node holds, with no optional package.

The node is built under CPython, and its code and data are counted. Each figure is a weighted sum of
those counts. tools/fit_footprint.py fits the weights, and keeps them in footprint.json.
"""

import functools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mote.board import memory
from moteflow.boards.wiring import wiring_config
from moteflow.node_config import KEY_BYTES, NetworkConfig
from moteflow.simulation.play import play
from moteflow.site import Site

MODEL_FILE = Path(__file__).with_name("footprint.json")

# Measured on the stock images, beyond what the weights are fitted to.
_STOCK_IMAGE_BYTES = 2500  # main.py, the file system, the frozen modules
_JOURNAL_BYTES = 1500
# On an emulated MicroPython, 256 particles on ulab failed with 12.5 kB free, and ran with 20 kB.
_HOLES_BYTES, _ARRAYS_AT_ONCE = 12_000, 4


@dataclass(frozen=True)
class Footprint:
    heap_bytes: int
    native_bytes: int = 0
    line_number_bytes: int = 0  # the part of the heap that -O3 saves
    journal_bytes: int = 0  # more, while a computer records
    config_bytes: int = 0  # more, while the node is built
    working_bytes: int = memory.WORKING_BYTES  # more, within a step


def census(config: dict[str, Any]) -> dict[str, float]:
    return dict(_census(json.dumps(config | {"key": "00" * KEY_BYTES})))


@functools.cache
def _census(config: str) -> dict[str, float]:
    tape = {"config": config, "entropy": ["00" * 8] * 8, "boot_ms": 0, "steps": []}
    return {"one": 1} | play("cpython", "census", json.dumps(tape))


@functools.cache
def _weights() -> dict[str, dict[str, float]]:
    return json.loads(MODEL_FILE.read_text(encoding="utf-8"))["weights"]


def foresee(figure: str, counts: dict[str, float]) -> int:
    return round(sum(weight * counts[name] for name, weight in _weights()[figure].items()))


def footprint_of(config: dict[str, Any]) -> Footprint:
    counts = census(config)
    return Footprint(
        foresee("heap_bytes", counts) + _STOCK_IMAGE_BYTES,
        foresee("native_bytes", counts),
        foresee("line_number_bytes", counts),
        _JOURNAL_BYTES * (config["role"] == "A"),
        round(counts["config_bytes"]),
        _working_bytes(config),
    )


def _working_bytes(config: dict[str, Any]) -> int:
    """ulab allocates a float for each particle at a time, which the heap's holes cannot take."""
    if config.get("backend") != "ulab":
        return memory.WORKING_BYTES
    return _HOLES_BYTES + _ARRAYS_AT_ONCE * 4 * config["particles"]


def largest_config(site: Site, network: NetworkConfig, indices: list[int]) -> dict[str, Any]:
    """Of these nodes, the one that holds the most, with the sensor's driver that it would have."""
    configs = [
        network.configs[i] | {"wiring": wiring_config(site, i) or wiring_config(site, i, "esp32")}
        for i in indices
    ]
    return max(configs, key=lambda config: len(json.dumps(config)))
