"""The table in mote.exchanges.commit, on a keeper and a follower whose frames go by hand."""

import pytest

from mote.exchanges import ASK, COMMIT, KEYFRAME, REPORT
from mote.net import frames
from mote.net.schedule import NEVER
from mote.net.seal import Seal
from mote.nodes.class_a import ClassA
from moteflow.simulation.job import simulated_config
from support import room


class Party:
    def __init__(self, config, keeps_time, relays):
        self.sent, self.results = [], []
        self.node = node = ClassA(config, Seal(b""), self._transmit, bytes, lambda: 0)
        node.listeners.append(lambda e: self.results.append((e.heard, e.in_step, e.digest)))
        node.warming, node.members.keeps_time, node.members.depth = (
            False,
            keeps_time,
            not keeps_time,
        )
        self.exchange = node.exchange
        self.exchange._multi_hop = relays
        self.exchange.open()

    def _transmit(self, frame):
        self.sent.append(bytearray(frame[: -frames.MAC_BYTES]))

    def read(self, sensor):
        middle = self.exchange.tracker.codebooks.books[sensor][8]
        self.exchange.on_reading(sensor, middle, True)

    def hear(self, frame, same_keeper=True):
        assert self.exchange.on_frame(frame[frames.AT_KIND], frame, len(frame), same_keeper, 0)

    def run(self, turns=99):
        """The kinds that it sends in so many deadlines."""
        self.sent.clear()
        while turns and self.exchange.due_ms < NEVER:
            self.exchange.on_time(self.exchange.due_ms)
            turns -= 1
        return [frame[frames.AT_KIND] for frame in self.sent]


def pair(relays=False):
    site = room("range", "AABB", tracker={"particles": 16})
    configs = simulated_config(site, 0).configs
    return Party(configs[0], True, False), Party(configs[1], False, relays)


@pytest.mark.parametrize("relays", [False, True])
def test_a_report_and_a_commit_leave_both_with_the_same_state(relays):
    keeper, follower = pair(relays)
    keeper.read(0)
    follower.read(1)
    assert follower.run(1) == [REPORT]
    keeper.hear(follower.sent[0])
    assert keeper.run() == [COMMIT]
    follower.hear(keeper.sent[0])
    assert bool(follower.results) != relays  # one that relays does that first
    assert follower.run() == [COMMIT] * relays
    assert follower.results == keeper.results and keeper.results[0][:2] == (2, True)


def test_a_reading_that_comes_after_the_commit_is_left_out():
    keeper, follower = pair(relays=True)
    keeper.read(0)
    keeper.run()
    follower.hear(keeper.sent[0])
    follower.read(2)
    follower.run()
    assert follower.results == keeper.results


def test_a_step_that_ends_before_the_slot_to_relay_is_still_committed():
    keeper, follower = pair(relays=True)
    keeper.run()
    follower.hear(keeper.sent[0])
    follower.exchange.close()
    follower.exchange.close()
    assert follower.results == keeper.results


def test_a_node_without_a_commit_asks_then_applies_what_it_knows():
    keeper, follower = pair()
    follower.read(1)
    keeper.run()
    follower.hear(keeper.sent[0], same_keeper=False)
    assert follower.run()[:2] == [REPORT, ASK]
    assert [result[:2] for result in follower.results] == [(1, False)]
    ask = follower.sent[1]
    follower.hear(ask)
    assert follower.run() == []  # it has nothing to repeat
    keeper.hear(ask)
    assert keeper.run() == [COMMIT] and len(keeper.results) == 1


def test_a_report_from_another_state_brings_a_keyframe():
    keeper, follower = pair()
    follower.exchange.close()  # it has taken a step alone
    follower.exchange.open()
    follower.read(1)
    follower.run(1)
    keeper.hear(follower.sent[0])
    assert keeper.run() == [KEYFRAME]
    follower.hear(keeper.sent[0])
    assert follower.results[-1] == keeper.results[-1] and keeper.results[-1][:2] == (0, True)


def test_every_listener_gets_the_estimate_in_its_turn_but_none_while_warming():
    keeper, _ = pair()
    seen = []
    keeper.node.listeners.append(lambda _: seen.append(len(keeper.results)))
    keeper.run()
    keeper.node.warming = True
    keeper.exchange.open()
    keeper.run()
    assert seen == [1]


def timed(depth, **timeline):
    """A follower whose rounds last 10 ms, in which its slot is at 3."""
    config = simulated_config(room("range", "AABB", tracker={"particles": 16}), 0).configs[1]
    phases = {"gather_ms": 20, "round_ms": 10, "commit_ms": 70, "repair_ms": 100, "finish_ms": 150}
    config |= {"slot_ms": 3, "timeline": config["timeline"] | phases | {"work_ms": 0} | timeline}
    party = Party(config, False, False)
    party.node.members.depth = depth
    return party


def deadlines(party):
    party.exchange.open()
    found = []
    while (due_ms := party.exchange.due_ms) < NEVER:
        found.append((due_ms, *party.run(1)))
    return found


@pytest.mark.parametrize(
    "depth, report_ms, asks_ms",
    [(1, 53, [103, 123, 143]), (3, 33, [123, 143]), (255, 23, [103, 123, 143])],
)
def test_the_farthest_report_first_and_ask_last(depth, report_ms, asks_ms):
    assert deadlines(timed(depth)) == [(report_ms, REPORT), *((ms, ASK) for ms in asks_ms), (150,)]


def test_a_node_that_missed_a_commit_reports_twice_and_leaves_the_keeper_time_to_work():
    party = timed(1, work_ms=8)
    assert deadlines(party)[:2] == [(45, REPORT), (103, ASK)]
    assert deadlines(party)[:2] == [(45, REPORT), (59, REPORT)]


@pytest.mark.parametrize("kind", [COMMIT, ASK])
def test_a_commit_is_passed_on_and_repeated_in_the_nodes_slot(kind):
    (keeper, _), party = pair(), timed(1)
    keeper.run()
    party.exchange._multi_hop = kind == COMMIT
    party.exchange.on_frame(COMMIT, keeper.sent[0], len(keeper.sent[0]), True, 80)
    if kind == ASK:
        party.exchange.on_frame(ASK, bytearray(frames.MESH_BODY), frames.MESH_BODY, True, 80)
    assert party.exchange.due_ms == 83 and party.run() == [COMMIT]


def test_a_commit_for_another_state_leaves_a_node_out_of_step():
    keeper, follower = pair()
    follower.exchange.close()
    follower.exchange.open()
    keeper.run()
    follower.hear(keeper.sent[0])
    assert [in_step for _, in_step, _ in follower.results] == [False, False]
