"""The folded end of a run's report: what its tiles and charts do not already show."""

from typing import Any

from moteflow.interpret import TRACKING
from moteflow.records import Run
from moteflow.report import page, words
from moteflow.report.run_verdict import share_of_steps
from moteflow.site import ALGORITHMS

_FIGURES = (
    ("tracking_rmse_m", "RMS error while tracking", "{:.2f} m"),
    ("level_db", "Median level, against the site's", "{:+z.1f} dB"),
)
_RADIO_FIGURES = (
    ("heard_per_step", "Sensors used in a step, on average", "{:.1f}"),
    ("payload_bytes_per_step", "Sent in a step", "{:,.0f} bytes"),
    ("late_steps", "Late steps, over all nodes", "{:,}"),
)
_SAID_ONLY_IF_SET = {
    "loss": 0, "burst": 1, "delay_ms": 0, "duplicate": 0, "collisions": False, "faults": (),
}  # fmt: skip


def folded_details(run: Run, summary: dict[str, Any]) -> list[str]:
    left_out = [(words.capitalized(c), f"{n:,}") for c, n in summary.get("left_out", {}).items()]
    settings = words.settings_in_words(_settings(run), run.site.tracker.keys)
    return [
        page.fold("More figures", page.facts(_figures(run, summary))),
        page.fold("Rows left out of the files", page.table([("Cause", "Rows"), *left_out])),
        page.fold("What the nodes counted", page.table(_counters(run))),
        page.fold("Settings of this run", page.facts(settings)),
    ]


def _figures(run: Run, summary: dict[str, Any]) -> dict[str, str]:
    known = _FIGURES + _RADIO_FIGURES * bool(run.frames.any())
    figures = {label: form.format(summary[key]) for key, label, form in known if key in summary}
    if summary.get("rows", len(run.time_s)) < len(run.time_s):
        figures["Steps with no estimate"] = f"{len(run.time_s) - summary['rows']:,}"
    for state, share in summary.get("states", {}).items():
        if share and state != TRACKING:
            figures[f"Steps in the state {state}"] = f"{share_of_steps(summary, state):.1%}"
    for role, share in run.radio_on.items():
        figures[f"Time with the radio on, {words.role_name(role)}"] = f"{share:.0%}"
    return figures


def _settings(run: Run) -> dict[str, Any]:
    site, tracker = run.site, run.site.tracker
    changed = {name: getattr(tracker, name) for name in tracker.keys}
    changed = {
        name: value for name, value in changed.items() if value != tracker.keys[name].default
    }
    settings = {"algorithm": tracker.algorithm, "particles": tracker.particle_count}
    for name, key in ALGORITHMS[tracker.algorithm].keys.items():
        settings |= {name: key.default} if key.metadata.get("always_shown") else {}
    target = {"period": site.period, "motion": site.target.motion, "speed": site.target.speed}
    of_run = {k: v for k, v in run.settings.items() if v != _SAID_ONLY_IF_SET.get(k)}
    return settings | changed | target | of_run


def _counters(run: Run) -> list[tuple[str, str, str]]:
    """A row for each counter, since a column for each would not fit a phone."""
    rows = [("Event", "In all", "At")]
    for name in sorted({name for node in run.counters.values() for name, n in node.items() if n}):
        at = {node: counts[name] for node, counts in run.counters.items() if counts.get(name)}
        each = ", ".join(f"{node}\N{NO-BREAK SPACE}({count:,})" for node, count in at.items())
        rows.append((words.counter_label(name), f"{sum(at.values()):,}", each))
    return rows
