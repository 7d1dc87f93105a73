"""Every tracker's exchange, when one frame of a step is lost: each in turn."""

import pytest

from mote.net import frames
from moteflow.simulation import INSTANT
from moteflow.simulation.job import make_job, simulated_config
from motesim.testbed import Testbed
from support import room

# The frames of a step without loss, the B node's included.
TRACKERS = {"quantized": 4, "parametric": 4, "flow": 7, "flow-all": 7, "mixture": 12, "svm": 8}
READINGS = {0: [3.0], 1: [3.4], 2: [3.9], 3: [3.5]}


class Network:
    def __init__(self, algorithm):
        site = room("range", "AAAB", period=1, tracker={"algorithm": algorithm, "particles": 24})
        job = make_job(site, simulated_config(site, 0), 0, 0, INSTANT, False)
        self.testbed = Testbed(job, self._note)
        self.testbed.medium.tap = self._see
        self.sent, self.results, self._loss = [], {}, None
        self.testbed.lead_in()
        for _ in range(3):
            self.play()

    def _note(self, node, _, e):
        self.results[node] = e.x, e.y, e.xx, e.yx, e.yy, e.in_step, e.heard

    def _see(self, sent):
        kind = sent.data[frames.AT_KIND]
        self.sent.append((kind, sum(kind == earlier for earlier, _ in self.sent)))
        if self.sent[-1] == self._loss:
            sent.garbled_at += sent.sender.neighbours

    def play(self, loss=None):
        """`loss` is the frame that nobody hears: its kind, and how many of that go before it."""
        self.sent, self.results, self._loss = [], {}, loss
        self.testbed.play(READINGS)


@pytest.mark.parametrize("algorithm", TRACKERS)
def test_all_nodes_end_that_very_step_alike(algorithm):
    network = Network(algorithm)
    usual = network.sent
    assert len(usual) <= TRACKERS[algorithm]
    for loss in usual:
        network.play(loss)
        assert loss in network.sent and len(network.results) == 3
        ((*_, in_step, heard),) = set(network.results.values())
        assert in_step and heard > 0, loss
