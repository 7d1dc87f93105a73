"""Gather, commit, repair: how synchronized filters agree on a step's readings.

Each node reports what it knows, the farthest from the keeper first, and merges the reports that
were made with the same filter state as its own. The keeper then commits the step. If it heard of a
node that is out of step, it sends a keyframe instead, from which all redraw.

State      On                                           Next
GATHERING  the time to report, or to ask for a commit   GATHERING
           the time to commit, as the keeper            COMMITTED
           a commit, if others may depend on us for it  RELAYING
           a commit, otherwise                          COMMITTED
           the end of the rounds                        UNCOMMITTED: out of step, on what it knows
RELAYING   its slot, or the end of the rounds           COMMITTED
COMMITTED  an ASK, which it answers in its slot         COMMITTED
any        the next step                                GATHERING
"""

from micropython import const

from mote.exchanges import ASK, COMMIT, KEYFRAME, REPORT
from mote.filter.gaussians import gaussian_bytes, get_gaussian, put_gaussian
from mote.net import frames
from mote.net.fields import get_uint, put_uint
from mote.net.schedule import NEVER

if False:  # types only
    from collections.abc import Callable

    from mote.config import Config
    from mote.exchanges.interface import Node, SynchronizedTracker

GATHERING = const(0)
_RELAYING = const(1)
_COMMITTED = const(2)
_UNCOMMITTED = const(3)

_DIGEST = const(4)
_WARY_STEPS = const(8)


class CommitRounds:
    kept = "tracker _digest"

    def __init__(self, config: "Config", node: "Node", tracker: "SynchronizedTracker") -> None:
        self.due_ms = NEVER
        self._node = node
        self.tracker = tracker
        self._belief, self.levels = tracker.belief, tracker.belief.levels
        timeline = config["timeline"]
        self._gather_ms, self._round_ms = timeline["gather_ms"], timeline["round_ms"]
        self._commit_ms, self._repair_ms = timeline["commit_ms"], timeline["repair_ms"]
        self._finish_ms, self._multi_hop = timeline["finish_ms"], timeline["hops"] > 1
        self._slot_ms, self._work_ms = config["slot_ms"], timeline.get("work_ms", 0)
        # A keyframe: the readings heard, a seed, the streaks, the Gaussian and the levels.
        self.keyframe_bytes = 2 + _DIGEST + gaussian_bytes(self._belief.motion.states)
        self.keyframe_bytes += self.levels.size_bytes
        self._calls = bool(config["quotas"])  # whether a commit names B nodes to wake
        # The step's commit or keyframe, laid out as in a frame, to be passed on or repeated.
        self._held = bytearray(frames.MAX_FRAME)
        self._held_view = memoryview(self._held)
        self._held_kind = self._held_end = 0
        self._state, self._wants_keyframe = _UNCOMMITTED, False
        self._inputs: "Callable[[], bytes] | None" = getattr(tracker, "inputs", None)
        self._wary_steps = 0  # for which we report twice, since a commit lacked something
        self._report_at = self._ask_at = NEVER  # these count only while GATHERING
        self._repeat_at = NEVER  # when to send what is held
        self._predict()
        self.prepare()

    def prepare(self) -> None:
        self.tracker.prepare()

    def open(self) -> None:
        """A step's readings have just closed."""
        depth = self._node.members.depth
        self._state, self._held_kind = GATHERING, 0
        # The particles are too many for a journal, so its state is a keyframe.
        journal = self._node.journal
        self._wants_keyframe = bool(journal and self._inputs and journal.wants_state)
        self._wary_steps = max(self._wary_steps - 1, 0)
        self.tracker.clear()
        # The last round is kept for second tries.
        turn_ms = self._commit_ms - self._work_ms - (max(depth, 1) + 1) * self._round_ms
        self._report_at = max(turn_ms, self._gather_ms) + self._slot_ms
        if self._node.members.keeps_time and not self._node.members.just_claimed:
            self._report_at = NEVER
        hops = depth if depth * self._round_ms < self._finish_ms - self._repair_ms else 1
        self._ask_at = self._repair_ms + max(hops - 1, 0) * self._round_ms + self._slot_ms
        self._repeat_at = NEVER
        self._plan()

    def close(self) -> None:
        if self._state in (GATHERING, _RELAYING):
            self._settle()

    def on_reading(self, sensor: int, reading: int, ours: bool) -> None:
        if self._state == GATHERING and not self._node.warming:
            self.tracker.take_reading(sensor, reading, ours)

    def on_frame(
        self, kind: int, frame: bytearray, end: int, same_keeper: bool, phase_ms: int
    ) -> bool:
        """`same_keeper`: the sender follows our keeper. Returns False for a malformed frame."""
        if kind == REPORT:
            return self._merge(frame, end, same_keeper)
        if kind == ASK and same_keeper and self._state in (_RELAYING, _COMMITTED):
            self._repeat_at = min(self._repeat_at, phase_ms + self._slot_ms)
        elif kind >= COMMIT and same_keeper and self._state == GATHERING:
            if not self._hold(kind, frame, end):
                return False
            self._state = _RELAYING
            if self._multi_hop or self._node.members.has_downstream:
                self._repeat_at = phase_ms + self._slot_ms  # first, since settling takes a while
            else:
                self._settle()
        self._plan()
        return True

    def on_time(self, phase_ms: int) -> None:
        if self._state == GATHERING:
            if phase_ms >= self._report_at:
                self._report()
                again_ms = self._commit_ms - (self._work_ms >> 1) - self._round_ms + self._slot_ms
                self._report_at = again_ms if self._wary_steps and again_ms > phase_ms else NEVER
            if self._node.members.keeps_time and phase_ms >= self._commit_ms:
                self._commit()
            elif phase_ms >= self._finish_ms:
                self._settle()
            elif phase_ms >= self._ask_at:
                self._node.send(ASK, frames.MESH_BODY)
                self._ask_at = phase_ms + 2 * self._round_ms
        elif phase_ms >= self._repeat_at:
            self._repeat_at = NEVER
            self._send_held()
            self.close()
        elif phase_ms >= self._finish_ms:
            self.close()
        self._plan()

    def write_keyframe(self, frame: bytearray) -> int:
        """Weigh, and sum up the result. Returns the end."""
        belief, states = self._belief, self._belief.motion.states
        frame[0] = self._weigh()
        belief.estimate(states)
        at = put_uint(frame, 1, self._state_digest(), _DIGEST)
        frame[at] = belief.streaks
        return self.levels.write(frame, put_gaussian(frame, at + 1, belief.gaussian, states))

    def read_keyframe(self, frame: bytearray, at: int) -> int:
        """Redraw every particle from it. Returns how many sensors were heard."""
        belief, states = self._belief, self._belief.motion.states
        self._node.count("keyframes")
        if self._node.journal and self._inputs:
            self._node.journal.note(bytes(frame[at : at + self.keyframe_bytes]), b"")
        belief.cloud.seed(get_uint(frame, at + 1, _DIGEST))
        belief.take_streaks(frame[at + 1 + _DIGEST])
        self.levels.read(frame, get_gaussian(frame, at + 2 + _DIGEST, belief.gaussian, states))
        belief.motion.draw(belief.gaussian)
        if belief.sensors.shadows:
            belief.sensors.shadows.forget()
        return frame[at]

    def _weigh(self) -> int:
        if self._node.journal and self._inputs:
            self._node.journal.note(b"", self._inputs())
        return self.tracker.weigh()

    def _state_digest(self) -> int:
        return self._belief.cloud.digest(self.levels.digest(self._belief.streaks))

    def _plan(self) -> None:
        if self._state == GATHERING:
            last_ms = self._commit_ms if self._node.members.keeps_time else self._finish_ms
            self.due_ms = min(self._report_at, self._ask_at, last_ms)
        elif self._state == _RELAYING:
            self.due_ms = min(self._repeat_at, self._finish_ms)
        else:
            self.due_ms = self._repeat_at

    def _report(self) -> None:
        out = self._node.link.out
        out[frames.MESH_BODY] = self._wants_keyframe
        at = put_uint(out, frames.MESH_BODY + 1, self._digest, _DIGEST)
        self._node.send(REPORT, self.tracker.write(out, at))
        self._node.hold_to(self._commit_ms)

    def _merge(self, frame: bytearray, end: int, same_keeper: bool) -> bool:
        at = frames.MESH_BODY + 1
        if end < at + _DIGEST:
            return False
        if self._state != GATHERING:
            return True
        agrees = get_uint(frame, at, _DIGEST) == self._digest
        if agrees and not self.tracker.merge(frame, at + _DIGEST, end):
            return False
        if same_keeper and (frame[frames.MESH_BODY] or not agrees):
            self._wants_keyframe = True
        self._plan()
        return True

    def _hold(self, kind: int, frame: bytearray, end: int) -> bool:
        """Keep a commit or keyframe, and take its indices if they are for our codebooks."""
        at = frames.MESH_BODY + 1 + 2 * frame[frames.MESH_BODY]
        if kind == KEYFRAME:
            if end != at + self.keyframe_bytes:
                return False
        elif kind != COMMIT or end < at + _DIGEST:
            return False
        elif get_uint(frame, at, _DIGEST) == self._digest:
            lacking = self.tracker.adopt(frame, at + _DIGEST, end)
            if lacking < 0:
                return False
            if lacking:
                self._wary_steps = _WARY_STEPS * self._node.targets
        self._held[:end] = memoryview(frame)[:end]
        self._held_kind, self._held_end = kind, end
        return True

    def _commit(self) -> None:
        """As the keeper: settle the step, and say how, and whom the prediction wakes."""
        node, held = self._node, self._held
        self._state = _COMMITTED
        self.tracker.decide()
        # The body is drafted in `held`, since the list that goes before it is not yet known.
        if self._wants_keyframe and not node.warming:
            self._held_kind = KEYFRAME
            size = self.write_keyframe(held)
        else:
            self._held_kind = COMMIT
            size = self.tracker.write(held, put_uint(held, 0, self._digest, _DIGEST))
        if not self._calls:  # then the others need not wait while we filter
            self._announce(size)
        if self._held_kind == KEYFRAME:
            heard = self.read_keyframe(held, 0 if self._calls else frames.MESH_BODY + 1)
        else:
            heard = self._update()
        self._publish_and_predict(heard, True)
        if self._calls:
            self._announce(size)
        if not node.warming:
            self.tracker.prepare()

    def _announce(self, size: int) -> None:
        node = self._node
        out = node.link.out
        at = self.tracker.roster.write_call(out, frames.MESH_BODY)
        end = self._held_end = at + size
        out[at:end] = self._held_view[:size]
        self._held[:end] = node.link.out_view[:end]
        node.send(self._held_kind, end)
        node.hold_to(self._finish_ms)

    def _settle(self) -> None:
        """As any other node: apply what we hold, or failing that what we know."""
        held = self._held
        at = frames.MESH_BODY + 1 + 2 * held[frames.MESH_BODY]
        self._state = _COMMITTED if self._state == _RELAYING else _UNCOMMITTED
        if self._held_kind == KEYFRAME:
            heard, in_step = self.read_keyframe(held, at), True
        else:
            in_step = self._state == _COMMITTED and get_uint(held, at, _DIGEST) == self._digest
            heard = self._update()
        if not in_step:
            self._wary_steps = _WARY_STEPS * self._node.targets
        self._publish_and_predict(heard, in_step)
        if not self._node.warming:
            self.tracker.prepare()

    def _update(self) -> int:
        if self._node.warming:
            return 0
        heard = self._weigh()
        self._belief.estimate(2)
        self._belief.renew()
        return heard

    def _publish_and_predict(self, heard: int, in_step: bool) -> None:
        if not self._node.warming:
            self._predict()
        self._node.publish(self._belief.gaussian, heard, in_step, self._digest)

    def _predict(self) -> None:
        self._belief.predict()
        self.tracker.roster.choose_for(self._belief)
        self._digest = self._state_digest()

    def _send_held(self) -> None:
        self._node.link.out[: self._held_end] = self._held_view[: self._held_end]
        self._node.send(self._held_kind, self._held_end)
