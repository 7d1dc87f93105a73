"""Single frames, between real nodes in this process."""

import hmac
import json
import random

import pytest

from mote.exchanges import COMMIT, REPORT
from mote.net import frames
from mote.net.seal import Seal
from mote.ticks import TICKS_MASK, ticks_add, ticks_diff
from moteflow.node_config import build_network_config
from moteflow.simulation import INSTANT
from moteflow.simulation.job import make_job
from moteflow.site import ALGORITHMS, with_tracker
from motesim.testbed import Testbed
from support import room

AT_STEP, AT_SENDER, AT_SEQUENCE, AT_PHASE = 10, 14, 17, 20  # as docs/protocol.md has them
KEY = bytes(range(32))
SITE = room("range", "AABB", tracker={"particles": 8})


class Network:
    """A formed network, and the frames that it has sent."""

    def __init__(self, site=SITE, key=KEY, seed=0):
        config = build_network_config(site, key)
        self.job = make_job(site, config, 0, seed, INSTANT, False)
        self.testbed = Testbed(self.job, lambda *_: None)
        self.sent = []
        self.testbed.medium.tap = lambda sent: self.sent.append(sent.data)
        self.testbed.lead_in()
        self.play(2)

    def play(self, steps):
        for _ in range(steps):
            self.testbed.play({sensor: [3.5] for sensor in range(4)})

    def node(self, index):
        return self.testbed.motes[index].loop.node

    @property
    def keeper(self):
        return self.node(0).members.keeper

    def last(self, kind):
        return [data for data in self.sent if data[frames.AT_KIND] == kind][-1]

    def made_new_for(self, index, body):
        """The frame as a holder of the key could send it now."""
        node, now_us = self.node(index), self.testbed.agenda.now_us
        phase_ms = node.schedule.phase_ms(self.testbed.motes[index].crystal.ticks_ms(now_us))
        body[AT_STEP:AT_SENDER] = node.schedule.step.to_bytes(4, "little")
        body[AT_SEQUENCE] = (node.link._latest[2 * body[AT_SENDER] + 1] + 1) & 255
        body[AT_PHASE : frames.BODY] = max(phase_ms, 0).to_bytes(2, "little")
        return sealed(body)

    def offer(self, index, data):
        """Which counters a frame changes."""
        mote = self.testbed.motes[index]
        before = mote.counters()
        mote.hear(b"\x02" * 6, bytes(data), -50)
        return {name for name, count in mote.counters().items() if count != before.get(name)}


def sealed(body):
    return bytes(body) + hmac.digest(KEY, bytes(body), "sha256")[: frames.MAC_BYTES]


def test_the_seal_is_hmac_sha256():
    frame = bytearray(b"what do ya want for nothing?" + bytes(8))
    Seal(b"Jefe").sign(frame, 28)
    assert frame[28:].hex() == "5bdcc146bf60754e"  # RFC 4231, test case 2


def test_ticks_wrap():
    dice = random.Random(1)
    for _ in range(2000):
        start, delta = (
            dice.choice([0, TICKS_MASK, dice.getrandbits(30)]),
            dice.getrandbits(30) - 2**29,
        )
        assert ticks_add(start, delta) == (start + delta) % 2**30
        assert ticks_diff(ticks_add(start, delta), start) == delta


def test_strangers_are_counted_by_cause():
    ours = Network()
    report = ours.last(REPORT)
    other_config = Network(with_tracker(SITE, bits=2)).last(REPORT)
    cases = {
        "dropped_site": Network(key=bytes(32)).last(REPORT),
        "dropped_config": other_config,
        "dropped_release": sealed(bytes([frames.FORMAT, frames.KERNELS + 1]) + report[2:-8]),
        "dropped_forged": report[:-1] + bytes([report[-1] ^ 1]),
        "dropped_malformed": report[:20],
        "dropped_replayed": ours.made_new_for(ours.keeper, bytearray(report[:-8])),
        "dropped_untimely": report,
    }
    assert ours.offer(ours.keeper, cases["dropped_replayed"]) == {"accepted"}
    assert {cause: ours.offer(ours.keeper, data) for cause, data in cases.items()} == {
        c: {c} for c in cases
    }


def test_a_rebooted_node_refuses_every_recorded_frame_before_and_after_it_rejoins():
    network = Network()
    recorded, mote = list(network.sent), network.testbed.motes[1]
    mote.power_off()
    mote.power_on()
    for _ in range(3):
        for data in recorded:
            assert not network.offer(1, data) & {"accepted", "joins"}
        network.testbed.agenda.run_until(network.testbed.agenda.now_us + 4000)
    network.play(3)
    assert network.node(1).estimate.digest == network.node(0).estimate.digest


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_malformed_body_under_the_right_key_raises_nothing(algorithm):
    network, dice = Network(with_tracker(SITE, algorithm=algorithm, awake=3)), random.Random(2)
    agenda, refused = network.testbed.agenda, 0
    for number in range(3000):
        if number % 25 == 0:
            agenda.run_until(agenda.now_us + 17000)
        receiver = dice.randrange(4)
        model = dice.choice(network.sent[-12:])
        body = bytearray(model[: dice.randrange(frames.BODY, len(model) - 7)])
        body += dice.randbytes(dice.choice([0, 0, 1, 2, 5, dice.randrange(120)]))
        body[frames.AT_KIND] = dice.choice([model[frames.AT_KIND], dice.randrange(3, 50)])
        refused += "dropped_malformed" in network.offer(
            receiver, network.made_new_for(receiver, body)
        )
    assert refused > 300
    for _ in range(12):
        agenda.run_until(agenda.now_us + 200000)
    assert network.node(1).estimate.digest == network.node(0).estimate.digest


def test_a_commit_of_the_wrong_length_leaves_the_filter_alone():
    quiet, disturbed = Network(), Network()
    agenda = disturbed.testbed.agenda
    agenda.run_until(agenda.now_us + 30000)
    follower = 1 - disturbed.keeper
    node = disturbed.node(follower)
    body = bytearray(disturbed.last(COMMIT)[: frames.MESH_BODY + 1])
    body += node.exchange._digest.to_bytes(4, "little") + b"\xff" * 9
    assert disturbed.offer(follower, disturbed.made_new_for(follower, body)) == {
        "dropped_malformed"
    }
    for network in (quiet, disturbed):
        network.play(2)
    assert node.estimate.digest == quiet.node(follower).estimate.digest


def test_the_key_is_in_no_frame():
    network = Network()
    assert json.loads(network.job["nodes"][0]["config"])["key"] == KEY.hex()
    assert not any(KEY[:8] in data for data in network.sent)


def test_a_frame_is_stamped_as_it_leaves_not_as_the_turn_began():
    network = Network()
    node = network.node(0)
    node.link.clock = lambda: ticks_add(node.schedule.start_ms, 77)
    node.send(frames.BEAT, frames.MESH_BODY)
    assert network.testbed.motes[0].wifi.queue[-1].data[AT_PHASE] == 77
