"""When a node speaks on the way up and in consensus. A round lasts 10 ms, with its slot at 3."""

from types import SimpleNamespace

import pytest

from mote.exchanges.uplink import Uplink
from mote.net import frames
from mote.net.schedule import NEVER, Schedule
from mote.trackers.flow.consensus import BELIEF, CHANGED, CHECK, LACKING, Consensus

TIMELINE = {
    "gather_ms": 20, "round_ms": 10, "hops": 3, "commit_ms": 100, "repair_ms": 115, "finish_ms": 200
}  # fmt: skip
CONFIG = {"a_nodes": 6, "chain": [], "slot_ms": 3, "timeline": TIMELINE, "quotas": []}
OWN = 4


def node_at(depth):
    members = SimpleNamespace(depth=depth, keeps_time=False, upstream=-1)
    link = SimpleNamespace(out=bytearray(frames.MAX_FRAME), sender=0)
    return SimpleNamespace(id=OWN, members=members, link=link, schedule=Schedule(1000), now_ms=0)


class Climber:
    def __init__(self, depth, depths_heard, **keys):
        self.node = node_at(depth)
        self.uplink = Uplink(CONFIG | keys, self.node, 1, 20)
        self.open(depths_heard)

    def open(self, depths_heard):
        self.uplink.open(True)
        self.uplink.shares.offer(1 << OWN, bytearray(1), 0)
        for self.node.link.sender, depth in depths_heard.items():
            self.uplink.note(bytes(frames.AT_DEPTH) + bytes([depth]))

    def speak(self):
        """The time, and the parent."""
        self.node.now_ms, frame = self.uplink.due_ms, bytearray(2)
        self.uplink.address(frame, 0)
        return self.node.now_ms, frame[0]

    def all_turns(self):
        return list(iter(lambda: self.uplink.due_ms < NEVER and self.speak(), False))

    def hear(self, at_ms, parent, *nodes):
        self.node.now_ms = at_ms
        assert self.uplink.take(bytearray([parent, 0, sum(1 << n for n in nodes), 7]), 0, 4)


def test_a_share_is_repeated_twice_unless_it_is_heard_to_be_passed_on():
    assert Climber(3, {1: 3, 2: 2, 5: 4}).all_turns() == [(33, 2), (53, 2), (73, 2)]
    climber = Climber(2, {1: 1})
    assert climber.speak() == (43, 1)
    climber.hear(50, 0, 1)
    assert climber.uplink.due_ms == 63
    climber.hear(55, 0, 1, OWN)
    assert climber.all_turns() == []


def test_a_late_share_of_a_child_goes_on_in_the_next_slot_until_the_last():
    climber = Climber(1, {0: 0})
    assert climber.all_turns() == [(53, 0)]
    for at_ms, child, turns in (64, 1, [(73, 0)]), (92, 2, [(93, 0)]), (93, 3, []):
        climber.hear(at_ms, OWN, child)
        assert climber.all_turns() == turns


def test_the_keeper_is_told_twice_for_a_while_after_its_sum_lacked_us():
    climber, turns = Climber(1, {0: 0}), []
    climber.speak()
    climber.uplink.settle(0b1)
    for _ in range(16):
        climber.open({0: 0})
        turns.append(climber.all_turns())
    assert turns == [[(53, 0), (63, 0)]] * 15 + [[(53, 0)]]


def test_in_a_chain_the_parent_is_the_next_of_the_same_depth():
    chain, heard = [0, 5, 1, 4, 2, 3], {0: 0, 1: 1, 2: 1, 3: 1, 5: 2}
    assert Climber(1, heard, chain=chain).speak()[1] == 3
    assert Climber(1, {0: 0, 2: 1}, chain=chain).speak()[1] == 0


class Speaker:
    """Its tracker finds in a frame what the frame's first byte says."""

    def __init__(self, has_readings=True, **keys):
        self.said, self.now_ms, self.node = [], 0, node_at(1)
        node, digests = self.node, iter([1])
        node.warming, node.count, node.hold_to = True, len, abs
        node.send = lambda kind, end: self.said.append((self.now_ms, kind))
        node.publish = lambda _, heard, in_step, digest: self.said.append((self.now_ms, in_step))
        tracker = SimpleNamespace(
            belief=SimpleNamespace(levels=None, gaussian=None),
            roster=SimpleNamespace(write_call=lambda out, at: at),
            clear=list,
            start=lambda: has_readings,
            digest=lambda: next(digests, 2),
            tell=lambda node: node.send(BELIEF, 0),
            merge=lambda kind, frame, end: frame[0],
        )
        self.exchange = Consensus(CONFIG | keys, node, tracker)
        self.exchange.open()

    def until(self, end_ms, late_ms=0):
        while self.exchange.due_ms < end_ms:
            self.now_ms = self.exchange.due_ms + late_ms
            self.exchange.on_time(self.now_ms)
        return self.said

    def hear(self, at_ms, sender, found):
        self.until(at_ms)
        self.node.link.sender = sender
        assert self.exchange.on_frame(BELIEF, bytes([found]), 1, True, at_ms)


@pytest.mark.parametrize("at_ms, slot_ms", [(24, 33), (43, 43), (44, 53)])
def test_news_goes_on_in_the_next_slot(at_ms, slot_ms):
    speaker = Speaker()
    speaker.hear(at_ms, 1, CHANGED)
    assert speaker.until(NEVER) == [(23, BELIEF), (slot_ms, BELIEF), (200, True)]


def test_a_neighbour_that_lacks_something_is_answered_and_tried_three_times_more():
    speaker = Speaker()
    speaker.until(21, late_ms=7)
    speaker.hear(28, 1, LACKING)
    said = speaker.until(NEVER, late_ms=4)
    assert said == [(ms + 4, BELIEF) for ms in (23, 33, 53, 73, 93)] + [(204, False)]


def test_without_news_a_node_checks_once_that_could_have_crossed_and_calls_in_the_last_round():
    said = Speaker(has_readings=False, quotas=[1]).until(NEVER)
    assert said == [(53, CHECK), (200 - 10 - 15, True), (193, frames.CALL)]


@pytest.mark.parametrize("agreeing, in_step", [(2, True), (1, False)])
def test_it_is_in_step_with_half_of_its_usual_neighbours(agreeing, in_step):
    speaker = Speaker()
    for count in 4, 0, agreeing:
        speaker.exchange.open()
        for sender in [*range(count)] * 2:
            speaker.hear(30, sender, 0)
        speaker.until(NEVER)
    assert speaker.said[-1] == (200, in_step)


def test_a_call_must_be_as_long_as_its_count_says():
    exchange, call = Speaker().exchange, bytes(frames.MESH_BODY) + b"\3"
    sizes = [
        n for n in range(9) if exchange.on_frame(frames.CALL, call, len(call) - 1 + n, True, 0)
    ]
    assert sizes == [7]
