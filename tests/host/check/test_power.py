"""The radio's share of a step. A stop and a start take 80 ms, and a frame 4 to send."""

from types import SimpleNamespace

import pytest

from moteflow.check import power

TIMELINE = SimpleNamespace(
    readings_ms=10, reading_slot_ms=5, gather_ms=200, round_ms=30, commit_ms=400, repair_ms=420,
    finish_ms=600, beacons_ms=[800, 850],
)  # fmt: skip
B = {"role": "B", "period_ms": 1000, "a_nodes": 2, "turn": 2, "inputs": [{"kind": "lamp"}]}
LISTENS_MS, SENDS_MS, APP_MS = 80 + 30 + 15, 80 + 4, 80 + 25


@pytest.mark.parametrize(
    "keys, on_ms",
    [
        ({}, SENDS_MS + LISTENS_MS),
        ({"turn": 25}, 80 + 245 - 135),  # too near to switch off between them
        ({"a_nodes": 1}, SENDS_MS + 80 + 220),
        ({"apps": [590]}, SENDS_MS + LISTENS_MS + APP_MS),
        ({"turn": None}, 100 + SENDS_MS / 4),
        ({"turn": None, "inputs": []}, 100),
        ({"turn": None, "inputs": [{"kind": "rssi"}]}, 1000 / 4 + 100 * 3 / 4),
        ({"relay": True}, 1000),
        ({"role": "tag"}, LISTENS_MS + SENDS_MS + 50),
        ({"role": "tag", "targets": 3, "apps": [590]}, (LISTENS_MS + SENDS_MS + 50) / 3 + APP_MS),
    ],
)
def test_a_node_that_is_called_in_a_quarter_of_the_steps(keys, on_ms):
    assert power._shares(B | keys, TIMELINE, 0.25) == pytest.approx((on_ms / 1000, 0))


@pytest.mark.parametrize("keys, more_ms", [({}, 0), ({"apps": [590]}, 2 * APP_MS)])
def test_a_sleeping_tag_starts_sends_and_now_and_then_listens(keys, more_ms):
    tag = B | {"role": "tag", "targets": 2, "sleep": {"ask_turns": 5}} | keys
    on_ms = 57 + 4 + 15 / 5 + 11 + more_ms
    assert power._shares(tag, TIMELINE, 1) == pytest.approx((on_ms / 2000, (1997 - on_ms) / 2000))


def test_energy_is_volts_times_the_mean_current_times_the_time():
    run = SimpleNamespace(time_s=range(50), site=SimpleNamespace(period=0.4))
    run.radio_on, run.asleep = {"A": 1.0, "tag": 0.2}, {"tag": 0.7}
    assert power.energy_j(run) == pytest.approx({"A": 6.6, "tag": 0.066 * (20 + 3 + 0.7)})
