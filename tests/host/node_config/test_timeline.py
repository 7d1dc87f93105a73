"""The timeline leaves each part of a step the time that docs/protocol.md gives it."""

import dataclasses
import math

import pytest

from moteflow.errors import InputError
from moteflow.node_config.sleep import CLOCK_ERROR, sleep_params
from moteflow.node_config.timeline import Rounds, Traffic, period_needed_s, timeline_of

# At 6 cycles and 160 MHz, 80,000 instructions take 3 ms.
UNIT = 80_000
ROUNDS = Rounds(gather=3, spread=2, repair=10)
TRAFFIC = Traffic(readers=5, colours=4, hops=1, frame_work=UNIT)


def laid_out(period_ms=10_000, rounds=(), **traffic):
    rounds = dataclasses.replace(ROUNDS, **dict(rounds))
    return timeline_of(period_ms, dataclasses.replace(TRAFFIC, **traffic), rounds)


def test_a_long_period_allows_for_the_slowest_chip_at_the_roomiest_pace():
    t = laid_out()
    assert (t.cycles, t.slot_ms, t.reading_slot_ms, t.round_ms) == (6, 4, 4, 4 * 4 + 6)
    assert t.readings_ms == 3 + 2  # two clocks that are 100 ppm off part by 2 ms in 10 s
    assert t.gather_ms == t.readings_ms + 3 + 5 * 4 + 6 + 2
    assert t.commit_ms == t.readings_by_ms == t.gather_ms + 3 * t.round_ms
    assert t.repair_ms == t.commit_ms + 3 + t.round_ms
    assert t.finish_ms == t.repair_ms + (2 + 10) * t.round_ms
    assert (t.beacons_ms, t.patience_steps, t.lead_in_steps) == ([4000, 8000], 2, 6)


@pytest.mark.parametrize(
    "change, first, by_ms",
    [
        ({"gather_work": 5 * UNIT}, "commit_ms", 15),
        ({"commit_work": 5 * UNIT}, "repair_ms", 15),
        ({"repair_work": 5 * UNIT}, "finish_ms", 15),
        ({"hand_offs": 3}, "commit_ms", 3 * (6 + 2 + 7)),  # two frames, the air, most of a tick
    ],
)
def test_work_delays_what_follows_it_and_nothing_before(change, first, by_ms):
    phases = ["gather_ms", "commit_ms", "repair_ms", "finish_ms"]
    plain, later = laid_out(), laid_out(rounds=change)
    delays = [getattr(later, phase) - getattr(plain, phase) for phase in phases]
    assert delays == [by_ms * (i >= phases.index(first)) for i in range(4)]


def test_readings_come_no_faster_than_the_chip_takes_them_in():
    assert laid_out(frame_work=3 * UNIT).gather_ms - laid_out(readers=0).gather_ms == 9 + 5 * 9
    early = laid_out(rounds={"takes_readings_late": False})
    assert early.readings_by_ms == early.gather_ms


def test_slots_and_rounds_grow_with_the_work_in_them_and_over_several_hops():
    assert laid_out(rounds={"slot_work": UNIT}).round_ms == 4 * (4 + 3) + 6
    far = laid_out(hops=4, frame_work=3 * UNIT, rounds={"keeper_lag_steps": 3})
    assert (far.slot_ms, far.round_ms) == (4 + 3, 4 * 7 + 6 + 2 * 9 + 5)
    assert (far.lead_in_steps, far.patience_steps) == (8, 5)


@pytest.mark.parametrize("targets", [2, 3, 4, 7])
def test_the_lead_in_ends_with_a_whole_turn_of_the_targets(targets):
    steps = laid_out(targets=targets).lead_in_steps
    assert steps % targets == 0 and 6 + targets <= steps < 6 + 2 * targets


@pytest.mark.parametrize("work", ["repair_work", "finish_work"])
@pytest.mark.parametrize("period_ms", range(130, 700, 57))
def test_the_exchange_and_a_collection_are_over_before_the_next_is_due(period_ms, work):
    t = laid_out(period_ms, {work: 60 * UNIT})
    assert t.finish_ms + t.round_ms <= 0.9 * period_ms
    began_ms = t.finish_ms if work == "finish_work" else t.repair_ms
    done_ms = began_ms + (60 * UNIT + 1_250_000) * t.cycles / 160_000
    assert done_ms <= period_ms + ROUNDS.gather * t.round_ms


@pytest.mark.parametrize("targets", [1, 3])
@pytest.mark.parametrize("cycles", [1, 2, 3.5, 6])
def test_the_period_that_is_advised_is_the_least_that_allows_for_those_chips(cycles, targets):
    traffic = dataclasses.replace(TRAFFIC, targets=targets)
    rounds = dataclasses.replace(ROUNDS, gather_work=100 * UNIT)
    step_ms = round(1000 * period_needed_s(traffic, rounds, cycles) / targets)
    assert timeline_of(step_ms, traffic, rounds).cycles >= cycles
    shorter = timeline_of(step_ms - 20, traffic, rounds)  # only with fewer repair rounds
    assert shorter.cycles < cycles or shorter.finish_ms - shorter.repair_ms < 7 * shorter.round_ms


@pytest.mark.parametrize(
    "targets, words", [(1, r"0\.02 s\. Raise.*fewer nodes"), (3, "one of 3 targets.*fewer targets")]
)
def test_a_period_that_is_too_short(targets, words):
    with pytest.raises(InputError, match=words):
        laid_out(20, targets=targets)


@pytest.mark.parametrize("step_ms, targets", [(200, 1), (1000, 1), (250, 3), (400, 2), (3000, 1)])
def test_a_sleeping_tag_asks_for_the_time_before_its_clock_is_too_far_off(step_ms, targets):
    period_ms, plan = step_ms * targets, sleep_params(step_ms, targets, laid_out(step_ms))
    assert plan["beacon_ms"] == pytest.approx(0.6 * step_ms, abs=1)

    def will_do(turns):  # with two more tries, and half of the time in which a beacon counts
        off_ms = (turns + 2) * period_ms * CLOCK_ERROR
        return off_ms <= (step_ms / 8 + step_ms / 4) / 2 and turns * period_ms <= 6000

    assert will_do(plan["ask_turns"]) and not will_do(plan["ask_turns"] + 1)
    assert plan["search_turns"] == max(math.ceil(4000 / period_ms), 4)
