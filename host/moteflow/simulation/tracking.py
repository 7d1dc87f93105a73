"""Tracks a recording on any backend, and sums up the result."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from moteflow import reference
from moteflow.errors import InputError, listed
from moteflow.files.scoring import few_scored
from moteflow.files.truth_fit import truth_warnings
from moteflow.interpret import STATES, TRACKING, interpreted, seconds_by_zone
from moteflow.records import Recording, Run, Track, Truth, on_one_clock
from moteflow.simulation import INSTANT, Conditions, run_targets
from moteflow.site import Site, with_tracker
from moteflow.site.model import target_label
from moteflow.site.sensing import Floats

BACKENDS = ("fixed", "ulab", "reference")

_OF_THE_NETWORK = (
    "site", "algorithm", "particles", "backend", "runtime", "seed", "at", "steps", "radio_on",
)  # fmt: skip
_MEANS = (
    "frames_per_step", "payload_bytes_per_step", "airtime_us_per_step", "in_sync", "heard_per_step",
)  # fmt: skip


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
    """Run the site's tracker as firmware on a simulated network, or as the float reference.
    It follows one target: of a site with several, the first, on its own."""
    first = site.targets[0]
    return track_targets(
        site.for_target(first), {first: recording}, {first: truth} if truth else None,
        backend=backend, runtime=runtime, seed=seed, conditions=conditions, tag=tag,
        progress=progress,
    )[first]  # fmt: skip


def track_targets(
    site: Site,
    recordings: Mapping[str, Recording],
    truths: Mapping[str, Truth] | None = None,
    *,
    backend: str | None = None,
    runtime: str | None = None,
    seed: int = 0,
    conditions: Conditions | None = None,
    tag: bool = False,
    progress: bool = False,
) -> dict[str, Run]:
    """As `track`, for all the site's targets at once, by name. One without a recording is away."""
    if not recordings or set(recordings) - set(site.targets):
        raise InputError(
            f"give the recordings by the names of the targets: {listed(site.targets)}."
        )
    recordings = on_one_clock(recordings, site.targets)
    if backend != "reference":
        runs = run_targets(
            with_tracker(site, backend=backend), recordings,
            seed=seed, runtime=runtime, conditions=conditions, tag=tag, progress=progress,
        )  # fmt: skip
    elif conditions and conditions.apps:
        raise InputError("the reference has no nodes, so it runs no app. Use --backend fixed.")
    elif conditions and dataclasses.replace(conditions, cycles=0, radio_start_ms=0) != INSTANT:
        raise InputError(
            "the reference has no radio, so it can suffer no loss or fault. Use --backend fixed."
        )
    else:
        runs = {t: _reference_run(site.for_target(t), recordings[t], seed) for t in site.targets}
    return {
        target: _finished(
            dataclasses.replace(run, truth=(truths or {}).get(target)), recordings[target]
        )
        for target, run in runs.items()
    }


def _reference_run(site: Site, recording: Recording, seed: int) -> Run:
    result = reference.track(site, recording, seed)
    nothing = np.zeros(recording.steps, dtype=np.int64)
    impossible = Counter(site.sensors[i].node for i in recording.sensor[~recording.possible(site)])
    return Run(
        site=site,
        settings={"backend": "reference", "seed": seed},
        time_s=recording.end_times_s,
        tracks={site.nodes[a].name: result for a in site.a_nodes},
        frames=nothing,
        payload_bytes=nothing,
        airtime_us=nothing,
        in_sync=np.ones(recording.steps),
        counters={site.nodes[i].name: {"impossible_readings": n} for i, n in impossible.items()},
    )


def _finished(run: Run, recording: Recording) -> Run:
    # First, since they go by the motes' ellipse, and not the widened one.
    about_truth = tuple(truth_warnings(run.site, recording, run.track, run.truth))
    run = interpreted(run, recording)
    return dataclasses.replace(run, warnings=(*about_truth, *run.warnings))


def summarize(run: Run, at: str | None = None) -> dict[str, Any]:
    """The figures of a run, with the errors of A node `at` (by default the first)."""
    at = at or next(iter(run.tracks))
    tracker, own = run.site.tracker, run.tracks[at]
    counts = _totals(run.counters)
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
    errors_m = own.scored_errors_m(run.truth)
    if run.truth and len(errors_m):
        summary |= _error_figures(errors_m) | {"in_ellipse": own.coverage(run.truth)}
    warnings = list(run.warnings)
    if run.truth:
        summary["scored_steps"] = len(errors_m)
        if len(errors_m) and (warning := few_scored(len(errors_m), len(own.time_s))):
            warnings.append(warning)
    diagnoses = [dataclasses.asdict(d) | {"nodes": list(d.nodes)} for d in run.diagnoses]
    summary |= {"warnings": warnings, "diagnoses": diagnoses} | _health(run, own)
    return summary | {"zones_s": seconds_by_zone(run.site, own)}


def summarize_targets(runs: Mapping[str, Run], at: str | None = None) -> dict[str, Any]:
    """Each target's figures under "targets", and beside that those of all together."""
    each = {target: summarize(run, at) for target, run in runs.items()}
    first, all_ = next(iter(each.values())), list(each.values())
    if len(each) == 1:
        return first | ({"targets": each} if "" not in each else {})
    summary = {key: first[key] for key in _OF_THE_NETWORK if key in first}
    summary |= {key: float(np.mean([own[key] for own in all_])) for key in _MEANS}
    summary["rows"] = sum(own["rows"] for own in all_)
    counts = _totals({node: own for run in runs.values() for node, own in run.counters.items()})
    summary |= {"late_steps": counts["late_steps"], "counters": dict(sorted(counts.items()))}
    errors_m = np.hstack([r.tracks[first["at"]].scored_errors_m(r.truth) for r in runs.values()])
    if len(errors_m):
        inside = sum(own.get("in_ellipse", 0) * own.get("scored_steps", 0) for own in all_)
        summary |= _error_figures(errors_m) | {"in_ellipse": inside / len(errors_m)}
    if any(run.truth for run in runs.values()):
        summary["scored_steps"] = len(errors_m)
    shared = [text for text in first["warnings"] if all(text in own["warnings"] for own in all_)]
    summary["warnings"] = shared + [
        f"{target_label(target)}: {text}"
        for target, own in each.items()
        for text in own["warnings"]
        if text not in shared
    ]
    summary["diagnoses"] = [d | {"target": t} for t, own in each.items() for d in own["diagnoses"]]
    return summary | {"targets": each}


def _totals(by_node: dict[str, dict[str, int]]) -> Counter[str]:
    return sum(map(Counter, by_node.values()), Counter[str]())


def _error_figures(errors_m: Floats) -> dict[str, float]:
    return {
        "rmse_m": float(np.sqrt(np.mean(errors_m**2))),
        "median_m": float(np.median(errors_m)),
        "p95_m": float(np.percentile(errors_m, 95)),
    }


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
