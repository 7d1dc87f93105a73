"""Interprets a finished run, step by step as the monitor would have."""

import dataclasses
import math
from collections import Counter

import numpy as np

from moteflow.interpret import advice
from moteflow.interpret.interpreter import MISFIT, Estimate, Interpreter, Verdict
from moteflow.interpret.presence import AWAY
from moteflow.interpret.radio import RadioWatch
from moteflow.records import Diagnosis, Reception, Recording, Run, Track
from moteflow.site import Site
from moteflow.site.sensor import Floats

_MOST_MISFIT_SHARE = 0.15
_MOST_AWAY_SHARE = 0.9
_LEAST_SHARE_NAMED = 0.1  # of the steps with a misfit

_Findings = tuple[Track, list[Diagnosis]]


def interpreted(run: Run, recording: Recording) -> Run:
    """The run with what the host adds to each track, and the diagnoses of the longest.

    A node is judged by the readings that reached it. The reference has the whole recording."""
    by_content: dict[tuple[bytes, bytes], _Findings] = {}  # the A nodes mostly agree
    tracks, diagnoses = {}, {}
    for name, track in run.tracks.items():
        got = run.receptions.get(name)
        table = (got.readings if got else recording).step_means(run.site)
        steps = np.searchsorted(run.time_s, track.time_s - run.site.period / 2)
        heard = track.extra.get("heard", (~np.isnan(table[steps])).sum(axis=1))
        columns = [steps, track.xy, track.covariance, heard]
        rows = np.column_stack(columns if track.common is None else [*columns, track.common])
        if (content := (rows.tobytes(), table.tobytes())) not in by_content:
            by_content[content] = _findings(run.site, track, rows, table)
        found, diagnoses[name] = by_content[content]
        tracks[name] = dataclasses.replace(found, extra=track.extra)
    longest = max(tracks, key=lambda name: len(tracks[name].time_s))
    kept = _radio_watch(run.site, run.receptions.get(longest)).diagnoses(diagnoses[longest])
    warnings = (*run.warnings, *(diagnosis.text for diagnosis in kept))
    return dataclasses.replace(run, tracks=tracks, warnings=warnings, diagnoses=tuple(kept))


def seconds_by_zone(site: Site, track: Track) -> dict[str, float]:
    return {
        zone.name: round(site.period * int(np.sum(track.zone == zone.name)), 3)
        for zone in site.zones
    }


def by_label(site: Site, residuals: Floats) -> dict[str, float]:
    means = zip(site.sensors, residuals.tolist())
    return {sensor.label: float(f"{v:.3g}") for sensor, v in means if not math.isnan(v)}


def _findings(site: Site, track: Track, rows: Floats, table: Floats) -> _Findings:
    interpreter, verdicts, history, earlier_step = Interpreter(site), [], [], 0
    for row in rows:
        levels = tuple(row[7:].tolist()) or None
        estimate = Estimate(int(row[0]), row[1:3], row[3:6], int(row[6]), levels)
        verdicts.append(interpreter.take(estimate, table[earlier_step]))
        history += interpreter.diagnoses()
        earlier_step = estimate.step
    outliers = zip(site.sensors, interpreter.site_error.outliers.tolist())
    track = dataclasses.replace(
        track,
        covariance=np.reshape([verdict.covariance for verdict in verdicts], (-1, 3)),
        state=np.array([verdict.state for verdict in verdicts], dtype=str),
        level_db=np.array([verdict.level_db for verdict in verdicts]),
        residuals=by_label(site, interpreter.site_error.overall_residuals),
        zone=np.array([verdict.zone or "" for verdict in verdicts], dtype=str),
        zone_chance=np.array([verdict.zone_chance for verdict in verdicts], dtype=float),
        outliers={sensor.label: count for sensor, count in outliers if count},
    )
    return track, _summed_up(history) + _about_states(site, verdicts)


def _summed_up(history: list[Diagnosis]) -> list[Diagnosis]:
    """The latest of each cause. A misfit is put down to the nodes that were named for a while."""
    latest = {(d.cause, d.nodes if d.cause == "node" else ()): d for d in history}
    steps = Counter((d.cause, d.nodes) for d in history if d.cause in ("node", "site", "strength"))
    least = _LEAST_SHARE_NAMED * steps.total()
    named = [key for key, count in steps.items() if key[0] == "node" and count >= least]
    kept = named or [key for key, _ in steps.most_common(1)]
    if kept:  # whose readings were outliers until it had been learnt
        latest.pop(("outliers", ()), None)
    return [diagnosis for key, diagnosis in latest.items() if key in kept or key not in steps]


def _about_states(site: Site, verdicts: list[Verdict]) -> list[Diagnosis]:
    count = max(len(verdicts), 1)
    if (misfit := sum(v.cause == MISFIT for v in verdicts) / count) > _MOST_MISFIT_SHARE:
        return [advice.often_contradicted(misfit)]
    away = sum(verdict.state == AWAY for verdict in verdicts) / count
    return [advice.mostly_away(site)] if away > _MOST_AWAY_SHARE else []


def _radio_watch(site: Site, reception: Reception | None) -> RadioWatch:
    watch = RadioWatch(site)
    for sender, totals in reception.frames.items() if reception else ():
        watch.take_frames(sender, 0, 0)
        watch.take_frames(sender, *totals)
    return watch
