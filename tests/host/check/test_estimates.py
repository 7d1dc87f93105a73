"""The parts of `check` that have a closed form."""

import dataclasses
import re
from dataclasses import replace

import numpy as np
import pytest

from frames_of_reference import LARGER, MOVED, PLAIN, SWAPPED
from moteflow.boards import ram
from moteflow.boards.footprint import Footprint, footprint_of
from moteflow.check import accuracy, capacity, power, timing
from moteflow.check.accuracy import accuracy_map
from moteflow.node_config.timeline import Timeline
from moteflow.reference.kalman import linear_motion
from moteflow.simulation.job import simulated_config
from moteflow.site import motion_of, with_tracker
from moteflow.site.information import information
from moteflow.site.keys import with_keys
from moteflow.site.profiles import all_profiles, load_profile
from support import room


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr(accuracy, "_POINTS_ALONG", 9)


@pytest.mark.parametrize("motion", ["walk", "disc", "velocity", "turn", "jump"])
def test_the_accuracy_goes_with_the_unit_and_not_with_the_origin(motion):
    def error_m(frame):
        return accuracy_map(frame.site("range", target={"motion": motion})).error_m / frame.unit

    assert error_m(MOVED) == pytest.approx(error_m(PLAIN), 1e-6)
    assert error_m(LARGER) == pytest.approx(error_m(PLAIN), 1e-6)
    assert error_m(SWAPPED).T == pytest.approx(error_m(PLAIN), 0.03)


def test_slopes_are_taken_over_a_standard_normal():
    assert np.cov(accuracy._normal_sample().T, ddof=0) == pytest.approx(np.eye(2), abs=1e-9)
    assert np.abs(accuracy._normal_sample().mean(axis=0)).max() < 1e-9


@pytest.mark.parametrize("kind", ["walk", "velocity"])
def test_its_motion_is_the_kalman_filters(kind):
    motion = motion_of(PLAIN.site(target={"motion": kind}, tracker={"jitter": 0.3}))
    for ours, theirs in zip(accuracy._linear_motion(motion), linear_motion(motion)):
        assert ours == pytest.approx(theirs)


def test_a_walkers_error_is_that_of_a_filter_which_follows_it():
    site = with_keys(PLAIN.site(), {"area.x": [0, 1e4], "area.y": [0, 1e4]})
    q, r, stride_m = motion_of(site).stride_m ** 2, 0.5, 0.8 * 0.4
    variance = (np.sqrt(q * q + 4 * q * r) - q) / 2
    gain = variance / r
    noise_m2, lag_m = gain * r / (2 - gain), stride_m * (1 - gain) / gain
    errors = accuracy._square_errors(site, motion_of(site), variance * np.eye(2)[None])
    assert errors.sum() == pytest.approx(2 * noise_m2 + lag_m**2, 1e-3)


def test_a_bit_tells_as_much_as_its_flips_leave():
    def told(flip):
        site = room("shadow", "A", [(3, 4)], sensor={"shadow": {"window": [[0, 0], [6, 0]]}})
        sensor = site.sensors[0].having(flip=flip)
        return information(site, [sensor], np.array([[3, 0.01]]), np.eye(2) / 10)[0, 1, 1]

    # Of four points about the edge, one is in the light: the slope is 0.35, and 1/16 is left.
    for flip in 0.05, 0.3:
        noise = flip * (1 - flip) / (1 - 2 * flip) ** 2
        assert told(flip) == pytest.approx(100 / 8 / (noise + 1 / 16))


TIMELINE = Timeline(10, 4, 50, 60, 0, 4, 20, 150, 200, 300, [400, 800], 1, 2, 6, 2)
SWITCH_MS = 80  # to stop the radio and to start it
TAG = {"role": "tag", "period_ms": 1000, "a_nodes": 2}
B = TAG | {"role": "B", "turn": 3, "inputs": [{"kind": "range"}]}
APP = {"apps": [297, 350]}


@pytest.mark.parametrize(
    "config, on_ms",
    [  # each stretch that is needed, with one switch
        (TAG, (95 - 60) + 4 + 4 + 3 * SWITCH_MS),
        (TAG | {"a_nodes": 1}, (200 - 60) + 4 + 4 + 3 * SWITCH_MS),
        (TAG | {"targets": 2}, ((95 - 60) + 4 + 4 + 3 * SWITCH_MS) / 2),
        (TAG | APP, (95 - 60) + (404 - 297) + 4 + 3 * SWITCH_MS),
        (TAG | APP | {"targets": 2}, ((95 - 60) + (404 - 297) + 4 + 18 + 4 * SWITCH_MS) / 2),
        (B, (95 - 22) + SWITCH_MS),
        (B | APP, (95 - 22) + 18 + 2 * SWITCH_MS),
        (B | {"turn": None}, (200 - 150) + SWITCH_MS + (4 + SWITCH_MS) / 4),
        (B | {"turn": None, "inputs": []}, (200 - 150) + SWITCH_MS),
        (B | {"turn": None, "inputs": [{"kind": "rssi"}]}, 1000 / 4 + 130 * 3 / 4),
        (B | {"relay": True}, 1000),
    ],
)
def test_the_radio_is_on_when_it_is_needed(config, on_ms):
    assert power._shares(config, TIMELINE, called=0.25) == pytest.approx((on_ms / 1000, 0))


def test_a_tag_that_sleeps_is_up_for_a_beacon_a_question_and_its_app():
    tag, up_ms = TAG | {"sleep": {"ask_turns": 5}, "targets": 2}, 57 + 4 + 15 / 5 + 11
    assert power._shares(tag, TIMELINE, 1) == pytest.approx((up_ms / 2000, 1 - (up_ms + 3) / 2000))
    assert power._shares(tag | APP, TIMELINE, 1)[0] == (up_ms + 2 * (SWITCH_MS + 18)) / 2000
    assert power.current_ma(0.1, 0.7) == pytest.approx(10 + 6 + 0.7)


@pytest.mark.parametrize("board", ["esp32", "esp32c3"])
def test_each_remedy_for_time_is_enough_and_not_much_more(board):
    keys = {f"node.n{a}.board": board for a in (0, 2, 4)} | {"tracker.particles": 4000}
    site = with_keys(PLAIN.site(period=0.25), keys)
    text = timing.remedies(site, simulated_config(site, 0), 3, all_profiles())
    period_s, particles = (float(n) for n in re.search(r"to ([\d.]+),.*\((\d+)", text).groups())
    assert timing.keeps_up(dataclasses.replace(site, period=period_s), 3)
    assert not timing.keeps_up(dataclasses.replace(site, period=0.93 * period_s), 3)
    assert timing.keeps_up(site, 3, particles=int(particles))
    assert not timing.keeps_up(site, 3, particles=int(particles) + 16)
    step = simulated_config(with_tracker(site, particles=int(particles)), 0).costs.step
    assert 3 * step.without_fpu / load_profile(board).clock_mhz / 1e6 < site.period / 2


def test_a_node_needs_its_heap_room_to_work_and_the_largest_thing_that_comes_later():
    node = Footprint(100_000, 20_000, 4000, 1500, config_bytes=9000, working_bytes=3000)
    fit = ram.fit_of(node, load_profile("esp32c3"))
    assert (fit.held_bytes, fit.needed_bytes) == (101_500, 101_000 + 3000 + 9000)
    assert fit.room_bytes - fit.spare_bytes == 11_500 and fit.tracks_while_updated
    more = fit.spare_bytes + 1000
    tight = ram.fit_of(dataclasses.replace(node, working_bytes=3000 + more), fit.profile)
    assert (tight.line_numbers, tight.spare_bytes, tight.held_bytes) == (False, 3000, 97_500)
    assert not tight.tracks_while_updated  # which takes 12.5 kB, where the config took 9


def test_the_targets_that_fit_are_those_whose_heap_does():
    tags = [{"name": name, "class": "tag", "target": name} for name in "ab"]
    config = simulated_config(PLAIN.site(node=PLAIN.tables()["node"] + tags), 0).configs[0]
    board = load_profile("esp32c3")
    count = capacity._in_memory(config, board)[0]
    for targets in count, count + 1:
        held = footprint_of(config | {"targets": targets, "nodes": config["nodes"] + targets - 2})
        assert (ram.fit_of(held, board).spare_bytes >= 0) == (targets == count)
    found = {"count": 2, "fit_in_period": 64, "fit_in_memory": 7, "bytes_each": 2400}
    assert capacity.capacity_words(found).endswith(
        "64 or more, and the memory for 7, at 2.4 kB each"
    )


def test_machine_code_takes_from_the_heap_where_the_chip_keeps_it_there():
    board = replace(load_profile("esp32c3"), psram_bytes=1 << 20)
    for native_in_heap in False, True:
        own = replace(board, native_in_heap=native_in_heap)
        assert ram.heap_bytes(own, 0) - ram.heap_bytes(own, 900) == 900 * native_in_heap
