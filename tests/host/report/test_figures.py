"""The numbers in a run's summary and report, for a run that is short enough to sum by hand.

It has eight steps of 30 s. The node is off in the first two, and the truth is (3, 2).
"""

import json
import re

import numpy as np
import pytest

from frames_of_reference import PLAIN
from moteflow.records import Run, Track, Truth
from moteflow.report import run as report
from moteflow.report.page import as_text
from moteflow.report.verdict import sentence
from moteflow.simulation.tracking import summarize, summarize_targets
from moteflow.verify.page import _data
from moteflow.verify.result import Parting

SITE = PLAIN.site(zones=True, period=30)
TIME_S = 100 + 30 * np.arange(1.0, 9)
ERRORS_M = np.array([0.5, 0.5, 0.5, 0.5, 2.5, 5])
STATES = ["tracking"] * 4 + ["doubtful", "away"]


def run_of(truth=True, scale=1):
    xy = (3, 2) + np.outer(scale * ERRORS_M, (0.6, -0.8))
    track = Track(
        TIME_S[2:], xy, np.tile([0.09, 0, 0.16], (6, 1)),
        {"heard": np.full(6, 4)}, state=np.array(STATES), level_db=np.arange(6.0),
        residuals={"n0": 1.0, "n1": -2.0}, zone=np.array(["east"] * 2 + ["west"] + [""] * 3),
    )  # fmt: skip
    counts = np.arange(8)
    known = Truth(TIME_S, np.tile([3.0, 2], (8, 1))) if truth else None
    return Run(SITE, {}, TIME_S, {"n0": track}, counts, counts, 2000 * counts, counts / 8, known)


def written(run, tmp_path):
    report.write_run_report(tmp_path / "r.html", run, summarize(run), "n0")
    html = (tmp_path / "r.html").read_text()
    text = " ".join(
        re.sub("<[^>]*>", " ", html[html.index("<main>") : html.index("</main>")]).split()
    )
    return text, json.loads(re.search('application/json">(.*?)</script>', html)[1])


def test_the_summary():
    expected = {"rmse_m": (32.25 / 6) ** 0.5, "median_m": 0.5, "in_ellipse": 4 / 6, "rows": 6}
    expected |= {"heard_per_step": 3, "tracking_rmse_m": 0.5, "level_db": 2.5, "scored_steps": 6}
    summary = summarize(run_of())
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert summary["zones_s"] == {"west": 30, "east": 60} and summary["states"]["away"] == 1 / 6


def test_targets_are_pooled_by_their_rows():
    summary = summarize_targets({"a": run_of(), "b": run_of(scale=0)})
    assert (summary["rmse_m"], summary["in_ellipse"]) == pytest.approx(
        ((32.25 / 12) ** 0.5, 10 / 12)
    )


def test_the_reports_words(tmp_path):
    text, _ = written(run_of(), tmp_path)
    zones = "west 0:00:30 12% east 0:01:00 25% In no zone 0:00:30 12% Not tracking 0:02:00 50%"
    for words in zones, "7.0 ms", "5.00 m", "taken over 6 of them", "n1 -2.00 dB n0 +1.00 dB":
        assert words in text


def test_the_reports_charts(tmp_path):
    data = written(run_of(), tmp_path)[1]
    assert (data["duration"], data["states"]) == (240, [None] * 2 + STATES)
    assert data["zones"][2:6] == [1, 1, 0, None] and data["estimates"][2] == [
        3.3,
        1.6,
        0.09,
        0,
        0.16,
    ]
    charts = {name: chart["y"][-3:] for name, chart in data["charts"].items()}
    assert charts == {
        "error": [0.5, 2.5, 5], "frames": [5, 6, 7], "airtime": [10, 12, 14],
        "sync": [62.5, 75, 87.5], "level": [3, 4, 5], "tracking": [100, 0, 0],
    }  # fmt: skip
    assert written(run_of(truth=False), tmp_path)[1]["charts"]["spread"]["y"][1:3] == [None, 0.5]


def test_a_long_run_is_thinned_without_losing_a_spike(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_MOST_CHART_POINTS", 3)
    monkeypatch.setattr(report, "_MOST_SLIDER_STEPS", 3)
    data = written(run_of(), tmp_path)[1]
    assert (data["firstStep"], data["stride"], data["states"]) == (1, 3, [None, "tracking", "away"])
    assert data["charts"]["error"] == {
        "x": [60, 150, 225], "y": [0.5, 0.5, 3.75], "low": [0.5, 0.5, 2.5], "high": [0.5, 0.5, 5]
    }  # fmt: skip


def test_verify_draws_two_tracks_around_where_they_part(monkeypatch):
    monkeypatch.setattr("moteflow.verify.page._MOST_POINTS", 4)
    xy = np.outer(np.arange(8.0), (1, 2))
    other = xy + np.outer(np.arange(8) >= 5, (0.3, 0.4))
    data = _data(Parting(("a", "b"), TIME_S, xy, other, unequal_s=tuple(TIME_S[5:])))
    assert (data["x"], data["y"]) == ([0, 60, 120, 180], [0, 0, 0.5, 0.5])
    assert (data["dots"], data["marks"]) == ([[150, 0.5]], [[5, 10]])
    assert data["tracks"][0] == xy[3:7].tolist()


def test_values_and_messages_as_a_page_has_them():
    assert as_text([12345.6, 0.012346, True, None]) == "12,346, 0.01235, yes, none"
    messages = "it failed", "site.toml is odd (line 3)", "see this:"
    assert [*map(sentence, messages)] == ["It failed.", "site.toml is odd (line 3).", "See this:"]


def test_the_report_says_for_how_long_the_node_was_off(tmp_path):
    assert "Steps with no estimate 2 " in written(run_of(), tmp_path)[0]
