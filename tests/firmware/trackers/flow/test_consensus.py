"""The rounds on random graphs, with real trackers on a bare wire."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest

from firmware.trackers.flow.direct import reading_of
from mote.net import frames
from mote.trackers import builder_of
from mote.trackers.flow import consensus
from mote.trackers.flow.belief import ORIGIN
from mote.trackers.flow.best_belief import Flow
from moteflow.simulation.job import simulated_config
from moteflow.site import with_tracker
from support import room

both = pytest.mark.parametrize("algorithm", ["flow", "flow-all"])


class Peer:
    """What an exchange sees of a class A node."""

    warming = False

    journal = None

    def __init__(self, wire, config):
        self.id, self.wire = config["id"], wire
        self.link = SimpleNamespace(out=bytearray(frames.MAX_FRAME), sender=0)
        self.exchange = builder_of(config["tracker"])(config, self)
        self.tracker = self.exchange.tracker

    def send(self, kind, end):
        assert end + frames.MAC_BYTES <= frames.MAX_FRAME
        self.wire.carry(self, kind, self.link.out[:end])

    def publish(self, gaussian, heard, in_step, digest):
        self.result, self.heard, self.in_step = (bytes(gaussian), digest), heard, in_step

    def count(self, name):
        pass

    def hold_to(self, deadline_ms):
        pass


class Wire:
    def __init__(self, algorithm, random, count, spacing_m=1.0, **tracker):
        """A random connected graph. All sensors stand on three spots, so that traces tie."""
        places = [(0.5 + 2 * (i % 3) * spacing_m, 0.5) for i in range(count)]
        site = room("range", "A" * count, places, period=4.0, target={"speed": 0.05})
        site = with_tracker(site, algorithm=algorithm, particles=8, flow_steps=1, **tracker)
        self.network, self.random, self.loss = simulated_config(site, 0), random, 0.0
        self.links = random.random((count, count)) < random.uniform(0, 1.5) / count
        order = random.permutation(count)
        for i in range(1, count):
            self.links[order[i], order[random.integers(max(i - 3, 0), i)]] = True
        self.links = (self.links | self.links.T) & ~np.eye(count, dtype=bool)
        reached, self.diameter = np.eye(count, dtype=bool), 0
        while not reached.all():
            reached, self.diameter = reached | reached @ self.links, self.diameter + 1
        self.timeline = timeline = self.network.configs[0]["timeline"]
        timeline["hops"] = self.diameter
        timeline["finish_ms"] += self.diameter * timeline["round_ms"]
        self.peers = [Peer(self, config) for config in self.network.configs]

    def carry(self, sender, kind, frame):
        self.sent.append((sender.id, kind, frame, self.phase_ms))
        for other in np.flatnonzero(self.links[sender.id]):
            if self.random.random() >= self.loss:
                peer = self.peers[other]
                peer.link.sender, before = sender.id, peer.tracker.digest()
                assert peer.exchange.on_frame(kind, frame, len(frame), True, self.phase_ms)
                if peer.tracker.digest() != before:
                    self.last_change_ms = self.phase_ms

    def step(self, values):
        """`values` maps nodes to their ranges. Returns how many different results there are."""
        self.sent, self.last_change_ms = [], 0
        for peer in self.peers:
            peer.exchange.open()
            if peer.id in values:
                peer.exchange.on_reading(*reading_of(self.network, peer.id, values[peer.id]), True)
        while True:
            due = min(self.peers, key=lambda peer: peer.exchange.due_ms).exchange
            self.phase_ms = due.due_ms
            if self.phase_ms > self.timeline["finish_ms"]:
                return len({peer.result for peer in self.peers})
            due.on_time(self.phase_ms)

    def some_values(self):
        seeing = self.random.random(len(self.peers)) < self.random.choice([0, 0.2, 0.6, 1])
        return {i: float(self.random.choice([2.0, 2.2])) for i in np.flatnonzero(seeing).tolist()}


@both
@pytest.mark.parametrize("seed", range(8))
def test_all_hold_the_same_bytes_within_the_diameter_and_none_repeats_itself(algorithm, seed):
    random = np.random.default_rng(seed)
    wire = Wire(algorithm, random, int(random.integers(2, 16)))
    deadline_ms = wire.timeline["gather_ms"] + wire.diameter * wire.timeline["round_ms"]
    for _ in range(4):
        values = wire.some_values()
        assert wire.step(values) == 1
        assert wire.last_change_ms < deadline_ms
        assert all(peer.in_step for peer in wire.peers)
        said = [(sender, bytes(frame)) for sender, _, frame, _ in wire.sent]
        assert len(said) == len(set(said))
        assert {sender for sender, _ in said} == set(range(len(wire.peers)))
        assert wire.peers[0].heard == (min(len(values), 1) if algorithm == "flow" else len(values))
        if not values:
            assert [kind for _, kind, _, _ in wire.sent] == [consensus.CHECK] * len(wire.peers)


@pytest.mark.parametrize("seed", range(6))
def test_the_least_trace_wins_and_of_equals_the_first_node(seed):
    wire = Wire("flow", np.random.default_rng(seed), 9)
    values = {i: 2.0 + 0.01 * i for i in range(seed % 3 + 1, 9)}
    traces = {}
    for node, value in values.items():
        belief = Flow(wire.network.configs[node]).belief
        belief.update(*zip(reading_of(wire.network, node, value)), 1)
        traces[node] = np.square(belief.gaussian[5:8], dtype=float).sum()
    tied = [node for node in traces if traces[node] == min(traces.values())]
    assert wire.step(values) == 1 and len(tied) > 1
    assert {peer.tracker.best[ORIGIN + 1] for peer in wire.peers} == {tied[0]}


@both
def test_nodes_mostly_agree_under_heavy_loss_and_all_do_once_it_ends(algorithm):
    random, agreed = np.random.default_rng(1), []
    for _ in range(4):
        wire = Wire(algorithm, random, 8)
        wire.loss = 0.2
        agreed += [wire.step(wire.some_values()) == 1 for _ in range(6)]
        wire.loss = 0.9
        assert max(wire.step({0: 2.0, 4: 2.2}) for _ in range(3)) > 1
        wire.loss = 0.0
        assert [wire.step({}) for _ in range(3)][-1] == 1
    assert np.mean(agreed) >= 0.9


def test_of_more_readings_than_a_frame_holds_all_keep_the_nearest():
    wire = Wire("flow-all", np.random.default_rng(0), 36)
    assert wire.step(dict.fromkeys(range(36), 2.0)) == 1
    assert wire.peers[0].heard == 30
    assert {i % 3 for i in set(range(36)) - set(wire.peers[0].tracker._sensors)} == {0}


@both
def test_the_published_form_agrees_too(algorithm):
    wire = Wire(algorithm, np.random.default_rng(0), 7, form="published")
    assert [wire.step(values) for values in ({}, {1: 2.0, 5: 2.2}, {})] == [1, 1, 1]


@both
def test_a_malformed_body_changes_nothing_and_no_body_breaks_the_filter(algorithm):
    random = np.random.default_rng(0)
    wire = Wire(algorithm, random, 4)
    wire.step({})
    samples = wire.sent
    wire.peers[1] = Peer(wire, wire.network.configs[1])  # so that beliefs travel as well
    wire.step({0: 2.0, 2: 2.2})
    samples, peer, refused = samples + wire.sent, wire.peers[3], 0

    def state():
        return copy.deepcopy([v for v in vars(peer.tracker).values() if not hasattr(v, "__dict__")])

    for _ in range(400):
        _, kind, frame, _ = samples[random.integers(len(samples))]
        kind = int(random.choice([kind] * 6 + [9, 11, 12, 13, frames.CALL]))
        end = max(len(frame) + int(random.choice([0] * 6 + [-7, -1, 1, 7])), frames.MESH_BODY)
        frame = frame + bytearray(random.bytes(frames.MAX_FRAME - len(frame)))
        for at in random.integers(frames.MESH_BODY, end + 1, random.choice([1, 12])):
            frame[at] = random.choice([0, 255, random.integers(256)])
        peer.exchange.open()
        before = state()
        if not peer.exchange.on_frame(kind, frame, end, True, 0):
            refused += 1
            assert state() == before
        peer.exchange.close()
    assert 100 < refused < 350
