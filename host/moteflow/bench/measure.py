"""Measures the busiest class A node of a site, and the busiest B node's heap.

The network runs once. What those nodes took in is then played to each alone, on the runtime that
suits the figure: see motesim.bench.

- Instructions: the dearest step, in the code that `mpy-cross -march=rv32imc` makes. Bytecodes are
  counted as Python 3.11 has them, and ulab's calls on its stand-in.
- Heap: the most held after any step, on the wasm runtime, compiled as for a board. It has the
  gateway and the radio's ring, but no sensor's driver, nor the bytecode that stands in for kernels.
- Garbage: the most that one step allocates there.
- Native code: the kernels that the node loads, for the larger of the two architectures.
- Times: for each call, the least of many playings. Collecting garbage is not timed.
"""

import functools
import json
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from moteflow.bench.prices import cost_of
from moteflow.boards import footprint, ram
from moteflow.check.timing import step_ms
from moteflow.node_config.work import Cost, whole
from moteflow.records import Recording
from moteflow.simulation import INSTANT, Conditions
from moteflow.simulation.job import heap_bytes, make_job, simulated_config, write_job
from moteflow.simulation.play import ROOMY_HEAP_BYTES, play
from moteflow.simulation.runtimes import default_runtime, installed, output_lines
from moteflow.site import Site, with_tracker
from moteflow.site.profiles import all_profiles

SETTLING_STEPS = 4  # in which the cloud shrinks from the whole area
STEPS = SETTLING_STEPS + 8
_FIRST = 1 + SETTLING_STEPS  # on a tape, which starts with the lead-in


@dataclass(frozen=True)
class Tapes:
    by_role: dict[str, str]
    air: dict[str, float]  # of the whole network


def record(site: Site, recording: Recording, backend: str = "fixed", runtime: str = "") -> Tapes:
    """Runtimes differ in their floats, so a tape of ulab plays only on the one that made it."""
    network = simulated_config(site, 0)
    for config in network.configs:
        if config["role"] == "A":
            config["backend"] = backend
    job = make_job(site, network, recording.steps, 0, INSTANT, tag=True)
    runtime = runtime or ("cpython" if backend == "ulab" else default_runtime())
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        arguments = write_job(Path(folder), job, network, recording)
        heap = 2 * heap_bytes(site, job) + ROOMY_HEAP_BYTES
        lines = list(output_lines(runtime, "motesim.bench.record", arguments, heap))
    printed = dict(line.split(" ", 1) for line in lines)
    means = map(fmean, zip(*json.loads(printed.pop("AIR"))[SETTLING_STEPS:]))
    return Tapes(printed, dict(zip(("frames_per_step", "airtime_us_per_step"), means)))


def count(tape: str, stages: Iterable[str] = ()) -> list[dict[str, Any]]:
    """The operations of each step that counts, as motesim.bench.counting prints them."""
    installed("rv32")
    return play("cpython", "counting", tape, _FIRST, *stages)["steps"]


def priced(step: dict[str, Any]) -> dict[str, Cost]:
    """By stage."""
    return {
        name: cost_of(tally, step["calls"].get(name, 0)) for name, tally in step["stages"].items()
    }


def dearest_step(steps: list[dict[str, Any]]) -> dict[str, Cost]:
    return max(map(priced, steps), key=lambda parts: whole(parts).with_fpu)


@functools.lru_cache(maxsize=2)  # a site's two tapes: each call starts a process
def _code_sizes(tape: str) -> Any:
    return play("cpython", "code_sizes", tape)


def instructions(tape: str) -> dict[str, Any]:
    """Those in kernels are exact. The rest depends a little on Python's version."""
    steps, sizes = count(tape), _code_sizes(tape)
    kernels = [Counter(step["kernels"]) for step in steps]
    dearest = max(kernels, key=Counter.total)
    return {
        "step_instructions": whole(dearest_step(steps)).without_fpu,
        "rv32_instructions": dearest.total(),
        "rv32_mean_instructions": round(fmean(map(Counter.total, kernels))),
        "rv32_by_kernel": dict(dearest.most_common()),
        "bytecodes": max(step["bytecodes"] for step in steps),
        "native_bytes": max(sizes["native_bytes"].values()),
        "native_bytes_by_architecture": sizes["native_bytes"],
        "kernel_bytecode_bytes": sizes["kernel_bytecode_bytes"],
    }


def times(tape: str, for_ms: int = 1500) -> dict[str, Any]:
    """In µs per step on this machine. The filter is all but the last two stages."""
    stages = play("micropython", "timing", tape, _FIRST, for_ms)
    total_us, sealing_us = stages.pop("total"), stages.pop("authentication")
    filter_us = sum(stages.values())
    stages = dict(sorted(stages.items(), key=lambda stage: -stage[1]))
    stages["authentication"] = sealing_us
    stages["radio and protocol"] = max(total_us - sealing_us - filter_us, 0)
    return {
        "step_us": round(total_us, 1),
        "filter_us": round(filter_us, 1),
        "stages_us": {stage: round(spent_us, 1) for stage, spent_us in stages.items()},
    }


def ulab_filter_us(site: Site, recording: Recording) -> float:
    """On the wasm runtime, the only one with real ulab."""
    tape = record(site, recording, "ulab", "wasm").by_role["A"]
    return play("wasm", "coarse_timing", tape, _FIRST)["us"]


def ulab_costs(site: Site, recording: Recording) -> dict[str, Any]:
    """Counted on ulab's stand-in, since no runtime has real ulab with a board's floats. The heap
    is the one that `check` foresees. `boards` has the time, collections included."""
    site = with_tracker(site, backend="ulab")
    cost = whole(dearest_step(count(record(site, recording, "ulab").by_role["A"])))
    config = footprint.largest_config(site, simulated_config(site, 0), list(site.a_nodes))
    held, boards = footprint.footprint_of(config), {}
    for profile in all_profiles():
        fit = ram.fit_of(held, profile)
        boards[profile.name] = {
            "fits_heap": fit.spare_bytes >= 0,
            "step_instructions": cost.with_fpu if profile.fpu else cost.without_fpu,
            "collections": round(cost.collections(fit.room_bytes), 1),
            "step_ms": round(step_ms(cost, profile, fit.room_bytes, Conditions().cycles), 1),
        }
    return {
        "instructions_with_fpu": cost.with_fpu,
        "instructions_without_fpu": cost.without_fpu,
        "rv32_instructions": cost.in_kernels,
        "heap_bytes": held.heap_bytes,
        "garbage_bytes": cost.garbage_bytes,
        "boards": boards,
    }


def memory(tape: str, line_numbers: bool = True) -> dict[str, int]:
    """On 32-bit MicroPython, with the firmware as .mpy files."""
    steps = play("wasm", "memory", tape, compiled=True, line_numbers=line_numbers)
    # wasm holds the kernels as bytecode. On a chip they are machine code: `native_bytes`.
    kernel_bytes = _code_sizes(tape)["kernel_bytecode_bytes"]
    return {
        "heap_bytes": max(steps["held"]) - kernel_bytes,
        "garbage_bytes": max(steps["garbage"][_FIRST:]),
    }


def measure_tapes(tapes: Tapes) -> dict[str, Any]:
    """The figures that do not depend on this machine's speed."""
    of_a, of_b = tapes.by_role["A"], tapes.by_role.get("B")
    figures = instructions(of_a) | memory(of_a) | tapes.air
    return figures | {"b_heap_bytes": of_b and memory(of_b)["heap_bytes"]}
