"""How a node learns the network's time, and how two networks become one.

A frame from another schedule may be a recording, so it only prompts a HELLO with a random
number. A WELCOME that repeats the number must be new, and its time can be believed.
"""

from micropython import const

from mote.net import frames
from mote.net.fields import get_uint, put_uint
from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from collections.abc import Callable

    from mote.net.link import Link
    from mote.net.schedule import Schedule

ANYONE = const(0xFFFF)
_END = frames.BODY + 6  # of both kinds: the number, then the node that the frame is for
_ANSWER_WITHIN_MS = const(250)
_ANSWERS_PER_STEP = const(32)
_SCATTER_MS = const(16)
_REMEMBERED = const(32)
_AGE_BLOCK = const(15)  # a mask; long enough for a large, lossy field to merge within one block


class Joining:
    def __init__(
        self,
        schedule: "Schedule",
        link: "Link",
        entropy: "Callable[[int], bytes]",
        targets: int = 1,
    ) -> None:
        self._schedule = schedule
        self._link = link
        self._entropy = entropy
        self.adrift = False  # no A node keeps our schedule any more, so any other is better
        self._number = 0  # of the HELLO that awaits an answer
        self.whom = -1  # the node for which a HELLO waits to be sent
        self._asked_ms = 0
        self._answered: list[int] = []
        # Longer than an A node takes to answer all. Or each new HELLO would void the answer that
        # is on its way, and the questions would never end.
        self._pause_ms = min(schedule.period_ms * targets >> 2, _ANSWER_WITHIN_MS)
        self.scatter_ms = min(self._pause_ms, _SCATTER_MS)
        self._answers_left = _ANSWERS_PER_STEP

    def random_number(self) -> int:
        """In [1, 2^30)."""
        return get_uint(bytearray(self._entropy(4)), 0, 4) or 1

    def on_step(self, now_ms: int) -> None:
        self._answers_left = _ANSWERS_PER_STEP
        if self.whom < 0 and not self._awaiting(now_ms, _ANSWER_WITHIN_MS):
            self._number = 0

    def ask(self, whom: int, now_ms: int) -> None:
        """Name a node where one is known: if all answered, a dense network would jam itself."""
        if self.whom < 0 and not self._awaiting(now_ms, self._pause_ms):
            self._number, self.whom = self.random_number(), whom
            # At once, it would collide in every step with a hidden node's reply to the same frame.
            self._asked_ms = ticks_add(now_ms, self._number % self.scatter_ms)

    def send_hello(self, now_ms: int) -> int:
        """Call while `whom` is not -1. Returns the ms to wait before calling again, or 0."""
        wait_ms = ticks_diff(self._asked_ms, now_ms)
        if wait_ms > 0:
            return wait_ms
        self._send(frames.HELLO, self._number, self.whom)
        self.whom = -1
        return 0

    def answer(self, frame: bytearray, end: int, own_id: int) -> None:
        """Answer a HELLO once, even a timely one: a node that lags may find us untimely.

        A relay gives ANYONE as its id, since it is heard in the name of others.
        """
        if end != _END or not self._answers_left:
            return
        if own_id != ANYONE and get_uint(frame, frames.BODY + 4, 2) not in (own_id, ANYONE):
            return
        number = get_uint(frame, frames.BODY, 4)
        if number not in self._answered:
            self._answers_left -= 1
            self._answered.append(number)
            del self._answered[:-_REMEMBERED]
            self._send(frames.WELCOME, number, self._link.sender)

    def outranked(self) -> bool:
        """Whether the last frame's schedule should replace ours: the older one wins.

        Age counts in blocks of 16 steps, and within a block the higher era wins. A margin of
        time instead would let three schedules outrank each other in a circle, and never settle.
        """
        schedule, link = self._schedule, self._link
        if not schedule.era or self.adrift:
            return True
        if link.era == schedule.era:
            return link.lead_ms > schedule.slack_ms
        older_by = ticks_diff(link.step | _AGE_BLOCK, schedule.step | _AGE_BLOCK)
        return (older_by or link.era - schedule.era) > 0

    def accept(self, frame: bytearray, end: int, arrival_ms: int) -> bool:
        """Take the time from a WELCOME, if it answers our HELLO and outranks us."""
        link = self._link
        if end != _END or not link.era or link.timely or not self.outranked():
            return False
        answers_us = get_uint(frame, frames.BODY, 4) == self._number
        if not (answers_us and self._awaiting(arrival_ms, _ANSWER_WITHIN_MS)):
            self.ask(link.sender, arrival_ms)
            return False
        self._number, self.whom = 0, -1
        self._schedule.set(link.era, link.step, ticks_add(arrival_ms, -link.phase_ms))
        link.distrust_this_step()
        return True

    def _awaiting(self, now_ms: int, within_ms: int) -> bool:
        return self._number != 0 and abs(ticks_diff(now_ms, self._asked_ms)) < within_ms

    def _send(self, kind: int, number: int, whom: int) -> None:
        out = self._link.out
        self._link.send(kind, put_uint(out, put_uint(out, frames.BODY, number, 4), whom, 2))
