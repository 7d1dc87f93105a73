"""The tables in handover.py and chain_rounds.py, on one node whose neighbours are played by hand.

Six A nodes stand in a line, and the belief starts at node 0. A chain runs from 20 to 200 ms.
"""

import struct

import pytest

from mote.exchanges import ASK
from mote.net import frames
from mote.net.schedule import NEVER
from mote.net.seal import Seal
from mote.nodes.class_a import ClassA
from mote.trackers.mixture.bulletin import ESTIMATE
from mote.trackers.mixture.handover import ACCEPT, ACK, BELIEF, QUERY, REFUSE
from mote.units import FACTOR, new_gaussian
from moteflow.simulation.job import simulated_config
from support import room

SITE = room(
    "range", "A" * 6, [(0.5 + i, 2) for i in range(6)], period=1,
    tracker={"algorithm": "mixture", "chain": 3, "particles": 16},
    target={"start": [0.5, 2], "start_spread": [0.05, 0.05], "speed": 0.05},
)  # fmt: skip
CONFIGS = simulated_config(SITE, 0).configs
PHASES = {"gather_ms": 20, "round_ms": 10, "commit_ms": 200, "repair_ms": 230, "finish_ms": 270}
WAIT_MS = 180 // (3 * 3)


class Party:
    def __init__(self, number, holds=False, silent_steps=0):
        config = CONFIGS[number] | {"timeline": CONFIGS[number]["timeline"] | PHASES, "slot_ms": 3}
        self.now_ms, self.said, self.frames = 0, [], []
        self.node = ClassA(config, Seal(b""), self._transmit, bytes, lambda: self.now_ms)
        self.node.warming, self.rounds = False, self.node.exchange
        self.node.schedule.era = self.rounds._era = 7
        self.rounds.holds, self.rounds._silent_steps = holds, silent_steps
        self.rounds.open()

    def _transmit(self, frame):
        kind = frame[frames.AT_KIND]
        to = (frame[frames.MESH_BODY],) if QUERY <= kind <= ACK else ()
        self.said.append((self.now_ms, kind, *to))
        self.frames.append(bytearray(frame[: -frames.MAC_BYTES]))

    def until(self, end_ms):
        """What it has said since it was last asked."""
        while self.rounds.due_ms <= min(end_ms, NEVER - 1):
            self.now_ms = max(self.now_ms, self.rounds.due_ms)
            self.rounds.on_time(self.now_ms)
        self.now_ms, said, self.said = end_ms, self.said, []
        return said

    def hear(self, sender, frame):
        self.node.link.sender = sender
        assert self.rounds.on_frame(frame[frames.AT_KIND], frame, len(frame), True, self.now_ms)
        return self.until(self.now_ms)


def frame_of(kind, to, *rest):
    frame = bytearray(frames.MESH_BODY) + struct.pack("<H", to) + bytes(rest)
    frame[frames.AT_KIND] = kind
    return frame


def offering():
    giver, taker = Party(0, holds=True), Party(1)
    taker.rounds.on_reading(1, 5000, True)
    assert giver.until(20) == [(20, QUERY, 1)]
    assert taker.hear(0, giver.frames[-1]) == [(0, ACCEPT, 0)]
    assert giver.hear(1, taker.frames[-1]) == [(20, BELIEF, 1)]
    return giver, taker


def test_each_neighbour_is_asked_three_times_until_the_time_is_up():
    holder = Party(0, holds=True)
    queries = [(20 + i * WAIT_MS, QUERY, 1 + i // 3) for i in range(9)]
    assert holder.until(NEVER) == [*queries, (200, ESTIMATE)]
    assert "late_steps" not in holder.node.counters


def test_a_belief_is_offered_five_times_and_then_kept():
    giver, _ = offering()
    assert giver.until(120) == [(ms, BELIEF, 1) for ms in (40, 60, 80, 100)] + [(120, QUERY, 2)]


@pytest.mark.parametrize(
    "sign, lets_go", [((ACK, 0), True), ((QUERY, 2, 0), True), ((ACK, 2), False)]
)
def test_it_lets_go_only_when_it_knows_that_the_belief_arrived(sign, lets_go):
    giver, _ = offering()
    giver.hear(1, frame_of(*sign))
    assert giver.until(40) == [(40, BELIEF, 1)] * (not lets_go)


@pytest.mark.parametrize("at_ms, asked", [(79, (3, 0)), (80, (1, 1))])
def test_once_its_share_of_the_time_is_gone_it_insists_with_the_nearest_refuser(at_ms, asked):
    holder = Party(0, holds=True)
    holder.until(20)
    assert holder.hear(1, frame_of(REFUSE, 0, 1)) == [(20, QUERY, 2)]
    holder.now_ms = at_ms
    holder.hear(2, frame_of(REFUSE, 0, 1))
    assert holder.frames[-1][frames.MESH_BODY :] == struct.pack("<HB", *asked)


def test_a_visited_node_refuses_others_and_acknowledges_its_giver_again():
    giver, taker = offering()
    belief = giver.frames[-1]
    assert taker.hear(0, belief) == [(0, ACK, 0), (0, QUERY, 2)]
    assert taker.hear(0, belief) == [(0, ACK, 0)]
    assert taker.hear(4, belief) + taker.hear(5, frame_of(QUERY, 1, 1)) == [
        (0, REFUSE, 4),
        (0, REFUSE, 5),
    ]


def test_work_that_ends_after_the_chains_time_counts_as_late():
    holder = Party(0, holds=True)
    holder.now_ms = 201
    holder.until(201)
    assert holder.node.counters["late_steps"] == 1


@pytest.mark.parametrize(
    "silent_steps, starts_ms",
    [(0, [None] * 6), (1, [32, 44, 56, 68, None, None]), (2, [32, 44, 56, 68, 83, 83])],
)
def test_heirs_start_in_the_order_of_their_distance(silent_steps, starts_ms):
    firsts = [Party(number, silent_steps=silent_steps).until(100) for number in range(6)]
    assert [said[0][0] if said else None for said in firsts] == starts_ms


def test_an_heir_that_overhears_a_chain_asks_for_its_estimate():
    heir = Party(1, silent_steps=1)
    heir.hear(0, frame_of(QUERY, 2, 0))
    assert heir.until(NEVER) == [(233, ASK), (253, ASK)]


def estimate(holder, heard=3, streaks=0, unseen=0, spreads=(400, 400)):
    party, gaussian = Party(holder), new_gaussian()
    gaussian[FACTOR], gaussian[FACTOR + 2] = spreads
    party.node.link.out[frames.MESH_BODY] = 0
    party.rounds._bulletin.post(frames.MESH_BODY + 1, heard, streaks, unseen, gaussian)
    party.rounds._bulletin.on_time(200)
    return party.frames[-1]


@pytest.mark.parametrize(
    "better, worse",
    [
        ({"heard": 1}, {"unseen": 1}),
        ({"heard": 1, "streaks": 0x1F}, {"streaks": 0x20}),
        ({"heard": 4, "spreads": (9000, 9000)}, {}),
        ({"spreads": (600, 100)}, {}),
        ({"spreads": (100, 600)}, {}),
    ],
)
def test_the_better_of_two_estimates_wins_and_is_passed_on_in_the_nodes_slot(better, worse):
    heard = [(5, estimate(5, **better)), (4, estimate(4, **worse))]
    for order in heard, heard[::-1]:
        party = Party(1)
        party.until(210)
        for sender, frame in order:
            party.hear(sender, frame)
        assert party.until(220) == [(213, ESTIMATE)] and party.rounds._bulletin.holder == 5
    party.hear(*heard[0])
    assert party.until(240) == [] and party.hear(2, frame_of(ASK, 0)) == []
    assert party.until(NEVER) == [(243, ESTIMATE)]


def test_of_equal_estimates_the_lower_holders_wins():
    party = Party(1)
    for holder in 4, 3, 5:
        party.hear(holder, estimate(holder))
    assert party.rounds._bulletin.holder == 3


def test_the_digest_notices_each_published_number():
    rounds, digests = Party(0).rounds, set()
    for at in 0, 1, FACTOR, FACTOR + 1, FACTOR + 2, 0:
        rounds._latest[at] += 1
        digests.add(rounds._digest())
    assert len(digests) == 6
