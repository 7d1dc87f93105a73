"""Consensus in rounds: every A node ends a step holding the merge of what all of them hold.

In a round each node has one slot. It uses it when

NEWS    what it holds has changed, so all agree within as many rounds as the graph's diameter;
ANSWER  a neighbour has shown that it lacks something;
RETRY   two rounds after it spoke, a neighbour has still not been heard to hold the same;
CHECK   news has had time to arrive and none has. Only a digest is sent.

Without loss, and among nodes that began the step alike, there is no answer and no retry.
"""

from micropython import const

from mote.net import frames
from mote.net.fields import get_uint, put_uint
from mote.net.schedule import NEVER

if False:  # types only
    from mote.config import Config
    from mote.exchanges.interface import Node
    from mote.trackers.flow.interface import ConsensusTracker

# Kinds of frame.
BELIEF = const(11)  # a record (belief.py); in `flow`, then three bytes of objectors
READINGS = const(12)  # the digest of the belief that they are meant for, then entries (entries.py)
CHECK = const(13)  # the digest of all that the node holds

# What a merge found: MALFORMED, or any of the other two.
MALFORMED = const(-1)
CHANGED = const(1)  # we hold something new
LACKING = const(2)  # the sender does not hold what we now do

_RETRIES = const(3)


class Consensus:
    kept = "tracker"

    def __init__(self, config: "Config", node: "Node", tracker: "ConsensusTracker") -> None:
        self.due_ms = NEVER
        self._node = node
        self.tracker, self.levels = tracker, tracker.belief.levels
        timeline = config["timeline"]
        self._round_ms = timeline["round_ms"]
        self._gather_ms = timeline["gather_ms"]
        self._first_slot_ms = self._gather_ms + config["slot_ms"]
        self._crossing_ms = timeline["hops"] * self._round_ms
        self._check_ms = self._first_slot_ms + timeline.get("work_ms", 0) + self._crossing_ms
        self._settle_ms, self._call_ms = timeline["finish_ms"], NEVER
        if config["quotas"]:  # leave time to filter, and a round to wake the B nodes
            self._settle_ms -= self._round_ms + timeline["repair_ms"] - timeline["commit_ms"]
            self._call_ms = timeline["finish_ms"] - self._round_ms + config["slot_ms"]
        self._neighbours = Neighbours(config["a_nodes"])
        self._open = self._started = self._has_news = self._owes = False
        self._send_at = self._call_at = NEVER
        self._sent_ms = self._retries = 0

    def open(self) -> None:
        self._open, self._started, self._has_news, self._owes = True, False, False, False
        self._send_at, self._call_at = self._check_ms, self._call_ms
        self._sent_ms, self._retries = -1, _RETRIES
        self._neighbours.on_step()
        self.tracker.clear()
        self._plan()

    def close(self) -> None:
        if self._open:
            self._start()
            self._settle()

    def on_reading(self, sensor: int, reading: int, ours: bool) -> None:
        tracker = self.tracker
        if not self._started and not self._node.warming and tracker.roster.slot_of(sensor) >= 0:
            tracker.take_reading(sensor, reading, ours)

    def on_frame(
        self, kind: int, frame: bytearray, end: int, same_keeper: bool, phase_ms: int
    ) -> bool:
        """Beliefs mean the same under any keeper, so `same_keeper` does not matter."""
        at = frames.MESH_BODY
        if kind == frames.CALL:
            return end > at and end == at + 1 + 2 * frame[at]
        if not self._open:
            return True
        if kind != CHECK:
            found = self.tracker.merge(kind, frame, end)
        elif end == at + 4:
            found = 0 if get_uint(frame, at, 4) == self.tracker.digest() else LACKING
        else:
            found = MALFORMED
        if found == MALFORMED:
            return False
        if found:
            self._speak_up(found, phase_ms)
        self._neighbours.note(self._node.link.sender, not found & LACKING)
        self._plan()
        return True

    def on_time(self, phase_ms: int) -> None:
        if self._open:
            self._start()
            if phase_ms >= self._settle_ms:
                self._settle()
            elif phase_ms >= self._send_at:
                self._use_slot(phase_ms)
        if phase_ms >= self._call_at:
            self._call_at = NEVER
            node = self._node
            node.send(frames.CALL, self.tracker.roster.write_call(node.link.out, frames.MESH_BODY))
        self._plan()

    def _plan(self) -> None:
        if not self._open:
            self.due_ms = self._call_at
        else:
            self.due_ms = min(self._send_at, self._settle_ms) if self._started else self._gather_ms

    def _start(self) -> None:
        """The readings are in."""
        if not self._started:
            self._started, before = True, self.tracker.digest()
            if self.tracker.start():  # a faster neighbour may have told us better already
                self._speak_up(LACKING if self.tracker.digest() == before else CHANGED, 0)
                self._node.hold_to(self._settle_ms - self._crossing_ms)

    def _speak_up(self, found: int, phase_ms: int) -> None:
        """Take our next slot."""
        if found & CHANGED:
            self._neighbours.forget_agreement()
            self._retries = _RETRIES
        self._has_news = self._owes = True
        wait_ms = max(phase_ms, self._sent_ms + 1, self._first_slot_ms) - self._first_slot_ms
        rounds = (wait_ms + self._round_ms - 1) // self._round_ms
        self._send_at = min(self._send_at, self._first_slot_ms + rounds * self._round_ms)

    def _use_slot(self, phase_ms: int) -> None:
        node, slot_ms = self._node, self._send_at
        self._send_at = NEVER
        if self._sent_ms >= 0 and not self._owes:
            if self._neighbours.all_agree() or not self._retries:
                return
            self._retries -= 1
            node.count("retries")
        if self._has_news:
            self.tracker.tell(node)
        else:
            node.send(CHECK, put_uint(node.link.out, frames.MESH_BODY, self.tracker.digest(), 4))
        self._owes, self._sent_ms = False, phase_ms
        self._send_at = phase_ms - (phase_ms - slot_ms) % self._round_ms + 2 * self._round_ms

    def _settle(self) -> None:
        node, tracker = self._node, self.tracker
        belief = tracker.belief
        self._open = False
        in_step = self._neighbours.vouch()
        if node.warming:
            node.publish(belief.gaussian, 0, in_step, tracker.digest())
            return
        if node.journal:
            node.journal.note(tracker.state(node.journal.wants_state > 0), tracker.inputs())
        times_lost = belief.times_lost
        heard = tracker.settle()
        node.publish(belief.gaussian, heard, in_step, tracker.settled_digest)
        tracker.predict()
        if belief.times_lost != times_lost:
            node.count("searches")


class Neighbours:
    """Which A nodes were heard in this step, and which of them to hold what we do."""

    def __init__(self, a_nodes: int) -> None:
        self._nobody = bytearray(a_nodes)
        self._heard = bytearray(a_nodes)
        self._agrees = bytearray(a_nodes)
        self._heard_count = self._agree_count = self._last_count = self._usual_count = 0

    def on_step(self) -> None:
        self._usual_count = max(self._heard_count, self._last_count)
        self._last_count, self._heard_count = self._heard_count, 0
        self._heard[:] = self._nobody
        self.forget_agreement()

    def forget_agreement(self) -> None:
        self._agrees[:] = self._nobody
        self._agree_count = 0

    def note(self, sender: int, agrees: bool) -> None:
        self._heard_count += 1 - self._heard[sender]
        self._agree_count += agrees - self._agrees[sender]
        self._heard[sender], self._agrees[sender] = 1, agrees

    def all_agree(self) -> bool:
        return self._agree_count >= max(self._heard_count, self._usual_count)

    def vouch(self) -> bool:
        """Whether at least half of the usual neighbours were heard to agree."""
        return 2 * self._agree_count >= max(self._heard_count, self._usual_count)
