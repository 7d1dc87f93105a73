"""Every tracker on the same site and the same walks: error, air and cost side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moteflow.bench.measure import measure_site
from moteflow.errors import InputError
from moteflow.records import Recording, Run, Truth
from moteflow.simulation import Conditions, run_network
from moteflow.site import Site, with_tracker
from motesim.launch import launcher

Walk = tuple[Recording, Truth]
LOSS = 0.1


def why_no_costs() -> str | None:
    return launcher("rv32").missing() or launcher("wasm").missing()


def compare_one(site: Site, algorithm: str, walks: Sequence[Walk], seed: int) -> dict[str, Any]:
    """One row. A tracker that cannot use the site gets the reason instead of figures."""
    row: dict[str, Any] = {"site": site.name, "algorithm": algorithm}
    try:
        site = with_tracker(site, algorithm=algorithm, backend="fixed")
        runs, errors_m = _pooled(site, walks, seed, Conditions())
    except InputError as error:
        return row | {"refused": str(error)}
    lossy_errors_m = _pooled(site, walks, seed, Conditions(loss=LOSS))[1]
    row |= {
        "particles": site.tracker.particle_count,
        "rmse_m": float(np.sqrt(np.mean(errors_m**2))),
        "median_m": float(np.median(errors_m)),
        "lossy_rmse_m": float(np.sqrt(np.mean(lossy_errors_m**2))),
    }
    for name in ("frames", "payload_bytes", "airtime_us"):
        row[f"{name}_per_step"] = float(np.concatenate([getattr(r, name) for r in runs]).mean())
    if not why_no_costs():
        costs = measure_site(site)
        row |= {key: costs[key] for key in ("step_instructions", "rv32_instructions", "heap_bytes")}
    return row


def _pooled(
    site: Site, walks: Sequence[Walk], seed: int, conditions: Conditions
) -> tuple[list[Run], np.ndarray]:
    runs = [run_network(site, walk[0], seed=seed, conditions=conditions) for walk in walks]
    errors_m = np.concatenate([run.track.errors_m(walk[1]) for run, walk in zip(runs, walks)])
    return runs, errors_m[~np.isnan(errors_m)]
