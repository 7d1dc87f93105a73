"""Every tracker on the same site and the same walks: error, air and cost side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moteflow.bench.measure import STEPS, measure_tapes, record, ulab_costs
from moteflow.errors import InputError
from moteflow.node_config.work import simulated_board
from moteflow.records import Recording, Run, Truth
from moteflow.simulation import Conditions, run_network
from moteflow.simulation.job import simulated_config
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import Site, with_tracker
from motesim.launch import launcher

Walk = tuple[Recording, Truth]
LOSS = 0.1
_COSTS = ("step_instructions", "rv32_instructions", "heap_bytes", "garbage_bytes")


def why_no_costs() -> str | None:
    return launcher("rv32").missing() or launcher("wasm").missing()


def compare_one(site: Site, algorithm: str, walks: Sequence[Walk], seed: int) -> dict[str, Any]:
    """One row. A tracker that cannot use the site gets the reason instead of figures."""
    row: dict[str, Any] = {"site": site.name, "algorithm": algorithm}
    try:
        site = with_tracker(site, algorithm=algorithm)
        runs, errors_m = _pooled(site, walks, seed, Conditions())
    except InputError as error:
        return row | {"refused": str(error)}
    lossy_errors_m = _pooled(site, walks, seed, Conditions(loss=LOSS))[1]
    row |= {
        "backend": site.tracker.backend,
        "particles": site.tracker.particle_count,
        "rmse_m": float(np.sqrt(np.mean(errors_m**2))),
        "median_m": float(np.median(errors_m)),
        "lossy_rmse_m": float(np.sqrt(np.mean(lossy_errors_m**2))),
    }
    for name in ("frames", "payload_bytes", "airtime_us"):
        row[f"{name}_per_step"] = float(np.concatenate([getattr(r, name) for r in runs]).mean())
    if not why_no_costs():
        row |= _costs(site)
    return row


def _costs(site: Site) -> dict[str, Any]:
    recording = simulated_recording(site, STEPS, 0)[0]
    if site.tracker.backend == "fixed":
        costs = measure_tapes(record(site, recording))
        return {key: costs[key] for key in _COSTS}
    costs = ulab_costs(site, recording)
    foreseen = simulated_config(site, 0).costs
    names = {b.name for a in site.a_nodes if (b := simulated_board(site, site.nodes[a], foreseen))}
    slowest = max(sorted(names), key=lambda name: costs["boards"][name]["step_ms"])
    return costs | costs["boards"][slowest] | {"board": slowest}


def _pooled(
    site: Site, walks: Sequence[Walk], seed: int, conditions: Conditions
) -> tuple[list[Run], np.ndarray]:
    runs = [run_network(site, walk[0], seed=seed, conditions=conditions) for walk in walks]
    return runs, np.concatenate([r.track.scored_errors_m(w[1]) for r, w in zip(runs, walks)])
