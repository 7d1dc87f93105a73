"""Turns the operations that motesim.bench.counting finds into what they cost a chip."""

import functools
import tomllib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from moteflow.node_config.work import Cost

PRICES_FILE = Path(__file__).with_name("prices.toml")


@functools.cache
def prices() -> dict[str, list[float]]:
    """By operation: the instructions with an FPU and without, and the bytes of garbage."""
    tables = tomllib.loads(PRICES_FILE.read_text(encoding="utf-8"))
    found = {name: [work, work, garbage] for name, (work, garbage) in tables["any"].items()}
    found |= {f"float {name}": price for name, price in tables["floats"].items()}
    for name, (call, garbage, *each) in tables["ulab"].items():
        found[f"ulab {name}"], found[f"ulab {name}, each"] = [call, call, garbage], each
    return found


def cost_of(tally: Mapping[str, int], calls: int = 0) -> Cost:
    if unknown := tally.keys() - prices().keys():
        raise LookupError(f"{PRICES_FILE} has no price for '{min(unknown)}'. Add one.")
    priced = (count * np.array(prices()[name]) for name, count in tally.items())
    with_fpu, without_fpu, garbage_bytes = map(round, sum(priced, np.zeros(3)))
    return Cost(calls, with_fpu, without_fpu, tally.get("kernel instruction", 0), garbage_bytes)
