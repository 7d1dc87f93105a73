"""Has the firmware compute a journal's steps again, and compares them with the gateway's."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

from moteflow.node_config import NetworkConfig
from moteflow.simulation.runtimes import output_lines
from moteflow.verify.playback import Step

_HEAP_BYTES = 16_000_000


@dataclass(frozen=True)
class Recomputed:
    step: Step
    xy: tuple[int, int] | None  # in state units
    differences: list[str]


def recompute(network: NetworkConfig, steps: list[Step], runtime: str) -> list[Recomputed]:
    """A step that only gives the state to start from is left out, unless it differs."""
    configs = {config["id"]: config for config in network.configs}
    # A node follows each target as it would follow that one alone.
    targets = network.traffic.targets
    places = {id(step): place for place, step in enumerate(steps)}
    steps = sorted(steps, key=lambda step: step.entry.step % targets)
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        path = Path(folder, "steps.txt")
        with open(path, "w", encoding="utf-8") as file:
            for step in steps:
                if not step.entry.follows:
                    file.write(f"N {json.dumps(configs[step.node])}\n")
                file.write(f"S x{step.entry.state.hex()} x{step.entry.inputs.hex()}\n")
        output = output_lines(runtime, "motesim.recompute", [str(path)], _HEAP_BYTES)
        answers = [line.split()[1:] for line in output if line.startswith("S")]
    results = [_compare(step, words) for step, words in zip(steps, answers, strict=True)]
    results.sort(key=lambda result: places[id(result.step)])
    return [result for result in results if result.step.entry.follows or result.differences]


def _compare(step: Step, words: list[str]) -> Recomputed:
    if not words:
        return Recomputed(step, None, ["the firmware cannot read what the gateway applied"])
    entry, line = step.entry, step.estimate
    state, inputs = (bytes.fromhex(word[1:]) for word in words[:2])
    digest, x, y, xx, yx, yy, heard, *levels = map(int, words[2:])
    agrees = {"the filter's state": digest == entry.digest}
    if entry.follows:
        agrees["the gateway's own belief"] = (state, inputs) == (entry.state, entry.inputs)
    if line:
        agrees["the position"] = (x, y) == (line.x, line.y)
        agrees["the covariance"] = (xx, yx, yy) == (line.xx, line.yx, line.yy)
        agrees["the sensors heard"] = heard == line.heard
        agrees["the levels"] = tuple(levels) == line.levels[: len(levels)]
    return Recomputed(step, (x, y), [what for what, same in agrees.items() if not same])
