"""What must never be shown as healthy, and what must not be doubted."""

import dataclasses
from itertools import groupby

import numpy as np
import pytest

from moteflow import api
from moteflow.gateway.stream import site_network
from moteflow.interpret import interpreted, places
from moteflow.paths import EXAMPLES
from support import WALKS, hall_site, hall_walk, needs_hall, room

RSSI, LAMP, RANGE = (api.load_site(EXAMPLES / f"{k}.toml") for k in ("rssi", "lamp", "range"))
RING = room(classes="A" * 10, places=[(x, y) for x in (0, 1.5, 3, 4.5, 6) for y in (0, 4)])


def run_of(site, offsets=0.0, steps=150, **hardships):
    recording, truth = api.simulated_recording(site, steps, 1, **hardships)
    offsets = np.broadcast_to(offsets, len(site.sensors))[recording.sensor]
    recording = dataclasses.replace(recording, value=recording.value + offsets)
    return api.track(site, recording, truth, backend="reference")


def states(run, from_s, to_s=np.inf):
    return set(run.track.state[(run.track.time_s > from_s) & (run.track.time_s < to_s + 1e-6)])


def misleading(run):
    miss = run.track.xy - run.truth.at(run.track.time_s)
    inverses = np.linalg.inv(run.track.covariance[:, [[0, 1], [1, 2]]])
    outside = np.einsum("ra,rab,rb->r", miss, inverses, miss) > 5.991
    return np.mean(outside & (run.track.state == "tracking"))


def with_target(site, **keys):
    return dataclasses.replace(site, target=dataclasses.replace(site.target, **keys))


@pytest.mark.parametrize("kind", ["rssi", "lamp", "range", "bearing", "sound", "shadow"])
def test_a_sound_room_is_tracking(kind):
    run = run_of(api.load_site(EXAMPLES / f"{kind}.toml"), steps=60)
    assert run.track.state[0] == "doubtful" and states(run, 3) == {"tracking"}
    assert not run.warnings


@pytest.mark.parametrize(
    "site, hardships",
    [
        (RSSI, {"leave": "10-20"}),
        (RSSI, {"leave": "10-20", "pocket": "-20"}),  # outside, it is as strong as surveyed
        (api.with_tracker(RSSI, level=False), {"leave": "10-20"}),
        (LAMP, {"pocket": "60:10-20"}),
    ],
)
def test_a_target_that_leaves_is_away_until_it_returns(site, hardships):
    run = run_of(site, **hardships)
    assert states(run, 3, 10) == states(run, 23) == {"tracking"}
    assert states(run, 13, 20) == {"away"}
    assert len(list(groupby(run.track.state))) <= 6 and not run.warnings


def test_a_published_form_is_judged_by_the_readings():
    run = run_of(api.with_tracker(RSSI, form="published"), leave="10-20")
    assert states(run, 13, 20) == {"away"} and run.track.state[-1] == "tracking"
    assert np.median(run.track.errors_m(run.truth)[run.track.state == "tracking"]) < 0.5


def test_the_limit_is_the_sites_and_no_business_of_the_motes():
    strict = with_target(RSSI, away=4.0)
    usual, away = (run_of(site, -8, steps=60) for site in (RSSI, strict))
    assert states(usual, 3) == {"tracking"} and states(away, 3) == {"away"}
    assert np.median(usual.track.level_db) == pytest.approx(-8, abs=1)
    assert "raise 'away'" in away.warnings[0]
    assert site_network(strict).configs == site_network(RSSI).configs


def test_a_tag_that_is_off_is_silent_and_a_stray_packet_changes_nothing():
    recording, truth = api.simulated_recording(RSSI, 75, 1)
    table = recording.step_means(RSSI)
    stray, table[25:50] = table[37, 0], np.nan
    table[37, 0] = stray
    run = api.track(RSSI, api.Recording.from_table(table, 0.2), truth)
    assert states(run, 6, 10) == {"silent"} and states(run, 13) == {"tracking"}
    assert np.isfinite(run.track.xy).all()


def test_a_state_uses_no_later_step():
    short, long = (run_of(RSSI, steps=steps, leave="5-9").track for steps in (48, 70))
    assert list(short.state) == list(long.state[:48])
    assert np.array_equal(short.level_db, long.level_db[:48])


@pytest.mark.parametrize(
    "site, offsets, words",
    [
        (RSSI, [0, -10, 0, 0], "do not show which node"),
        (api.with_tracker(RSSI, level=False), -4, "does not follow the tag's strength"),
        (api.with_tracker(LAMP, level=False), 20, "keep disagreeing"),
    ],
)
def test_a_wrong_site_draws_a_warning_and_does_not_mislead(site, offsets, words):
    run = run_of(site, offsets)
    assert words in run.warnings[0] and misleading(run) <= 0.15


def test_four_nodes_warn_of_one_that_reads_too_high_though_they_may_miss_the_target():
    assert [diagnosis.cause for diagnosis in run_of(RSSI, [0, 0, 10, 0]).diagnoses] == ["site"]


def test_a_filter_that_lags_does_not_mislead():
    recording, truth = api.simulated_recording(RANGE, 100, 1)
    run = api.track(RANGE, recording, truth, backend="reference")
    late_xy = truth.xy[np.maximum(np.arange(100) - 8, 0)]  # 0.9 m behind
    late = api.Track(run.time_s, late_xy, np.tile([0.005, 0, 0.005], (100, 1)))
    assert misleading(interpreted(dataclasses.replace(run, tracks={"a": late}), recording)) < 0.1


def test_shadows_that_move_elsewhere_contradict_an_estimate_and_flips_do_not():
    site = api.load_site(EXAMPLES / "shadow.toml")
    recording, truth = api.simulated_recording(site, 80, 1)
    run = api.track(site, recording, truth, backend="reference")
    lost_xy = truth.xy[1:] + (np.arange(80) >= 40)[:, None] * [3, 0]
    lost_xy[:, 0] %= site.area.x[1]
    lost = dataclasses.replace(run.track, xy=lost_xy)
    run = interpreted(dataclasses.replace(run, tracks={"a": lost}), recording)
    assert set(run.track.state[15:40]) == {"tracking"}
    assert set(run.track.state[55:]) == {"doubtful"} and run.diagnoses[-1].cause == "lost"


def test_an_unexplained_shadow_says_more_where_false_ones_have_been_rare(monkeypatch):
    def with_flip(flip):
        return dataclasses.replace(site, sensors=tuple(s.having(flip=flip) for s in site.sensors))

    site = api.load_site(EXAMPLES / "shadow.toml")
    recording, truth = api.simulated_recording(with_flip(0.001), 60, 1)
    run = api.track(with_flip(0.3), recording, truth, backend="reference")
    lost_xy = truth.xy[1:] + (np.arange(60) >= 40)[:, None] * [3, 0]
    lost_xy[:, 0] %= site.area.x[1]
    small = np.tile([0.02, 0, 0.02], (60, 1))
    lost = dataclasses.replace(run.track, xy=lost_xy, covariance=small)

    def first_doubt():
        states = interpreted(dataclasses.replace(run, tracks={"a": lost}), recording).track.state
        return list(states).index("doubtful", 15)

    learning = first_doubt()
    monkeypatch.setattr(places, "_PRIOR_BITS", 1e9)  # the site's word stands
    assert 40 < learning < first_doubt() - 1


def test_a_node_among_many_is_named_with_its_offset():
    run = run_of(RING, -9.0 * (np.arange(10) == 4))
    (warning,) = run.warnings
    assert "Node 'n4'" in warning and "too low" in warning
    assert float(warning.split()[4]) == pytest.approx(9, abs=1.5)
    assert states(run, 3) == {"tracking"} and misleading(run) <= 0.1
    residuals = api.summarize(run)["residuals"]
    assert residuals.pop("n4") < -6 and max(map(abs, residuals.values())) < 3


def test_the_fading_where_a_target_stands_is_blamed_on_no_node():
    run = run_of(RING, still="0-99", fading_db=5)
    assert [diagnosis.cause for diagnosis in run.diagnoses] == ["site"]


@needs_hall
def test_the_hall():
    site, tracking = hall_site(), []
    for sensor, walk in enumerate(WALKS, start=2):
        recording, _ = hall_walk(site, walk)
        run = api.track(site, recording, backend="reference")
        assert not run.warnings
        tracking += list(run.track.state == "tracking")
        covered = recording.value - 12 * (recording.sensor == sensor)
        run = api.track(site, dataclasses.replace(recording, value=covered), backend="reference")
        assert [site.sensors[sensor].label in text for text in run.warnings] == [True]
    assert np.mean(tracking) >= 0.97
