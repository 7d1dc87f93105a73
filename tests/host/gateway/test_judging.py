"""The monitor's states: from events, in its files, and on its page."""

import csv
import dataclasses
from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from browser import PHONE, browser, fits_its_width, open_page  # noqa: F401
from moteflow import api, reference
from moteflow.gateway.monitor.judging import Judging
from moteflow.gateway.monitor.record import Recorder
from moteflow.gateway.monitor.server import serve
from moteflow.gateway.monitor.view import View
from moteflow.gateway.stream import LEVEL_KEYS
from moteflow.site import Node
from support import room

# ruff: noqa: F811

SITE = room(classes="A" * 8, places=[(x, y) for x in (0, 2, 4, 6) for y in (0, 4)])
WELL = {"boots": 1, "sensor_fault": False, "in_step": True, "late": False, "alone": False}


@pytest.fixture(scope="module")
def walk():
    """A run, and its events in the gateway's order. The tag leaves, and later n2 is covered."""
    recording, _ = api.simulated_recording(SITE, 200, 0, leave="4-8")
    covered = (recording.sensor == 2) & (recording.step > 70)
    recording = dataclasses.replace(recording, value=recording.value - 15 * covered)
    track, events = reference.track(SITE, recording, 0), []
    for step, values in enumerate(recording.step_means(SITE).tolist()):
        numbers = np.r_[track.xy[step], track.covariance[step], track.common[step]].tolist()
        estimate = dict(zip(("x", "y", "sxx", "sxy", "syy", *LEVEL_KEYS), numbers))
        now = {"type": "estimate", "time": 1e9 + 0.2 * (step + 1), "heard": 8, "in_step": True}
        readings = [
            {"type": "reading", "time": 1e9 + 0.2 * step, "node": f"n{i}", "value": value}
            for i, value in enumerate(values)
        ]
        events += [*readings[:3], now | estimate, *readings[3:]]
    return api.track(SITE, recording, backend="reference").track, events


def judge(events):
    judging = Judging(SITE)
    return [judged for event in events for judged in judging.take(event)]


def verdicts(events):
    return [(e["state"], e["level"]) for e in events if e["type"] == "estimate"]


def test_live_states_are_those_of_a_replay(walk):
    track, events = walk
    assert verdicts(judge(events)) == list(zip(track.state, track.level_db))
    ellipses = [[e["sxx"], e["sxy"], e["syy"]] for e in judge(events) if e["type"] == "estimate"]
    assert np.array_equal(ellipses, track.covariance)
    assert set(track.state) == {"tracking", "doubtful", "away"}
    assert [e["node"] for e in judge(events) if e["type"] == "warning"][-1] == "n2"


def test_the_recorded_files_give_the_same_states_though_readings_came_late(walk, tmp_path):
    random = np.random.default_rng(0)
    delays = [(e["type"] == "reading") * random.uniform(0, 25) for e in walk[1]]
    late = [walk[1][i] for i in np.argsort(np.arange(len(delays)) + delays)]
    with closing(Recorder(tmp_path)) as recorder:
        for event in judge(late):
            recorder.take(event)
    readings, levels, track = (
        list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
        for name in ("readings", "levels", "track")
    )
    assert list(track[0])[-4:] == ["state", "level", "zone", "zone_chance"]
    assert len(readings) < 8 * len(track)

    def event(kind, row):
        return {"type": kind} | {
            k: v if k in ("node", "state") else float(v) for k, v in row.items() if v
        }

    recorded = [event("estimate", row | more) for row, more in zip(track, levels, strict=True)]
    again = sorted(recorded + [event("reading", row) for row in readings], key=lambda e: e["time"])
    assert verdicts(judge(again)) == verdicts(recorded)


def test_two_boards_with_the_tags_config_are_shown_until_the_gateway_restarts(walk):
    site = dataclasses.replace(SITE, nodes=(*SITE.nodes, Node(role="tag", name="tag")))
    judging, view = Judging(site), View(site, False, lambda: 0.0)
    estimates = (event for event in walk[1] if event["type"] == "estimate")

    def shown(boots, counts):
        gateway = {"type": "gateway", "node": "n0", "advice": None} | WELL | {"boots": boots}
        tag = {"type": "health", "node": "tag", "age_s": 0, "frames": 1, "lost": 0} | WELL
        replayed = [{"type": "counter", "name": "dropped_replayed", "count": n} for n in counts]
        for event in [gateway, tag, *replayed, *islice(estimates, 6)]:
            for judged in judging.take(event):
                view.take(judged)
        snapshot = view.snapshot()
        return snapshot["nodes"][-1]["tone"], "two boards" in " ".join(snapshot["warnings"])

    assert shown(1, range(0, 50, 5)) == ("bad", True) and shown(2, []) == ("good", False)


def test_the_page_shows_a_dot_only_while_tracking(walk, browser):
    view, events = View(SITE, False, lambda: 0.0), iter(judge(walk[1]))
    view.take({"type": "gateway", "node": "n0", "advice": None, "reset_cause": "power"} | WELL)
    view.take({"type": "health", "node": "n2", "age_s": 0} | WELL)

    def play_until(key, value):
        for event in events:
            view.take(event)
            if event["type"] != "reading" and event.get(key) == value:
                return

    with closing(serve(SITE, view, "", "127.0.0.1", 0)) as server:
        with open_page(browser, server.url, PHONE) as page:
            for until, pulse, dots, words in [
                (("state", "tracking"), "#state:text-is('tracking')", 1, "dBm"),
                (("state", "away"), "#state:text-is('away')", 0, "too weakly"),
                (("node", "n2"), "#nodes .bad :text('disagrees')", 1, "Node 'n2' keeps reading"),
            ]:
                play_until(*until)
                page.wait_for_selector(pulse)
                assert page.locator("[data-layer=estimate] circle").count() == dots
                assert words in page.text_content("main") and fits_its_width(page)
