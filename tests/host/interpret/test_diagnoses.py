"""Each fault gets its own cause, and not the advice for another."""

import dataclasses

import numpy as np
import pytest

from moteflow import api
from moteflow.interpret import RadioWatch
from moteflow.interpret.layout import hidden_zones, two_floors
from moteflow.paths import EXAMPLES
from support import CORNERS, moteflow_json, room

RSSI, RANGE = (api.load_site(EXAMPLES / f"{kind}.toml") for kind in ("rssi", "range"))


def causes(found):
    return [diagnosis.cause for diagnosis in found]


def test_a_bad_radio_is_named_and_the_site_is_not_blamed():
    recording, truth = api.simulated_recording(RSSI, 150, 0)
    run = api.track(RSSI, recording, truth, conditions=api.Conditions(loss=0.7), tag=True)
    (found,) = api.summarize(run)["diagnoses"]
    assert found["cause"] == "radio" and found["nodes"] == ["desk", "shelf", "window"]
    joined = run.track.state[75:]  # at this loss, the nodes take some 10 s
    assert "doubtful" not in joined and np.mean(joined == "tracking") > 0.75
    assert run.track.coverage(truth) > 0.9
    assert len(run.receptions["door"].readings.value) < len(recording.value) / 2


def test_a_bad_channel_shows_within_15_s_though_each_link_has_one_frame_a_second():
    watch, senders = RadioWatch(RSSI), ("desk", "shelf", "window")
    for report in range(-200, 30):
        lost = round(0.6 * max(report // 2, 0))
        for sender in senders:
            watch.take_frames(sender, 100 + report // 2 - lost, lost)
    assert [(d.cause, d.nodes) for d in watch.diagnoses()] == [("radio", senders)]


def test_a_bad_link_shows_though_each_report_has_few_frames():
    watch = RadioWatch(RSSI)
    for report in range(100):
        watch.take_frames("desk", report // 6, report // 3)
    assert [(d.cause, d.nodes) for d in watch.diagnoses()] == [("radio", ("desk",))]


def test_a_node_that_was_off_has_lost_no_frames():
    faults = api.Conditions(faults=("off:desk:2-3",))
    run = api.track(RSSI, api.simulated_recording(RSSI, 40, 0)[0], conditions=faults)
    assert not run.diagnoses


def test_a_stuck_sensor_holds_the_strength_of_the_tags_frames():
    recording, stuck = api.simulated_recording(RSSI, 30, 0)[0], ("stuck:desk:1-4",)
    run = api.track(RSSI, recording, conditions=api.Conditions(faults=stuck), tag=True)
    got, sent = run.receptions["door"].readings.step_means(RSSI), recording.step_means(RSSI)
    assert np.ptp(got[6:19, 1]) == 0 < np.ptp(sent[6:19, 1])
    got[5:21, 1] = sent[5:21, 1]
    assert got == pytest.approx(sent, abs=0.51)  # whole dBm


def test_outliers_are_counted_and_cast_no_doubt():
    recording, truth = api.simulated_recording(RANGE, 120, 0)
    long = np.arange(len(recording.value)) % 11 == 10
    run = api.track(RANGE, dataclasses.replace(recording, value=recording.value + 2 * long), truth)
    assert sum(api.summarize(run)["outliers"].values()) == pytest.approx(long.sum(), abs=2)
    assert causes(run.diagnoses) == ["outliers"] and set(run.track.state[10:]) == {"tracking"}


def test_a_slow_tag_is_tracked_between_its_packets_until_they_stop():
    recording, truth = api.simulated_recording(RSSI, 150, 0, still="0-99")
    table = recording.step_means(RSSI)
    table[(np.arange(150) % 10 > 0) | (np.arange(150) > 100)] = np.nan
    run = api.track(RSSI, api.Recording.from_table(table, 0.2), truth, backend="reference")
    assert set(run.track.state[50:110]) == {"tracking"} and set(run.track.state[121:]) == {"silent"}
    assert causes(run.diagnoses) == ["slow"] and "raise 'period' to 2." in run.warnings[0]


@pytest.mark.parametrize(
    "counts, relay, wanted",
    [(range(0, 100, 5), False, ["twins"]), ([0, 3, *[5] * 18], False, []), (range(20), True, [])],
)
def test_frames_that_keep_being_replayed_are_a_twins(counts, relay, wanted):
    nodes = [dataclasses.replace(node, relay=relay and node.role == "B") for node in RSSI.nodes]
    watch = RadioWatch(dataclasses.replace(RSSI, nodes=tuple(nodes)))
    for count in counts:
        watch.take_replayed(count)
        watch.take_frames("tag", count, 100 * count)
    assert causes(watch.diagnoses()) == wanted


@pytest.mark.parametrize(
    "heights_m, upstairs", [((1, 3.8), True), ((0.3, 3), False), ((6, 6.5), False)]
)
def test_nodes_on_two_floors(heights_m, upstairs):
    found = two_floors(
        room(classes="A" * 8, places=[(*xy, z) for z in heights_m for xy in CORNERS])
    )
    assert (found and found.nodes) == (("n4", "n5", "n6", "n7") if upstairs else None)


def test_a_zone_that_others_cover():
    zones = {"all": [[0, 0], [6, 4]], "west": [[0, 0], [3, 4]], "east": [[3, 0], [6, 4]]}
    tables = [{"name": name, "corners": corners} for name, corners in zones.items()]
    assert "'all' is hidden by 'west' and 'east'" in hidden_zones(room(zone=tables)).text
    assert not hidden_zones(room(zone=tables[:2]))


def test_check_tells_of_zones_that_are_hidden_or_too_small(tmp_path):
    zones = {"up": [[0, 0], [3, 4]], "down": [[0, 0], [3, 4]], "mug": [[4, 2], [4.3, 2.3]]}
    tables = "".join(f"[[zone]]\nname = '{k}'\ncorners = {v}\n" for k, v in zones.items())
    (tmp_path / "site.toml").write_text((EXAMPLES / "rssi.toml").read_text() + tables)
    hidden, small = moteflow_json("check", tmp_path / "site.toml")["warnings"]
    assert "'up' is hidden by 'down'" in hidden and "around them: 'mug'. " in small
