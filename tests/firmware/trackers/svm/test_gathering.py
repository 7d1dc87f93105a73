"""When a node reports its readings and asks for the keeper's. Its slot is at 3 ms of 10."""

from types import SimpleNamespace

import pytest

from mote.filter import levels_of
from mote.net import frames
from mote.net.schedule import NEVER
from mote.trackers.svm.gathering import ASK_SETTLED, HEARD, SETTLED, Gathering
from mote.trackers.svm.readings import Readings
from moteflow.simulation.job import simulated_config
from support import room

CONFIG = simulated_config(room("range", tracker={"algorithm": "svm"}), 0).configs[0]
CONFIG |= {"slot_ms": 3, "svm": CONFIG["svm"] | {"rounds": [5, 7, 12]}}


class Party:
    def __init__(self, depth, hops=1):
        config = CONFIG | {"timeline": {"gather_ms": 20, "round_ms": 10, "hops": hops}}
        members = SimpleNamespace(depth=depth, keeps_time=not depth)
        members.just_claimed = members.has_downstream = False
        self.out = bytearray(frames.MAX_FRAME)
        node = SimpleNamespace(members=members, link=self, send=self._send, hold_to=abs)
        belief = SimpleNamespace(levels=levels_of(config))
        self.gathering = Gathering(config, node, Readings(config, 4, None), belief)
        self.open(depth % 4)

    def _send(self, kind, end):
        self.said.append((self.now_ms, kind))
        self.frame = self.out[:end]

    def open(self, sensor):
        self.said = []
        self.gathering.open()
        self.gathering.on_reading(sensor, 5000)

    def until(self, end_ms):
        while self.gathering.due_ms < end_ms:
            self.now_ms = self.gathering.due_ms
            self.gathering.on_time(self.now_ms)
        return self.said

    def hear(self, at_ms, kind, frame, same_keeper=True):
        self.until(at_ms)
        assert self.gathering.on_frame(kind, frame, len(frame), same_keeper, at_ms)


@pytest.mark.parametrize(
    "depth, report_ms, asks_ms",
    [(1, 53, [93, 113, 133]), (3, 33, [113, 133]), (5, 23, [93, 113, 133])],
)
def test_the_farthest_report_first_and_ask_last(depth, report_ms, asks_ms):
    party = Party(depth)
    assert party.until(NEVER) == [(report_ms, HEARD), *((ms, ASK_SETTLED) for ms in asks_ms)]
    assert party.gathering.is_over(140) and not party.gathering.is_over(139)


@pytest.mark.parametrize("hops", [1, 2])
def test_the_keepers_word_is_passed_on_repeated_and_makes_one_that_it_lacked_report_twice(hops):
    keeper, party = Party(0), Party(1, hops)
    assert keeper.until(NEVER) == [(70, SETTLED)]
    party.hear(60, SETTLED, keeper.frame, same_keeper=False)
    party.hear(71, SETTLED, keeper.frame)
    assert party.gathering.is_over(72) == (hops == 1)
    party.hear(100, ASK_SETTLED, b"")
    assert party.until(NEVER) == [(53, HEARD), *[(74, SETTLED)] * (hops - 1), (103, SETTLED)]
    reports = []
    for _ in range(8):
        party.open(1)
        reports.append([ms for ms, _ in party.until(70)])
    assert reports == [[53, 63]] * 7 + [[53]]
