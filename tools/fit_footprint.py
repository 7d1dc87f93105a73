"""Measure the memory of many nodes, and fit its model: python tools/fit_footprint.py"""

import json
from collections import defaultdict
from collections.abc import Iterator

from tqdm import tqdm

from fit_costs import SIZES, sites, write_model
from moteflow.bench import measure
from moteflow.boards import footprint
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import Site


def observations(site: Site) -> Iterator[tuple[str, dict[str, float], float]]:
    """Each a figure's name, the counts, and what was measured."""
    tapes = measure.record(site, simulated_recording(site, measure.SETTLING_STEPS + 3, 0)[0])
    if site.tracker.algorithm != "quantized":
        tapes.by_role.pop("B", None)  # a B node is the same whatever the tracker
    figures = measure.measure_tapes(tapes)
    held = {
        role: footprint.census(json.loads(json.loads(tape)["config"]))
        for role, tape in tapes.by_role.items()
    }
    for counts in held.values():
        del counts["config_bytes"]
    yield "heap_bytes", held["A"], figures["heap_bytes"]
    if "B" in held:
        yield "heap_bytes", held["B"], figures["b_heap_bytes"]
    if len(site.a_nodes) == 1:  # it goes by the code alone, so one site for each tracker will do
        saved = figures["heap_bytes"] - measure.memory(tapes.by_role["A"], False)["heap_bytes"]
        yield "line_number_bytes", {"code": held["A"]["code"]}, saved
    of_kernels = {name: held["A"][name] for name in ("kernels", "kernel_code")}
    yield "native_bytes", of_kernels, figures["native_bytes"]


def main() -> None:
    names, rows = {}, defaultdict(list)
    for site in tqdm(list(sites(sizes=SIZES[:6])), unit="site"):
        for figure, counts, measured in observations(site):
            names[figure] = list(counts)
            rows[figure].append([*counts.values(), measured])
    write_model(footprint.MODEL_FILE, names, rows)


if __name__ == "__main__":
    main()
