"""A B node and a tag, each alone: when they speak, to whom, and when they need the radio."""

import struct

import pytest

from mote.net import frames
from mote.net.schedule import NEVER
from mote.net.seal import Seal
from mote.nodes import listener
from mote.nodes.class_b import ClassB
from mote.nodes.inputs import Input
from mote.nodes.tag import Tag

PERIOD_MS, ERA, ID = 1000, 7, 259
TIMELINE = {
    "readings_ms": 10, "reading_slot_ms": 4, "readings_by_ms": 50, "gather_ms": 60, "round_ms": 20,
    "commit_ms": 150, "finish_ms": 300, "beacons_ms": [500, 800],
}  # fmt: skip
RANGE = {"sensor": 5, "kind": "range", "possible": (0, 9), "scale": (300, 2), "zero": 2048}


class Alone:
    def __init__(self, build, **keys):
        config = {
            "id": ID, "nodes": 300, "a_nodes": 3, "period_ms": PERIOD_MS, "timeline": TIMELINE,
            "site_tag": 1, "config_tag": 2, "inputs": [RANGE | {"circle": 0}],
            "relay": False, "parents": [2, 0, 1], "turn": 3,
        }  # fmt: skip
        self.now_ms, self.sent, self.seal = 0, [], Seal(b"key")
        self.node = build(config | keys, self.seal, self._transmit, bytes, lambda: self.now_ms)
        self.node.schedule.set(ERA, 0, 0)
        self.node.on_join()
        self.node.joining.whom = -1

    def _transmit(self, frame):
        self.sent.append((self.now_ms % PERIOD_MS, bytes(frame)))

    def until(self, end_ms):
        node = self.node
        while True:
            node.now_ms = self.now_ms
            node.tick(self.now_ms)
            wait_ms = node.act()
            assert wait_ms > 0
            if self.now_ms == end_ms:
                return
            self.now_ms = min(self.now_ms + wait_ms, end_ms)

    def hear(self, sender, called=None, lead_ms=0, body=b""):
        step, phase_ms = divmod(self.now_ms, PERIOD_MS)
        kind = frames.BEAT if called is None else frames.CALL
        numbers = 1, 2, ERA, step, sender, kind, 0, 0, 0, phase_ms - 1 + lead_ms  # 1 ms on the air
        frame = bytearray(struct.pack(frames.HEADER, frames.FORMAT, frames.KERNELS, *numbers))
        frame += bytes(4) + body
        if called is not None:
            frame += struct.pack(f"<B{len(called)}H", len(called), *called)
        frame += bytes(frames.MAC_BYTES)
        self.seal.sign(frame, len(frame) - frames.MAC_BYTES)
        self.node.on_frame(frame, len(frame), -50, self.now_ms)
        self.until(self.now_ms)
        return bytes(frame)

    def step(self, *speakers, called=None, sample=2.0):
        """Into the next step's idle part. Gives the phase and body of each frame sent."""
        self.sent.clear()
        if sample:
            self.node.on_reading(self.node.inputs[0], sample)
        start_ms = (self.now_ms // PERIOD_MS + 1) * PERIOD_MS
        self.until(start_ms + 200)
        for sender in speakers:
            self.hear(sender, called)
        self.until(start_ms + 400)
        return [(phase, frame[frames.BODY : -frames.MAC_BYTES]) for phase, frame in self.sent]


def test_a_b_node_sends_its_reading_in_its_turn_and_sleeps_until_the_next():
    b = Alone(ClassB)
    assert b.step(2) == [(10 + 3 * 4, struct.pack("<HHI", 2, 5, 2048 + 300))]
    assert b.node.radio_due_ms == PERIOD_MS + 22 and b.node.idle
    assert "late_steps" not in b.node.counters


def test_with_nothing_to_tell_it_speaks_in_every_fourth_step():
    b = Alone(ClassB)
    assert [len(b.step(2, sample=None)) for _ in range(8)] == [0, 0, 0, 1] * 2


def test_a_called_node_takes_the_turn_of_its_place_in_the_call():
    b = Alone(ClassB, turn=None)
    assert b.step(2, called=[3, 4, ID]) == []
    assert b.node.radio_due_ms == PERIOD_MS + 18
    assert [phase for phase, _ in b.step(2, called=[ID & 255, 4])] == [10 + 2 * 4]
    assert b.node.radio_due_ms == PERIOD_MS + TIMELINE["commit_ms"]  # only for the next call
    assert b.step(2, called=[]) == []


def test_it_turns_to_the_best_parent_that_it_hears_and_comes_back():
    b = Alone(ClassB)

    def parents(steps, *speakers):
        return [b.step(*speakers)[0][1][0] for _ in range(steps)]

    assert parents(3, 2, 1, 0) == [2] * 3
    assert parents(7, 1, 0) == [2] * 5 + [0] * 2
    assert parents(10, 0, 2) == [0] * 6 + [2] * 4  # it looks round in step 16


@pytest.mark.parametrize("relay", [False, True])
def test_only_a_relay_repeats_the_a_nodes_and_never_sleeps(relay):
    b = Alone(ClassB, relay=relay)
    b.step()
    b.sent.clear()
    frame = b.hear(1)
    assert [sent for _, sent in b.sent] == [frame] * relay
    assert (b.node.radio_due_ms == 0) == relay


def test_a_tag_sends_its_beacons_and_listens_until_it_has_the_time():
    tag = Alone(Tag)
    tag.until(PERIOD_MS + 100)
    assert tag.sent == [] and tag.node.radio_due_ms == TIMELINE["gather_ms"]
    tag.hear(0, lead_ms=3)
    assert tag.node.radio_due_ms == 500
    tag.until(PERIOD_MS + 900)
    assert [(phase, frame[frames.AT_KIND]) for phase, frame in tag.sent] == [
        (497, frames.BEACON),
        (797, frames.BEACON),
    ]
    assert tag.node.radio_due_ms == PERIOD_MS + TIMELINE["gather_ms"]


def test_after_three_silent_steps_it_listens_throughout():
    tag, throughout = Alone(Tag), []
    for step in range(1, 6):
        tag.until(step * PERIOD_MS + 400)
        throughout.append(tag.node.radio_due_ms == 0)
    assert throughout == [False] * 3 + [True] * 2


@pytest.mark.parametrize(
    "circle, samples, mean",
    [(0, [1, 2, 6], 450), (0, [1, 10, float("nan")], 150), (1200, [7.8, 0.4], 1215)],
)
def test_a_reading_is_the_mean_of_the_possible_samples_round_any_circle(circle, samples, mean):
    source = Input(RANGE | {"circle": circle})
    for sample in samples:
        source.add(sample)
    source.close()
    assert source.reading == 2048 + mean
    source.close()
    assert source.reading == -1


def test_a_call_that_is_cut_short_is_not_taken():
    b, frame = Alone(ClassB, turn=None), bytearray(frames.MAX_FRAME)
    frame[frames.MESH_BODY] = 3
    taken = [b.node.on_new(frames.CALL, frame, frames.MESH_BODY + size) for size in (6, 7)]
    assert taken == [False, True]


def test_a_b_node_finds_its_turn_anywhere_in_a_long_call():
    for place in range(6):
        b = Alone(ClassB, turn=None)
        b.step(2, called=[*range(3, 3 + place), ID, 9])
        assert [phase for phase, _ in b.step(2, called=[])] == [10 + place * 4]


def test_a_tag_of_several_speaks_in_its_own_steps_and_sleeps_through_the_others():
    tag, said = Alone(Tag, targets=3, target=1), []
    assert tag.node.joining.scatter_ms == Alone(Tag).node.joining.scatter_ms + 2 * PERIOD_MS
    for _ in range(6):
        tag.step(0)
        tag.until(tag.now_ms + 500)
        said.append((len(tag.sent), tag.node.radio_due_ms - TIMELINE["gather_ms"]))
    assert said == [(2, 3 * PERIOD_MS), (0, 2 * PERIOD_MS), (0, PERIOD_MS)] * 2


def listening(until_ms=340):
    b = Alone(listener.extended(ClassB), role="B", inputs=[], apps=[297, until_ms])
    b.news = []
    b.node.on_news = b.news.append
    b.tell = lambda *news: b.hear(2, body=struct.pack(f"<{len(news)}i", *news))
    return b


def test_a_listener_takes_each_estimate_once_and_listens_until_it_has_it():
    b, news = listening(), (1, 2, 3, 4, -5, 6)
    b.step(2, sample=None)
    b.until(2 * PERIOD_MS + 200)
    b.hear(1, body=bytes(24))  # too short for an estimate
    assert b.node.radio_due_ms == 297 and not b.news
    b.tell(1, *news)
    assert b.node.radio_due_ms == PERIOD_MS + 22 and not b.node.wants(frames.BEAT)
    b.until(3 * PERIOD_MS + 10)
    for step in (1, 0, 2):
        b.node.on_new(frames.BEAT, bytes(26) + struct.pack("<7i", step, *news), 26 + 28)
    assert b.news == [(1, *news), (2, *news)]


def test_a_listener_waits_into_the_next_step_for_a_slow_tracker():
    b = listening(until_ms=PERIOD_MS + 15)
    b.step(2, sample=None)
    b.until(2 * PERIOD_MS + 14)
    assert b.node.radio_due_ms == 0
    b.until(2 * PERIOD_MS + 15)
    assert 0 < b.node.radio_due_ms < NEVER


def test_a_listener_reports_its_apps_fault_once_and_else_gives_a_sign_of_life():
    b, said = listening(), []
    b.node.app_report = b"fault"
    for step in range(2, 10):
        b.until(step * PERIOD_MS + 300)
        b.sent.clear()
        b.tell(step - 1, *range(6))
        said += [(step, frame[frames.BODY : -frames.MAC_BYTES]) for _, frame in b.sent]
    assert said == [(2, b"fault"), (5, b""), (9, b"")]  # where the step plus its id divides by 4


@pytest.mark.parametrize("turn, silent_steps, from_ms", [(3, 0, 60), (None, 0, 150), (None, 1, 60)])
def test_a_b_node_listens_only_from_the_call_on_unless_it_needs_any_a_node(
    turn, silent_steps, from_ms
):
    b = Alone(ClassB, turn=turn)
    b.step(2, called=[])
    b.until((2 + silent_steps) * PERIOD_MS + 30)
    assert b.node.radio_due_ms == from_ms
