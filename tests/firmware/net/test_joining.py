"""Which of two schedules gives way, and the greetings by which it does."""

import itertools
import random
import struct
from types import SimpleNamespace

import pytest

from mote.net import frames
from mote.net.joining import ANYONE, Joining
from mote.net.schedule import Schedule
from mote.ticks import TICKS_MASK, ticks_diff

PERIOD_MS = 1000


def schedule_of(era, age_ms, first_step):
    """As it stands at the time 0."""
    schedule = Schedule(PERIOD_MS)
    steps, phase_ms = divmod(age_ms, PERIOD_MS)
    schedule.set(era, (first_step + steps) & TICKS_MASK, -phase_ms & TICKS_MASK)
    return schedule


def gives_way(own, other):
    lead_ms = ticks_diff(other.step, own.step) * PERIOD_MS + other.phase_ms(0) - own.phase_ms(0)
    heard = SimpleNamespace(era=other.era, step=other.step, lead_ms=lead_ms)
    return Joining(own, heard, None).outranked()


@pytest.mark.parametrize("first_step", [0, TICKS_MASK - 15])
@pytest.mark.parametrize("spread_ms", [500, 50_000])
def test_schedules_stand_in_one_order_so_that_none_can_chase_another(first_step, spread_ms):
    dice = random.Random(0)
    eras = dice.sample(range(1, 2**30), 40)
    schedules = [schedule_of(era, 15_800 + dice.randrange(spread_ms), first_step) for era in eras]
    losses = [sum(gives_way(own, other) for other in schedules) for own in schedules]
    assert sorted(losses) == list(range(40))


def test_a_schedule_that_is_16_steps_older_wins_whatever_its_era():
    for age_ms, eras in itertools.product(range(0, 40_000, 250), [(1, 2), (2, 1)]):
        young, old = schedule_of(eras[0], age_ms, 0), schedule_of(eras[1], age_ms + 16_000, 0)
        assert gives_way(young, old) and not gives_way(old, young)


def test_halves_of_one_era_that_drifted_apart_follow_the_one_ahead():
    behind, ahead = schedule_of(7, 5000, 0), schedule_of(7, 5400, 0)
    assert gives_way(behind, ahead) and not gives_way(ahead, behind)


class Greeter:
    """Joining, on a link that keeps what is sent. The last frame heard was from node 3."""

    def __init__(self, era=0):
        self.schedule, self.sent, self.distrusts = schedule_of(era, 0, 0), [], []
        self.link = SimpleNamespace(
            out=bytearray(frames.MAX_FRAME), send=self._send, sender=3, era=9, step=70, phase_ms=40,
            timely=0, distrust_this_step=lambda: self.distrusts.append(self.schedule.step),
        )  # fmt: skip
        numbers = itertools.count(0x105)
        self.joining = Joining(
            self.schedule, self.link, lambda n: next(numbers).to_bytes(n, "little")
        )

    def _send(self, kind, end):
        self.sent.append((kind, *struct.unpack("<IH", self.link.out[frames.BODY : end])))

    def ask(self):
        self.joining.ask(3, 1000)
        assert self.joining.send_hello(1000) == 5 and not self.sent  # by the number's last bits
        assert self.joining.send_hello(1005) == 0
        assert self.sent == [(frames.HELLO, 0x105, 3)] and self.joining.whom == -1


def greeting(number, whom):
    frame = bytearray(frames.BODY) + struct.pack("<IH", number, whom)
    return frame, len(frame)


def test_a_welcome_that_repeats_the_number_gives_the_time_once():
    node = Greeter()
    node.ask()
    node.joining.on_step(1050)  # a step may begin meanwhile
    node.joining.ask(1, 1060)  # too soon to replace the number
    assert node.joining.accept(*greeting(0x105, 0), 1100)
    assert (node.schedule.era, node.schedule.step, node.schedule.phase_ms(1100)) == (9, 70, 40)
    assert node.distrusts == [70]
    node.joining.adrift = True
    assert not node.joining.accept(*greeting(0x105, 0), 1110)


@pytest.mark.parametrize("number, at_ms", [(0x106, 1100), (0x105, 1255)])
def test_a_welcome_with_another_number_or_after_a_quarter_second_is_not_believed(number, at_ms):
    node = Greeter()
    node.ask()
    assert not node.joining.accept(*greeting(number, 0), at_ms) and node.schedule.era == 0
    assert node.joining.whom == (3 if at_ms > 1250 else -1)  # it asks again, after a pause


def test_an_unanswered_number_is_not_good_again_when_the_clock_wraps():
    node = Greeter()
    node.ask()
    node.joining.on_step(2000)
    assert not node.joining.accept(*greeting(0x105, 0), 1100)


def test_a_hello_is_answered_once_by_whom_it_names_and_only_so_many_in_a_step():
    node = Greeter(era=5)
    for number, whom, own_id in [(1, 2, 2), (1, 2, 2), (2, 1, 2), (3, ANYONE, 2), (4, 1, ANYONE)]:
        node.joining.answer(*greeting(number, whom), own_id)
    assert node.sent == [(frames.WELCOME, number, 3) for number in (1, 3, 4)]
    for steps in (1, 2):
        for number in range(100 * steps, 100 * steps + 50):
            node.joining.answer(*greeting(number, 2), 2)
        assert len(node.sent) == 32 * steps
        node.joining.on_step(0)
