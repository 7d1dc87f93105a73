"""A tag that starts its radio once in each of its turns, for one beacon.

A start costs more than all else, so it does not wake to listen for the time. Every few turns it
asks for that instead, with a HELLO straight after the beacon. The WELCOME also tells whether a
computer is calling. While nobody answers, it wakes less often. mote/board/sleep.py does the rest.

To hear more, a subclass clears `skips_steps`, calls `listen_between` after `on_time`, and `wants`
the A nodes' frames.
"""

from micropython import const

from mote.net import frames
from mote.net.joining import ANYONE
from mote.net.schedule import NEVER
from mote.nodes.follower import Follower
from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from typing import Any

    from mote.config import Config

ANSWER_MS = const(60)  # an A node may be in the middle of its filter's work
# Nobody answers a tag whose config is old, so now and then it stays for an update's probe.
PROBE_MS = const(300)
PROBE_EVERY_MS = const(15000)
CLOCK_ERROR = const(100)  # one part in this many, while it sleeps
_MOST_MISSES = const(6)  # questions in a row without an answer; then the room is lost
_USUAL_START_MS = const(60)
_SCATTER_MS = const(16)  # by which Joining may put a HELLO off

_RESTING = const(0)
_STARTING = const(1)  # the radio
_ASKING = const(2)


class SleepingTag(Follower):
    skips_steps = True  # whether it may sleep across the end of one

    def __init__(self, config: "Config", *wiring: "Any") -> None:
        super().__init__(config, *wiring)
        self._plan = config["sleep"]
        self._target = config.get("target", 0)
        # A frame may be twice as late as early, so the middle of what is timely lies behind.
        self._lag_ms = self.schedule.slack_ms >> 1
        self._state, self._due_ms = _RESTING, self.now_ms
        self._start_ms = _USUAL_START_MS  # of the radio, as measured
        self._timed_ms = self._probed_ms = self.now_ms  # when it last got the time; last stayed
        self._turns_left = self._misses = 0  # the first until it asks
        self._whom = ANYONE

    @property
    def lost(self) -> bool:
        return self._misses >= _MOST_MISSES

    def wants(self, kind: int) -> bool:
        return kind == frames.WELCOME and self._state == _ASKING

    def on_step(self) -> None:
        pass

    note_late = on_step  # it sleeps through steps on purpose

    def on_new(self, kind: int, frame: bytearray, end: int) -> bool:
        if kind >= frames.BEAT and not self.joining.adrift:
            self.schedule.follow(self.link.lead_ms - self._lag_ms, True)
            self._note_time()
        return True

    def act(self) -> int:
        phase_ms = self.schedule.phase_ms(self.now_ms)
        return max(self.on_time(phase_ms) - phase_ms, 0)

    def on_time(self, phase_ms: int) -> int:
        if ticks_diff(self.now_ms, self._due_ms) >= 0:
            if self._state == _RESTING:  # a frame is stamped as it is sent, so not before the start
                self._state, self._due_ms = _STARTING, self.now_ms
            elif self._state == _STARTING:
                self._send()
            else:
                self._misses, self._whom = min(self._misses + 1, _MOST_MISSES), ANYONE
                self._rest()
        self.idle = self._state == _RESTING
        self.radio_due_ms = NEVER if self.idle else 0
        self._wake_at = NEVER if self.skips_steps else self.schedule.period_ms
        return min(self._wake_at, phase_ms + ticks_diff(self._due_ms, self.now_ms))

    def listen_between(self, phase_ms: int, from_ms: int, until_ms: int) -> None:
        if self.schedule.era and not self.lost:
            doubt_ms = ticks_diff(self.now_ms, self._timed_ms) // CLOCK_ERROR
            from_ms, until_ms = from_ms - self._lag_ms, until_ms - self._lag_ms
            super().listen_between(phase_ms, from_ms - doubt_ms, until_ms + doubt_ms)

    def _send(self) -> None:
        schedule, joining, now_ms = self.schedule, self.joining, self.now_ms
        taken_ms = min(ticks_diff(now_ms, self._due_ms), schedule.period_ms * self.targets >> 1)
        self._start_ms = max(taken_ms, (3 * self._start_ms + taken_ms) >> 2)
        if schedule.era and schedule.step % self.targets == self._target:
            self.link.send(frames.BEACON, frames.BODY)
        if self._turns_left > 1:
            self._turns_left -= 1
            self._rest()
            return
        joining.adrift, joining.whom = True, -1
        joining.ask(self._whom, ticks_add(now_ms, -_SCATTER_MS))  # its turn is its own
        joining.send_hello(now_ms)
        listen_ms = ANSWER_MS
        if self.lost and abs(ticks_diff(now_ms, self._probed_ms)) >= PROBE_EVERY_MS:
            listen_ms, self._probed_ms = PROBE_MS, now_ms
        self._state, self._due_ms = _ASKING, ticks_add(now_ms, listen_ms)

    def _on_greeting(self, kind: int, frame: bytearray, end: int, arrival_ms: int) -> None:
        self.link.timely = 0  # else Joining would leave a clock that is nearly right as it is
        if kind == frames.WELCOME and self.joining.accept(frame, end, arrival_ms):
            self.schedule.follow(-self._lag_ms, True)
            self.joining.adrift, self._whom = False, self.link.sender
            self._note_time()
            self._rest()

    def _note_time(self) -> None:
        self._timed_ms, self._misses, self._turns_left = self.now_ms, 0, self._plan["ask_turns"]

    def _rest(self) -> None:
        """Until it is time to start the radio for its next beacon."""
        schedule = self.schedule
        round_ms = schedule.period_ms * self.targets
        turn_ms = (self._target - schedule.step) % self.targets * schedule.period_ms
        start_ms = turn_ms + self._plan["beacon_ms"] - self._start_ms
        wait_ms = (start_ms - schedule.phase_ms(self.now_ms)) % round_ms
        if self.lost:
            wait_ms += (self._plan["search_turns"] - 1) * round_ms
        self._state, self._due_ms = _RESTING, ticks_add(self.now_ms, wait_ms)
