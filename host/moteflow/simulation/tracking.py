"""Tracks a recording on any backend, and sums up the result."""

import dataclasses
from collections import Counter
from typing import Any

import numpy as np

from moteflow import reference
from moteflow.errors import InputError
from moteflow.files.scoring import few_scored
from moteflow.files.truth_fit import truth_warnings
from moteflow.interpret import STATES, TRACKING, interpreted, seconds_by_zone
from moteflow.records import Recording, Run, Track, Truth
from moteflow.simulation import INSTANT, Conditions, run_network
from moteflow.site import Site, with_tracker

BACKENDS = ("fixed", "ulab", "reference")


def track(
    site: Site,
    recording: Recording,
    truth: Truth | None = None,
    *,
    backend: str | None = None,
    runtime: str | None = None,
    seed: int = 0,
    conditions: Conditions | None = None,
    tag: bool = False,
    progress: bool = False,
) -> Run:
    """Run the site's tracker as firmware on a simulated network, or as the float reference."""
    if backend != "reference":
        site = with_tracker(site, backend=backend)
        run = run_network(
            site, recording,
            seed=seed, runtime=runtime, conditions=conditions, tag=tag, progress=progress,
        )  # fmt: skip
        return _finished(dataclasses.replace(run, truth=truth), recording)
    if conditions and dataclasses.replace(conditions, cycles=0, radio_start_ms=0) != INSTANT:
        raise InputError(
            "the reference has no radio, so it can suffer no loss or fault. Use --backend fixed."
        )
    result = reference.track(site, recording, seed)
    nothing = np.zeros(recording.steps, dtype=np.int64)
    impossible = Counter(site.sensors[i].node for i in recording.sensor[~recording.possible(site)])
    run = Run(
        site=site,
        settings={"backend": backend, "seed": seed},
        time_s=recording.end_times_s,
        tracks={site.nodes[a].name: result for a in site.a_nodes},
        frames=nothing,
        payload_bytes=nothing,
        airtime_us=nothing,
        in_sync=np.ones(recording.steps),
        truth=truth,
        counters={site.nodes[i].name: {"impossible_readings": n} for i, n in impossible.items()},
    )
    return _finished(run, recording)


def _finished(run: Run, recording: Recording) -> Run:
    run = interpreted(run, recording)
    warnings = (*truth_warnings(run.site, recording, run.track, run.truth), *run.warnings)
    return dataclasses.replace(run, warnings=warnings)


def summarize(run: Run, at: str | None = None) -> dict[str, Any]:
    """The figures of a run, with the errors of A node `at` (by default the first)."""
    at = at or next(iter(run.tracks))
    tracker, own = run.site.tracker, run.tracks[at]
    counts: Counter[str] = Counter()
    for of_node in run.counters.values():
        counts.update(of_node)
    summary: dict[str, Any] = {
        "site": run.site.name,
        "algorithm": tracker.algorithm,
        "particles": tracker.particle_count,
        **{key: run.settings[key] for key in ("backend", "runtime", "seed") if key in run.settings},
        "at": at,
        "steps": len(run.time_s),
        "rows": len(own.time_s),
        "frames_per_step": float(run.frames.mean()),
        "payload_bytes_per_step": float(run.payload_bytes.mean()),
        "airtime_us_per_step": float(run.airtime_us.mean()),
        "in_sync": float(run.in_sync.mean()),
        "heard_per_step": _heard_per_step(run, own),
        "late_steps": counts["late_steps"],
        "radio_on": run.radio_on,
        "counters": dict(sorted(counts.items())),
    }
    errors_m = own.errors_m(run.truth) if run.truth else np.array([])
    errors_m = errors_m[~np.isnan(errors_m)]
    if run.truth and len(errors_m):
        summary["rmse_m"] = float(np.sqrt(np.mean(errors_m**2)))
        summary["median_m"] = float(np.median(errors_m))
        summary["p95_m"] = float(np.percentile(errors_m, 95))
        summary["in_ellipse"] = own.coverage(run.truth)
    warnings = list(run.warnings)
    if run.truth:
        summary["scored_steps"] = len(errors_m)
        if len(errors_m) and (warning := few_scored(len(errors_m), len(own.time_s))):
            warnings.append(warning)
    diagnoses = [dataclasses.asdict(d) | {"nodes": list(d.nodes)} for d in run.diagnoses]
    summary |= {"warnings": warnings, "diagnoses": diagnoses} | _health(run, own)
    return summary | {"zones_s": seconds_by_zone(run.site, own)}


def _health(run: Run, own: Track) -> dict[str, Any]:
    if own.state is None or own.level_db is None or not len(own.state):
        return {}
    figures = {
        "states": {state: float(np.mean(own.state == state)) for state in STATES},
        "level_db": float(np.median(own.level_db)),
        "residuals": own.residuals,
        "outliers": own.outliers,
    }
    errors_m = own.errors_m(run.truth)[own.state == TRACKING] if run.truth else np.array([])
    if not np.isnan(errors_m).all():
        figures["tracking_rmse_m"] = float(np.sqrt(np.nanmean(errors_m**2)))
    return figures


def _heard_per_step(run: Run, own: Track) -> float:
    """A step without a row used no sensor."""
    return float(own.extra["heard"].sum() / len(run.time_s)) if "heard" in own.extra else 0.0
