"""One row of the benchmark: a case's figures, its peers' times, and the targets that it misses."""

from typing import Any

from moteflow.bench import measure, peers
from moteflow.bench.cases import CASES
from moteflow.records import Recording
from moteflow.site import Site

# Peers are slow, so they are timed over fewer steps.
_PEER_STEPS = measure.SETTLING_STEPS + 2


def _first_steps(site: Site, recording: Recording) -> Recording:
    return Recording.from_table(recording.step_means(site)[:_PEER_STEPS], site.period)


def _peers(name: str, site: Site, recording: Recording) -> dict[str, dict[str, Any]]:
    short, times_us = _first_steps(site, recording), {}
    if name == "room":  # the only site that motesim.bench.floats can run
        tape = measure.record(site, short, "float").by_role["A"]
        times_us["float", "micropython"] = measure.times(tape)["filter_us"]
    times_us["ulab", "wasm"] = measure.ulab_filter_us(site, short)
    times_us["numpy", "cpython"] = peers.numpy_step_us(site, recording)
    times_us["stone_soup", "cpython"] = peers.stone_soup_step_us(site, recording)
    return {
        peer: {"runtime": runtime, "filter_us": round(spent_us, 1)}
        for (peer, runtime), spent_us in times_us.items()
        if spent_us
    }


def missed_targets(row: dict[str, Any]) -> list[str]:
    """A figure that was not measured misses nothing."""
    case = CASES[row["case"]]
    limits = [(key, limit, 1, "at most") for key, limit in case.at_most.items()]
    limits += [(key, limit, -1, "at least") for key, limit in case.at_least.items()]
    return [
        f"{key} is {row[key]:,}, and should be {words} {limit:,}"
        for key, limit, sign, words in limits
        if row.get(key) is not None and sign * row[key] > sign * limit
    ]


def bench_row(name: str, with_peers: bool = True) -> dict[str, Any]:
    site, recording = CASES[name].scene(measure.STEPS)
    tapes = measure.record(site, recording)
    row: dict[str, Any] = {"case": name, "algorithm": site.tracker.algorithm}
    row["particles"] = site.tracker.particle_count
    row |= measure.measure_tapes(tapes) | measure.times(tapes.by_role["A"])
    row["peers"] = _peers(name, site, recording) if with_peers else {}
    row["ulab"] = measure.ulab_costs(site, recording) if with_peers else None
    for peer in ("float", "numpy", "stone_soup"):
        spent_us = row["peers"].get(peer, {}).get("filter_us")
        row[f"speedup_vs_{peer}"] = spent_us and round(spent_us / row["filter_us"], 1)
    return row | {"missed": missed_targets(row)}
