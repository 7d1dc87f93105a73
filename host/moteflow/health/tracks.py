"""Judges a finished run, step by step as the monitor would have."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from moteflow.health.agreement import by_label
from moteflow.health.fading import floored
from moteflow.health.judge import AWAY, DISAGREEMENT, MISFIT, Estimate, Judge, Verdict
from moteflow.records import Recording, Run, Track
from moteflow.site import Site
from moteflow.site.sensing import Floats

_MOST_MISFIT_SHARE = 0.15
_MOST_AWAY_SHARE = 0.9


@dataclass(frozen=True)
class _Findings:
    verdicts: list[Verdict]
    residuals: dict[str, float]
    warnings: list[str]


def judged(run: Run, recording: Recording) -> Run:
    """The run with states and floored ellipses, and the warnings about its longest track."""
    table = recording.step_means(run.site)
    by_content: dict[bytes, _Findings] = {}  # the A nodes mostly agree
    tracks = {}
    for name, track in run.tracks.items():
        steps = np.searchsorted(run.time_s, track.time_s - run.site.period / 2)
        heard = track.extra.get("heard", (~np.isnan(table[steps])).sum(axis=1))
        columns = [steps, track.xy, track.covariance, heard]
        rows = np.column_stack(columns if track.common is None else [*columns, track.common])
        if (content := rows.tobytes()) not in by_content:
            by_content[content] = _findings(run.site, rows, table)
        tracks[name] = _with_findings(run.site, track, by_content[content])
    warnings = max(by_content.values(), key=lambda found: len(found.verdicts)).warnings
    return dataclasses.replace(run, tracks=tracks, warnings=(*run.warnings, *warnings))


def _with_findings(site: Site, track: Track, found: _Findings) -> Track:
    return dataclasses.replace(
        track,
        covariance=floored(site, track.xy, track.covariance),
        state=np.array([verdict.state for verdict in found.verdicts], dtype=str),
        level_db=np.array([verdict.level_db for verdict in found.verdicts]),
        residuals=found.residuals,
    )


def _findings(site: Site, rows: Floats, table: Floats) -> _Findings:
    judge, verdicts, earlier_step = Judge(site), [], 0
    warnings: dict[int | None, str] = {}  # the latest, by the sensor that it names
    for row in rows:
        levels = tuple(row[7:].tolist()) or None
        estimate = Estimate(int(row[0]), row[1:3], row[3:6], int(row[6]), levels)
        verdicts.append(judge.judge(estimate, table[earlier_step]))
        earlier_step = estimate.step
        if finding := judge.agreement.finding:
            warnings[finding[1]] = judge.agreement.warning()
    residuals = by_label(site, judge.agreement.overall_residuals)
    texts = [text for sensor, text in warnings.items() if sensor is not None or len(warnings) == 1]
    return _Findings(verdicts, residuals, texts or _about_states(site, verdicts))


def _about_states(site: Site, verdicts: list[Verdict]) -> list[str]:
    count = max(len(verdicts), 1)
    misfit = sum(verdict.cause in (MISFIT, DISAGREEMENT) for verdict in verdicts) / count
    if misfit > _MOST_MISFIT_SHARE:
        return [
            f"The readings did not fit the estimate in {misfit:.0%} of the steps. If the target "
            "was in the area, check its 'speed' and each node's 'position', then survey and run "
            "'moteflow calibrate'."
        ]
    if sum(verdict.state == AWAY for verdict in verdicts) / count > _MOST_AWAY_SHARE:
        return [
            f"The target was more than {site.target.away:g} dB weaker than the site file says. If "
            "it was in the area, survey and run 'moteflow calibrate', or raise 'away' in [target]."
        ]
    return []
