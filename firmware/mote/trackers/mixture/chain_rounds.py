"""One step of a travelling belief, and how there comes to be exactly one.

CHAIN    From gather_ms, the holder starts a chain of hand-overs (handover.py).
SPREAD   From commit_ms, the chain's last node spreads its estimate (bulletin.py). If there
         were two chains, the better estimate wins, and its node alone is the next holder.
FINISH   At finish_ms all publish it. A node without one publishes what it knew in the chain, or
         else its last estimate, one step on.

After a step without an estimate, the nodes nearest the last one are heirs; after two, all are. So
is a node in a field that detects the target while the chain does not. Heirs start a chain in turn,
from their last estimate or from their surroundings, unless they overhear one.
"""

from micropython import const

from mote.exchanges import ASK
from mote.filter import roster_of
from mote.net import frames
from mote.net.schedule import NEVER
from mote.trackers.mixture.bulletin import ESTIMATE, Bulletin
from mote.trackers.mixture.handover import ACK, QUERY, HandOver
from mote.units import FACTOR, new_gaussian

if False:  # types only
    from array import array

    from mote.config import Config
    from mote.exchanges.interface import Node
    from mote.trackers.mixture.interface import TravellingTracker

_FIRST_HEIRS = const(4)
_SEARCH_AFTER = const(2)  # steps in which no node of the chain detected the target


class ChainRounds:
    kept = "_tracker holds _latest _streaks _unseen _predicted _era _silent_steps"

    def __init__(self, config: "Config", node: "Node", tracker: "TravellingTracker") -> None:
        self.due_ms = NEVER
        self.holds = False  # whether this node is to start the next chain
        self._node = node
        self._tracker, self.levels = tracker, tracker.belief.levels
        self._states = tracker.mixture.states
        self._roster = roster_of(config)
        self._chain = HandOver(config, node, tracker, self._post)
        self._bulletin = Bulletin(config, node, self._states, self.levels)
        timeline = config["timeline"]
        self._gather_ms, self._finish_ms = timeline["gather_ms"], timeline["finish_ms"]
        self._heirs_ms = (timeline["commit_ms"] - self._gather_ms) // 2 + 1  # all start within it
        self._slot_ms = config["slot_ms"]
        self._searches = self._chain.length < config["a_nodes"] and not config["published"]
        self._start = config["motion"]["start"]
        self._latest = new_gaussian()  # the last estimate, with its streaks and unseen steps
        self._streaks, self._unseen = tracker.belief.streaks, 0
        tracker.belief.estimate(self._states)
        self._latest[:] = tracker.belief.gaussian
        tracker.belief.predict()
        self._predicted = True  # whether the particles are `_latest`, one step on
        self._era = self._silent_steps = 0
        self._start_at = NEVER
        self._unpublished = self._concluded = False

    def open(self) -> None:
        node, chain = self._node, self._chain
        if node.schedule.era != self._era:  # the network that we joined has its own holder
            self._era, self.holds, self._silent_steps = node.schedule.era, False, 0
        self._unpublished, self._concluded = True, False
        self._tracker.own.count = 0
        self.levels.clear()
        chain.open()
        chain.candidates.on_step()
        self._bulletin.open()
        self._start_at = NEVER if node.warming else self._turn_ms()
        if node.warming and chain.candidates.own_rank(self._start, 1) == 0:
            self._post_estimate(self._latest)
        self._plan()

    def close(self) -> None:
        if self._unpublished:
            self._publish()
        elif self._silent_steps and self._bulletin.holder >= 0:
            self._adopt()  # too late to publish, but in time for the next step
        self.holds = self._concluded and self._bulletin.holder == self._node.id

    def on_reading(self, sensor: int, reading: int, ours: bool) -> None:
        self.levels.hear(sensor, reading)
        if ours and not self._chain.visited:
            self._tracker.own.add(sensor, reading)

    def on_frame(
        self, kind: int, frame: bytearray, end: int, same_keeper: bool, phase_ms: int
    ) -> bool:
        sound = True
        if kind == ESTIMATE:
            sound = self._bulletin.consider(frame, end, phase_ms + self._slot_ms)
        elif kind == ASK:
            self._bulletin.repeat(phase_ms + self._slot_ms)
        elif not QUERY <= kind <= ACK:
            sound = False
        elif self._unpublished:
            sound = self._chain.on_frame(kind, frame, end, phase_ms)
        if sound:
            self._chain.candidates.note(self._node.link.sender)
            self._plan()
        return sound

    def on_time(self, phase_ms: int) -> None:
        if phase_ms >= self._start_at:
            self._start_at = NEVER
            self._start_chain(phase_ms)
        if phase_ms >= self._chain.due_ms and self._unpublished:
            self._chain.on_time(phase_ms)
        elif phase_ms >= self._bulletin.due_ms:
            self._bulletin.on_time(phase_ms)
        elif phase_ms >= self._finish_ms and self._unpublished:
            self._publish()
        self._plan()

    def _plan(self) -> None:
        self.due_ms = self._bulletin.due_ms
        if self._unpublished:
            self.due_ms = min(self.due_ms, self._start_at, self._chain.due_ms, self._finish_ms)

    def _turn_ms(self) -> int:
        """When this node starts a chain, if it has seen none by then."""
        if self.holds:
            return self._gather_ms
        rank = _FIRST_HEIRS
        if self._silent_steps:
            rank = self._chain.candidates.own_rank(self._latest, _FIRST_HEIRS)
        gap_ms = min(self._chain.wait_ms, self._heirs_ms // (2 * _FIRST_HEIRS) + 1)
        if rank < _FIRST_HEIRS:
            return self._gather_ms + (rank + 1) * gap_ms
        if self._silent_steps > 1 or self._target_missed():
            return self._gather_ms + (rank + 1) * gap_ms + self._slot_ms % self._heirs_ms
        return NEVER

    def _target_missed(self) -> bool:
        return self._searches and self._unseen >= _SEARCH_AFTER

    def _start_chain(self, phase_ms: int) -> None:
        chain, tracker, node = self._chain, self._tracker, self._node
        finds = self._target_missed() and tracker.detects()
        if chain.visited or not (self.holds or finds or self._silent_steps):
            return
        if not self.holds:
            if chain.overheard:
                return
            node.count("take_overs")
        if finds:
            places = chain.candidates.places
            tracker.search_around(places[2 * node.id], places[2 * node.id + 1])
        else:
            if not self._predicted:
                tracker.predict_from(self._latest, self._digest())
            tracker.belief.take_streaks(self._streaks)
        tracker.unseen = self._unseen
        self.levels.update(tracker.belief.cloud.box)  # the first node's go with the belief
        chain.start(phase_ms)

    def _post(self) -> None:
        self._post_estimate(self._tracker.belief.gaussian)

    def _post_estimate(self, gaussian: "array[int]") -> None:
        tracker = self._tracker
        self._concluded = True
        self._roster.choose_for(tracker.belief)
        at = self._roster.write_call(self._node.link.out, frames.MESH_BODY)
        self._bulletin.post(at, tracker.heard, tracker.belief.streaks, tracker.unseen, gaussian)

    def _publish(self) -> None:
        node, bulletin = self._node, self._bulletin
        self._unpublished = False
        heard = bulletin.heard
        if bulletin.holder >= 0:
            self._adopt()
        else:
            self._silent_steps = min(self._silent_steps + 1, 255)
            heard = 0 if node.warming else self._do_without()
        node.publish(self._latest, heard, bulletin.holder >= 0, self._digest())

    def _adopt(self) -> None:
        bulletin, node = self._bulletin, self._node
        bulletin.read(self._latest)
        self._streaks, self._unseen, self._silent_steps = bulletin.streaks, bulletin.unseen, 0
        if not node.warming:
            self._predicted = self._concluded and bulletin.holder == node.id

    def _do_without(self) -> int:
        """Make this node's best estimate. Returns how many readings went into it."""
        tracker, belief = self._tracker, self._tracker.belief
        self._node.count("estimates_missed")
        self._predicted = self._chain.worked
        if self._predicted:
            tracker.conclude()
        else:
            tracker.predict_from(self._latest, self._digest())
            belief.estimate(self._states)
        self._latest[:] = belief.gaussian
        return tracker.heard if self._predicted else 0

    def _digest(self) -> int:
        """Of what is published, by the sum of kernels.rows.digest."""
        digest = 0
        for i in (0, 1, FACTOR, FACTOR + 1, FACTOR + 2):
            digest = (digest & 0x3FFFFF) * 117 + (digest >> 22) + (self._latest[i] & 0x7FFFFF)
        return digest
