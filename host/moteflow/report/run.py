"""The report of a simulation or a replay."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from moteflow.interpret import STATES, TRACKING, seconds_by_zone
from moteflow.records import Run, Track
from moteflow.report import page
from moteflow.report.room import room_data
from moteflow.report.run_details import folded_details
from moteflow.report.run_verdict import run_verdict, share_of_steps
from moteflow.simulation.tracking import summarize
from moteflow.site.model import target_label
from moteflow.site.sensing import Floats

_MOST_SLIDER_STEPS = 20_000
_MOST_CHART_POINTS = 600
_RESIDUALS_SHOWN = 5
_TARGET_FIGURES = {
    "RMS error": ("rmse_m", "{:.2f} m"),
    "Median error": ("median_m", "{:.2f} m"),
    "In the ellipse": ("in_ellipse", "{:.0%}"),
    "Tracking": ("tracking", "{:.0%}"),
    "Level": ("level_db", "{:+.1f} dB"),
    "Sensors used": ("heard_per_step", "{:.1f}"),
}

_PLAYER = """<div id="room"></div><div class="player">
<button id="play" type="button">Play</button>
<input id="slider" type="range" min="0" value="0" aria-label="Time">
</div><output id="now" class="note"></output>"""


def write_run_report(
    path: str | Path, run: Run, summary: dict[str, Any], at: str, is_recorded: bool = False
) -> None:
    """`at` names the A node whose track is shown; `summary` is the command's JSON object."""
    track = run.tracks[at]
    each = summary.get("targets") or {"": summarize(run, at)}
    shown = next(iter(each.values()))
    errors_m = _errors_by_step(run, track)
    known_m = errors_m[~np.isnan(errors_m)]
    has_radio = bool(run.frames.any())
    charts: dict[str, Any]
    charts = {"error": errors_m} if len(known_m) else {"spread": _spread_by_step(run, track)}
    if has_radio:
        charts |= {
            "frames": run.frames,
            "airtime": run.airtime_us / 1000,
            "sync": 100 * run.in_sync,
        }
    if track.state is not None and track.level_db is not None:
        charts["level"] = _by_step(run, track, track.level_db)
        charts["tracking"] = np.nan_to_num(_by_step(run, track, 100.0 * (track.state == TRACKING)))
    data = {
        "site": room_data(run.site),
        "period": run.site.period,
        "duration": len(run.time_s) * run.site.period,
        **_slider_steps(run, track),
        "charts": {name: _bands(run, values) for name, values in charts.items()},
        "quantiles": page.rounded(np.percentile(known_m, range(101)), 4) if len(known_m) else None,
    }
    key = [("track", "track"), ("ellipse", "95% ellipse")] + [("truth", "truth")] * bool(
        len(known_m)
    )
    key += [("obstacle", "obstacle")] * bool(run.site.obstacles)
    body = [
        _targets_card(summary),
        page.tiles(_headline(run, shown, known_m, has_radio)),
        page.columns(
            page.card("Room", page.legend(key + page.NODE_KEY) + _PLAYER),
            page.columns(*_error_cards(run, known_m), style="stack"),
            style="lead",
        ),
        _zone_card(run, track) if run.site.zones and track.zone is not None else "",
        page.columns(*_health_cards(run, track), style="thirds") if "level" in charts else "",
        page.columns(*_radio_cards(), style="thirds") if has_radio else "",
        *folded_details(run, summary | shown),
    ]
    subtitle = (
        f"{len(run.time_s):,} steps of {run.site.period:g} s with the "
        f"{run.site.tracker.algorithm} tracker, as node {at} saw them"
    )
    subtitle += ", smoothed in hindsight" * bool(run.settings.get("smooth"))
    is_partly_scored = 0 < len(known_m) < len(run.time_s)
    subtitle += f". The error is taken over {len(known_m):,} of them." if is_partly_scored else "."
    subtitle += (
        " The readings come from a file, and the motes were simulated."
        if is_recorded
        else " The walk, the readings and the motes were all simulated."
    )
    verdict = run_verdict(each, summary, is_recorded)
    page.write_page(path, run.site.name, verdict, subtitle, "\n".join(body), "run.js", data)


def _targets_card(summary: dict[str, Any]) -> str:
    each = summary.get("targets", {})
    if len(each) < 2:
        return ""

    def row(label: str, own: dict[str, Any]) -> list[str]:
        parts = own.get("targets", {label: own}).values()
        figures = own | {"tracking": np.mean([share_of_steps(part) for part in parts])}
        known = ((figures.get(key), form) for key, form in _TARGET_FIGURES.values())
        return [label, *("" if value is None else form.format(value) for value, form in known)]

    rows = [row(target_label(target), own) for target, own in each.items()]
    table = page.table([["Target", *_TARGET_FIGURES], *rows, row("all", summary)])
    return page.card("Targets", table, f"The rest of this page shows {rows[0][0]}.")


def _by_step(run: Run, track: Track, values: Floats) -> Floats:
    """A track's rows spread over the run's steps, with NaN where the node was off."""
    spread = np.full((len(run.time_s), *values.shape[1:]), np.nan)
    steps = np.searchsorted(run.time_s, track.time_s - run.site.period / 2)
    spread[np.minimum(steps, len(run.time_s) - 1)] = values
    return spread


def _errors_by_step(run: Run, track: Track) -> Floats:
    if run.truth is None:
        return np.full(len(run.time_s), np.nan)
    return _by_step(run, track, track.errors_m(run.truth))


def _spread_by_step(run: Run, track: Track) -> Floats:
    return _by_step(run, track, np.sqrt(np.abs(track.covariance[:, 0] + track.covariance[:, 2])))


def _slider_steps(run: Run, track: Track) -> dict[str, Any]:
    """Every step, or in a long run an even sample of them, which ends with the last."""
    stride = -(-len(run.time_s) // _MOST_SLIDER_STEPS)
    steps = np.arange(len(run.time_s) - 1, -1, -stride)[::-1]
    estimates = _by_step(run, track, np.hstack([track.xy, track.covariance]))[steps]
    truth = run.truth.at(run.time_s[steps]) if run.truth else np.full((len(steps), 2), np.nan)
    rows = zip(page.rounded(estimates[:, :2], 3), page.rounded(estimates[:, 2:], 6))
    states = np.full(len(track.time_s), TRACKING) if track.state is None else track.state
    codes = _by_step(run, track, np.argmax(states[:, None] == np.array(STATES), axis=1) * 1.0)[
        steps
    ]
    return {
        "states": [None if np.isnan(code) else STATES[int(code)] for code in codes],
        "zones": page.rounded(_by_step(run, track, _zone_numbers(run, track))[steps], 0),
        "firstStep": int(steps[0]),
        "stride": stride,
        "estimates": [None if None in xy + spread else xy + spread for xy, spread in rows],
        "truth": [None if None in xy else xy for xy in page.rounded(truth, 3)],
    }


def _zone_numbers(run: Run, track: Track) -> Floats:
    """Each row's index in Site.zones, or NaN."""
    numbers = np.full(len(track.time_s), np.nan)
    for number, zone in enumerate(run.site.zones):
        numbers[track.zone == zone.name] = number
    return numbers


def _bands(run: Run, values: Any) -> dict[str, list[Any]]:
    """The lowest, mean and highest of each stretch of steps, so that no spike is lost."""
    values = np.asarray(values, float)
    starts = np.arange(0, len(values), -(-len(values) // _MOST_CHART_POINTS))
    ends = np.append(starts[1:], len(values))
    with np.errstate(invalid="ignore"):
        known = np.add.reduceat(~np.isnan(values), starts, dtype=float)
        mean = np.add.reduceat(np.nan_to_num(values), starts) / known
    return {
        "x": page.rounded((starts + ends + 1) / 2 * run.site.period, 3),
        "y": page.rounded(mean, 4),
        "low": page.rounded(np.fmin.reduceat(values, starts), 4),
        "high": page.rounded(np.fmax.reduceat(values, starts), 4),
    }


def _headline(run: Run, own: dict[str, Any], errors_m: Floats, has_radio: bool) -> dict[str, str]:
    figures = {}
    if len(errors_m):
        figures["RMS error"] = f"{own['rmse_m']:.2f} m"
        figures["Median error"] = f"{own['median_m']:.2f} m"
        figures["Worst error"] = f"{errors_m.max():.2f} m"
        figures["Truth inside the ellipse"] = f"{own['in_ellipse']:.0%}"
    figures["Time spent tracking"] = f"{share_of_steps(own):.0%}"
    if has_radio:
        figures["Frames per step"] = f"{run.frames.mean():.1f}"
        figures["Airtime per step"] = f"{run.airtime_us.mean() / 1000:.1f} ms"
        figures["Nodes in sync"] = f"{np.nanmean(run.in_sync):.1%}"
    return figures


def _error_cards(run: Run, errors_m: Floats) -> list[str]:
    if not len(errors_m):
        note = "The filter's own estimate of its RMS error. " + (
            "The truth covers no row of the track, so the real one is unknown."
            if run.truth
            else "Give --truth to see the real one."
        )
        return [page.card("Uncertainty, m", '<div id="spread"></div>', note)]
    return [
        page.card("Error, m", '<div id="error"></div>'),
        page.card("Steps within an error, %", '<div id="distribution"></div>'),
    ]


def _health_cards(run: Run, track: Track) -> list[str]:
    units = {sensor.label: sensor.unit for sensor in run.site.sensors}
    worst_first = sorted(track.residuals.items(), key=lambda item: -abs(item[1]))
    rows = [[label, f"{mean:+z.2f} {units[label]}"] for label, mean in worst_first]
    rows += [[label, "none taken"] for label in units if label not in track.residuals]
    tracking = (
        "The room draws a doubtful estimate dashed, and none if the target is away or silent."
    )
    residuals = "How much higher a node read than the site file and the other nodes imply."
    table, rest = (
        page.table([["Node", "Residual"], *part])
        for part in (rows[:_RESIDUALS_SHOWN], rows[_RESIDUALS_SHOWN:])
    )
    table += page.fold(f"{len(rows) - _RESIDUALS_SHOWN} more", rest)
    return [
        page.card("Time spent tracking, %", '<div id="tracking"></div>', tracking),
        page.card("Level against the site file's, dB", '<div id="level"></div>'),
        page.card("Mean residuals, the largest first", table, residuals),
    ]


def _zone_card(run: Run, track: Track) -> str:
    whole_s, seconds = len(run.time_s) * run.site.period, seconds_by_zone(run.site, track)
    tracking_s = run.site.period * int(np.sum(track.state == TRACKING))
    rest = [
        ("In no zone", tracking_s - sum(seconds.values())),
        ("Not tracking", whole_s - tracking_s),
    ]
    rows = [
        [name, timedelta(seconds=round(spent_s)), f"{spent_s / whole_s:z.0%}"]
        for name, spent_s in [*seconds.items(), *rest]
    ]
    table = page.table([["Zone", "Time, h:mm:ss", "Share"], *rows])
    return page.card("Time in each zone", f'<div class="zones">{table}</div>')


def _radio_cards() -> list[str]:
    headings = {"frames": "Frames per step", "airtime": "Airtime per step, ms"}
    headings["sync"] = "Class A nodes in sync, %"
    return [page.card(heading, f'<div id="{name}"></div>') for name, heading in headings.items()]
