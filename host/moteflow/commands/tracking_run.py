"""The run that `simulate` and `replay` make of their options, and its summary as text."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from moteflow.commands import Outcome, text_table
from moteflow.commands.options import conditions_from
from moteflow.errors import InputError, warn
from moteflow.files import refuse_to_replace_data, write_track
from moteflow.interpret import interpreted
from moteflow.records import Recording, Run, Truth, on_one_clock
from moteflow.report import write_run_report
from moteflow.simulation.tracking import summarize_targets, track_targets
from moteflow.site import Site, load_site, with_tracker
from moteflow.site.model import target_label
from moteflow.smoothing import smoothed

_NEARLY_ALWAYS = 0.95
_MOST_RESIDUALS, _RESIDUALS_IN_A_ROW = 24, 4  # the largest; --json has them all


def site_to_track(arguments: argparse.Namespace, *inputs: Path | None) -> Site:
    """Load the site with the options applied, having checked that the outputs are safe to write."""
    site = load_site(arguments.site)
    for output in filter(None, (arguments.out, arguments.report)):
        refuse_to_replace_data(output, arguments.site, *inputs)
    if arguments.out and arguments.report and arguments.out.resolve() == arguments.report.resolve():
        raise InputError("--out and --report name the same file. Give each its own.")
    return with_tracker(
        site, algorithm=arguments.algorithm, particles=arguments.particles, bits=arguments.bits
    )


def track_and_report(
    arguments: argparse.Namespace,
    site: Site,
    recordings: dict[str, Recording],
    truths: dict[str, Truth],
    *,
    tag: bool = False,
    of_files: dict[str, Any] | None = None,
    smooth: bool = False,
) -> Outcome:
    at = site.find_node(arguments.at, "--at") if arguments.at else site.a_nodes[0]
    name = site.nodes[at].name
    if at not in site.a_nodes:
        raise InputError(f"--at: node '{name}' runs no filter. Name a class A node.")
    runs = track_targets(
        site, recordings, truths,
        backend=arguments.backend, runtime=arguments.runtime, seed=arguments.seed,
        conditions=conditions_from(arguments), tag=tag, progress=True,
    )  # fmt: skip
    if smooth:
        played = on_one_clock(recordings, site.targets)
        runs = {target: _in_hindsight(run, played[target], name) for target, run in runs.items()}
    summary = summarize_targets(runs, name) | (of_files or {})
    summary |= {"smoothed": True} if smooth else {}
    if impossible := summary["counters"].get("impossible_readings"):
        warn(f"the nodes dropped {impossible} reading(s) that no such sensor can give.")
    if truths and "rmse_m" not in summary:
        warn(
            "the truth covers no row of the track. Check that both files use the same clock; "
            "--time-unit and --time-zone may settle it."
        )
    if arguments.out:
        write_track(arguments.out, {target: run.tracks[name] for target, run in runs.items()})
    if arguments.report:
        write_run_report(arguments.report, runs[site.targets[0]], summary, name, bool(of_files))
    return Outcome(summary, describe(summary, arguments.out, arguments.report))


def _in_hindsight(run: Run, recording: Recording, at: str) -> Run:
    alone = replace(run, tracks={at: smoothed(run.site, recording, run.tracks[at])})
    hindsight = interpreted(alone, recording).tracks
    return replace(run, tracks=run.tracks | hindsight, settings=run.settings | {"smooth": True})


def describe(summary: dict[str, Any], *written: Path | None) -> str:
    runtime = f" on {summary['runtime']}" if "runtime" in summary else ""
    count = len(summary.get("targets", [""]))
    each = f" for each of {count} targets" * (count > 1)
    rows = [
        ("site", summary["site"]),
        ("tracker", "{algorithm}, {particles} particles, {backend}".format(**summary) + runtime),
        ("steps", "{steps}{}, of which node {at} gave {rows}".format(each, **summary)),
    ]
    if summary.get("smoothed"):
        rows.append(("track", "smoothed in hindsight; the motes cannot give this live"))
    if "rmse_m" in summary:
        rows.append(("error", "{rmse_m:.2f} m RMS, {median_m:.2f} m median".format(**summary)))
        rows.append(("95% ellipse", f"holds the truth in {summary['in_ellipse']:.0%} of steps"))
    if "scored_steps" in summary:
        rows.append(("scored", f"{summary['scored_steps']} of {summary['steps'] * count} steps"))
    if count > 1:
        rows += [row for pair in summary["targets"].items() for row in _target_rows(*pair)]
    else:
        rows += _health_rows(summary)
        rows += [("in zone", f"{name}: {s:.1f} s") for name, s in summary["zones_s"].items()]
    if lag_s := summary.get("needless_lag_s"):
        late = f"one sample a step, which opens it: the track lags by {lag_s:.3g} s, and speed"
        rows.append(("timing", f"{late} times that adds to the error. Try --align end."))
    if runtime:
        air = "{frames_per_step:.1f} frames, {payload_bytes_per_step:.0f} bytes".format(**summary)
        rows.append(("per step", f"{air}, {summary['airtime_us_per_step'] / 1000:.1f} ms on air"))
        used = "{heard_per_step:.1f} used in a step, on average".format(**summary)
        rows.append(("sensors", used))
        rows.append(("late", f"{summary['late_steps']} steps, over all nodes"))
        rows.append(("in sync", f"{summary['in_sync']:.1%}"))
        rows.append(("radio on", ", ".join(f"{k} {v:.0%}" for k, v in summary["radio_on"].items())))
    if summary.get("left_out"):
        rows.append(("left out", ", ".join(f"{k}: {n}" for k, n in summary["left_out"].items())))
    rows += [("warning", text) for text in summary["warnings"]]
    return text_table(rows + [("wrote", str(path)) for path in written if path])


def _target_rows(target: str, own: dict[str, Any]) -> list[tuple[str, str]]:
    parts = ["{rmse_m:.2f} m RMS".format(**own)] if "rmse_m" in own else []
    parts += [f"{state} {share:.1%}" for state, share in own.get("states", {}).items() if share]
    parts += ["level {level_db:+.1f} dB".format(**own)] if "level_db" in own else []
    zones = ", ".join(f"{name}: {s:.1f} s" for name, s in own["zones_s"].items() if s)
    return [(target_label(target), ", ".join(parts))] + [("  in zone", zones)] * bool(zones)


def _health_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if "states" not in summary:
        return []
    shares = summary["states"]
    of_rows = f", of those {summary['rows']} steps" * (summary["rows"] < summary["steps"])
    rows = [("states", ", ".join(f"{k} {v:.1%}" for k, v in shares.items() if v) + of_rows)]
    if "tracking_rmse_m" in summary and shares["tracking"] < _NEARLY_ALWAYS:
        rows.append(("while tracking", "{tracking_rmse_m:.2f} m RMS".format(**summary)))
    rows.append(("level", "{level_db:+.1f} dB against the site's, median".format(**summary)))
    if outliers := summary["outliers"]:
        rows.append(("outliers", f"{sum(outliers.values())} readings were far from the track"))
    means = sorted(summary["residuals"].items(), key=lambda pair: -abs(pair[1]))
    cells = [f"{label} {mean:+.2f}" for label, mean in means]
    for first in range(0, min(len(cells), _MOST_RESIDUALS), _RESIDUALS_IN_A_ROW):
        heading = "" if first else "mean residuals"
        rows.append((heading, ", ".join(cells[first : first + _RESIDUALS_IN_A_ROW])))
    return rows
