"""A class A node with an exchange that only listens: what it passes on, and when it speaks."""

import struct
from types import SimpleNamespace

import pytest

from mote.exchanges import REPORT
from mote.net import frames
from mote.net.link import Link
from mote.net.schedule import NEVER, Schedule
from mote.net.seal import Seal
from mote.nodes import announcer
from mote.nodes.class_a import ClassA
from mote.units import FACTOR, READING_HIGH
from moteflow.simulation.job import simulated_config
from support import room

PERIOD_MS, SLACK_MS, ERA, STEP = 1000, 128, 7, 40
CONFIG = simulated_config(room("range", "AABB", period=1, tracker={"particles": 8}), 0).configs[1]
TIMELINE = CONFIG["timeline"] | {"finish_ms": 300}
MESH = bytes(4)  # of the keeper, node 0


class Bench:
    """The node is number 1. Frames come to it from the others' real links."""

    def __init__(self, build=ClassA, era=ERA, **keys):
        self.config = CONFIG | {"timeline": TIMELINE, "slot_ms": 3} | keys
        self.now_ms, self.sent, self.taken, self.links = 0, [], [], {}
        self.node = build(self.config, Seal(b""), self._transmit, self._entropy, self._clock)
        self.node.exchange = SimpleNamespace(
            due_ms=NEVER, open=list, close=list, levels=self.node.exchange.levels,
            on_reading=lambda *reading: self.taken.append(reading),
            on_frame=lambda kind, *_: not self.taken.append(kind),
        )  # fmt: skip
        if era:
            self.node.schedule.set(era, STEP - 1, -PERIOD_MS)
            self.node.members.forget(STEP)
            self.until(100)

    def _clock(self):
        return self.now_ms

    def _entropy(self, count):
        return (160 + 5).to_bytes(count, "little")  # so it waits 5 ms to ask

    def _transmit(self, frame):
        self.sent.append((self.now_ms, frame[frames.AT_KIND]))
        self.body = bytes(frame[frames.BODY : -frames.MAC_BYTES])

    def until(self, end_ms):
        while True:
            self.node.now_ms = self.now_ms
            self.node.tick(self.now_ms)
            wait_ms = self.node.act()
            if self.now_ms == end_ms:
                return self.sent
            self.now_ms = min(self.now_ms + wait_ms, end_ms)

    def hear(self, sender, kind, body=b"", lead_ms=0, era=ERA):
        """Whether it is accepted."""
        if sender not in self.links:
            config, schedule = self.config | {"id": sender}, Schedule(PERIOD_MS)
            self.links[sender] = Link(config, schedule, Seal(b""), self._deliver, self._clock)
        link, before = self.links[sender], self.node.accepted
        link._schedule.set(era, STEP - 20, 1 - lead_ms - 20 * PERIOD_MS)  # 1 ms on the air
        link._schedule.advance(self.now_ms)
        link.out[frames.BODY : frames.BODY + len(body)] = body
        link.send(kind, frames.BODY + len(body))
        return self.node.accepted > before

    def _deliver(self, frame):
        self.node.on_frame(bytearray(frame).ljust(frames.MAX_FRAME), len(frame), -50, self.now_ms)


def reading(parent, sensor, value=5000):
    return struct.pack("<HHI", parent, sensor, value)


def test_alone_it_greets_twice_and_then_founds_a_network_in_its_turn():
    sent = Bench(era=0).until(2100)
    assert sent == [(ms + 5, frames.HELLO) for ms in (0, 1000, 2000)] + [(2020, frames.BEAT)]


def test_it_beats_in_its_slot_unless_it_has_spoken():
    bench = Bench()
    assert bench.until(1100) == [(303, frames.BEAT)]
    bench.node.send(REPORT, frames.MESH_BODY)
    assert bench.until(2000)[1:] == [(1100, REPORT)]


@pytest.mark.parametrize("keeps_time, kinds", [(True, [REPORT, frames.BEAT]), (False, [REPORT])])
def test_over_several_hops_a_keeper_beats_though_it_has_spoken(keeps_time, kinds):
    bench = Bench(timeline=TIMELINE | {"hops": 2})
    bench.node.members.keeps_time = keeps_time
    bench.node.send(REPORT, frames.MESH_BODY)
    assert [kind for _, kind in bench.until(900)] == kinds


@pytest.mark.parametrize(
    "lead_ms, taken",
    [(SLACK_MS, True), (SLACK_MS + 1, False), (-2 * SLACK_MS, True), (-2 * SLACK_MS - 1, False)],
)
def test_a_frame_may_lead_by_the_slack_and_lag_by_twice_that(lead_ms, taken):
    assert Bench().hear(2, frames.READING, reading(1, 2), lead_ms) == taken


@pytest.mark.parametrize(
    "kind, lead_ms, era, asks",
    [
        (frames.BEAT, 200, ERA, True),
        (frames.BEAT, -300, ERA, False),
        (frames.READING, 200, ERA, False),
        (frames.BEAT, 0, ERA + 1, True),
        (frames.BEAT, 0, ERA - 1, False),
        (frames.BEAT, 8000, ERA - 1, True),  # in the next block of 16 steps
        (frames.BEAT, -9000, ERA + 1, False),
    ],
)
def test_it_asks_an_a_node_for_the_time_if_that_ones_schedule_is_older(kind, lead_ms, era, asks):
    bench = Bench()
    assert not bench.hear(0, kind, MESH, lead_ms, era)
    assert bench.until(200) == [(105, frames.HELLO)] * asks


def test_it_takes_the_time_from_a_welcome_that_answers_it_in_time():
    for number, at_ms, joins in (165, 354, True), (165, 355, False), (166, 110, False):
        bench = Bench()
        bench.hear(0, frames.BEAT, MESH, era=ERA + 1)
        bench.until(at_ms)
        bench.hear(0, frames.WELCOME, struct.pack("<IH", number, 1), 30, ERA + 1)
        found = bench.node.schedule.era, bench.node.read_phase_ms()
        assert found == (ERA + joins, at_ms + 30 * joins)


def test_it_answers_a_hello_for_itself_or_for_anyone_once():
    bench, answers = Bench(), []
    for number, whom in (1, 1), (1, 1), (2, 0), (3, 0xFFFF):
        bench.hear(2, frames.HELLO, struct.pack("<IH", number, whom))
        answers.append(len(bench.sent))
    assert answers == [1, 1, 1, 2] and bench.body == struct.pack("<IH", 3, 2)


def test_it_passes_on_the_b_nodes_readings_and_says_whose_they_are():
    bench = Bench()
    bodies = reading(1, 2), reading(0, 2, 1 << 29), reading(1, 3), reading(1, 4), reading(1, 2)[:-1]
    assert [bench.hear(2, frames.READING, body) for body in bodies] == [True] * 2 + [False] * 3
    assert bench.hear(0, frames.READING, reading(0, 0))
    assert bench.taken == [(2, 5000, True), (2, READING_HIGH, False)]


def test_only_this_steps_frames_reach_the_exchange_and_an_early_reading_waits():
    bench = Bench()
    assert bench.hear(0, REPORT, MESH) and bench.hear(0, frames.BEAT, MESH)
    assert bench.hear(3, frames.READING, reading(1, 3), lead_ms=-150)
    bench.until(990)
    assert bench.hear(2, frames.READING, reading(1, 2), lead_ms=20) and bench.taken == [REPORT]
    bench.until(1001)
    assert bench.hear(0, REPORT, MESH, lead_ms=-9) and bench.taken == [REPORT, (2, 5000, True)]


def test_its_estimate_is_the_gaussians_and_is_out_of_step_once_it_is_alone():
    bench, e = Bench(), []
    bench.node.listeners.append(
        lambda own: e.append((own.step, own.in_step, bench.node.link.status))
    )
    for step in range(3):
        bench.until(1000 * step + 200)
        bench.node.publish(range(99), 4, True, 0)
    assert e == [(STEP - 1, True, 0), (STEP, True, 0), (STEP + 1, False, 2 | 8)]
    own = bench.node.estimate
    assert (own.x, own.y, own.xx, own.yx, own.yy) == (0, 1, *range(FACTOR, FACTOR + 3))


@pytest.mark.parametrize("in_step, at_ms", [(True, 310), (False, 330)])
def test_with_apps_it_announces_a_shared_estimate_first(in_step, at_ms):
    bench, news = Bench(announcer.extended(ClassA), apps=[310, 330, 2]), []
    bench.node.on_news = news.append
    bench.node.publish(range(99), 4, in_step, 0)
    assert bench.until(900)[1:] == [(at_ms, frames.BEAT)] * 2
    assert news == [(STEP - 1, 0, 1, *range(FACTOR, FACTOR + 3), 4)]
    assert bench.body[len(MESH) :] == struct.pack("<7i", *news[0])


def test_with_apps_it_tells_each_report_once():
    bench = Bench(announcer.extended(ClassA), apps=[310, 330, 0])
    assert bench.hear(2, 5, b"a") and bench.hear(3, 5) and not bench.hear(3, 6, b"c")
    assert list(bench.node.app_lines()) == [b"P AgBh"] and not list(bench.node.app_lines())
    bench.node.app_report = b"b"
    bench.node.publish(range(99), 4, True, 0)
    assert bench.until(900)[1:] == [(310, 5)] and bench.body == b"b"
    assert list(bench.node.app_lines()) == [b"P AQBi"]
