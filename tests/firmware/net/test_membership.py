"""Who keeps time, among nodes in a line that each hear their neighbours once in a step."""

import pytest

from mote.net.frames import MESH_BODY
from mote.net.membership import Membership
from mote.net.schedule import Schedule
from mote.ticks import TICKS_MASK, ticks_add

PATIENCE_STEPS = 5


class Line:
    def __init__(self, *ids):
        self.step = TICKS_MASK - 9  # so that it wraps
        timeline = {"patience_steps": PATIENCE_STEPS}
        self.nodes = {i: Membership({"id": i, "timeline": timeline}) for i in ids}
        for node in self.nodes.values():
            node.claim(self.step)

    def play(self, steps, deaf=None):
        for _ in range(steps):
            self.step, ids, frame = ticks_add(self.step, 1), list(self.nodes), bytearray(MESH_BODY)
            for node in self.nodes.values():
                node.on_step(self.step)
            for place, sender in enumerate(ids):
                self.nodes[sender].write(frame, self.step)
                for other in set(ids[max(place - 1, 0) : place + 2]) - {sender, deaf}:
                    self.nodes[other].note(frame, sender, self.step)

    def each(self, name):
        return [getattr(node, name) for node in self.nodes.values()]


def test_the_lowest_id_keeps_time_and_the_others_know_their_way_to_it():
    line = Line(3, 2, 0, 1)
    line.play(20)
    assert line.each("keeper") == [0] * 4
    assert line.each("keeps_time") == [False, False, True, False]
    assert line.each("depth") == [2, 1, 0, 1] and line.each("upstream") == [2, 0, -1, 0]
    assert line.each("has_downstream") == [False, True, True, False]
    assert not any(line.each("cut_off") + line.each("just_claimed"))


def test_the_others_wait_out_their_patience_for_a_silent_keeper():
    line = Line(0, 1, 2)
    line.play(8)
    del line.nodes[0]
    line.play(PATIENCE_STEPS)
    assert line.each("keeper") == [0, 0]
    line.play(1)
    assert line.each("keeper") == [1, 1] and line.each("depth") == [0, 1]


def test_a_keeper_that_has_rebooted_does_not_take_its_post_back():
    line = Line(0, 1, 2)
    line.play(8)
    line.nodes[0].forget(line.step)
    line.play(3 * PATIENCE_STEPS)
    assert line.each("keeper") == [1] * 3


def test_a_deaf_keeper_knows_it_and_is_replaced():
    line = Line(0, 1, 2)
    line.play(8)
    line.play(15, deaf=0)
    assert line.each("keeper")[1:] == [1, 1] and line.each("cut_off") == [True, False, False]


@pytest.mark.parametrize(
    "lead_ms, at_once, moved_ms",
    [(40, False, 40), (-40, False, -7), (-40, True, -40), (-1, False, -1)],
)
def test_a_clock_catches_up_at_once_but_falls_back_slowly(lead_ms, at_once, moved_ms):
    """By an eighth, and by the 200 ppm that crystals may differ in a step."""
    schedule = Schedule(10_000)
    schedule.follow(lead_ms, at_once)
    assert schedule.phase_ms(500) == 500 + moved_ms


def hearing(node, sender, depth):
    frame = bytearray(MESH_BODY)
    frame[-1] = depth
    assert node.note(frame, sender, 0)
    return node.upstream, node.depth


def test_a_node_keeps_its_way_to_the_keeper_until_it_fails_or_a_shorter_one_is_heard():
    node = Membership({"id": 9, "timeline": {"patience_steps": PATIENCE_STEPS}})
    assert [hearing(node, 4, 2), hearing(node, 5, 2), hearing(node, 6, 1)] == [(4, 3)] * 2 + [
        (6, 2)
    ]
    ways = []
    for _ in range(2):
        node.on_step(0)
        ways.append(hearing(node, 7, 1))
    for _ in range(4):
        node.on_step(0)
        ways.append(hearing(node, 4, 2))
    assert ways == [(6, 2)] + [(7, 2)] * 4 + [(4, 3)]


def test_a_node_relays_for_six_steps_after_it_last_heard_a_farther_one():
    line, relays = Line(0, 1), []
    line.play(8)
    del line.nodes[1]
    for _ in range(7):
        line.play(1)
        relays += line.each("has_downstream")
    assert relays == [True] * 6 + [False]
