"""How the belief passes from A node to A node within one step (the mixture paper's section V).

State     On                                  Does                               Next
FREE      QUERY                               ACCEPT with its readings, or       FREE
                                              REFUSE if the target is not near
FREE      BELIEF, or its turn to start        ACK                                WORKING
WORKING   its readings are added              picks the neighbour nearest the    QUERYING
                                              estimate
WORKING   the chain is complete               concludes the step                 SPENT
QUERYING  ACCEPT                              fits the mixture                   OFFERING
QUERYING  REFUSE, or no answer to 3 QUERYs    picks the next nearest; at last    QUERYING
                                              insists with the nearest refuser
QUERYING  nobody is left                      concludes; or, if every node is    SPENT, or
                                              to be visited, goes back one       OFFERING
OFFERING  ACK, or the receiver is heard       lets go                            SPENT
          handing on
OFFERING  REFUSE, or no answer to 5 BELIEFs   keeps the belief                   QUERYING
QUERYING, OFFERING  the time is up            concludes                          SPENT
not FREE  QUERY, or another chain's BELIEF    REFUSE                             the same
not FREE  a BELIEF that it has taken          ACK again                          the same
not FREE  its own chain's BELIEF, come back   ACK                                WORKING

A node lets go only when it knows that the belief has arrived. So losses can double the belief but
cannot drop it; chain_rounds.py makes two into one, and replaces one that died with its node.
"""

from micropython import const

from mote.net.fields import get_uint, put_uint
from mote.net.frames import MESH_BODY
from mote.net.schedule import NEVER
from mote.trackers.mixture.candidates import Candidates
from mote.units import zeros

if False:  # types only
    from collections.abc import Callable

    from mote.config import Config
    from mote.exchanges.interface import Node
    from mote.trackers.mixture.interface import TravellingTracker

# Each body starts with the id of the node that it is for.
QUERY = const(14)  # 1 to insist
ACCEPT = const(15)  # readings to look ahead by
REFUSE = const(16)  # 1 if the node would give in to insisting
BELIEF = const(17)  # heard, far, streaks, unseen; a count and the chain's ids; levels; the mixture
ACK = const(18)
_REST = MESH_BODY + 2
_AT_COUNT = _REST + 4

_FREE = const(0)
_WORKING = const(1)
_QUERYING = const(2)
_OFFERING = const(3)
_SPENT = const(4)

_QUERY_TRIES = const(3)
_BELIEF_TRIES = const(5)
_SHORTEST_WAIT_MS = const(7)  # a full frame and its answer
_LONGEST_WAIT_MS = const(40)  # the same from a slow chip, which notices a frame a tick late


class HandOver:
    def __init__(
        self,
        config: "Config",
        node: "Node",
        tracker: "TravellingTracker",
        on_end: "Callable[[], None]",
    ) -> None:
        """`on_end` is called when this node has concluded a step."""
        timeline = config["timeline"]
        self._from_ms, self._until_ms = timeline["gather_ms"], timeline["commit_ms"]
        self._finish_ms = timeline["finish_ms"]
        self.length: int = config["chain"]  # type: ignore[assignment]
        share_ms = (self._until_ms - self._from_ms) // (3 * self.length)
        self.wait_ms = max(_SHORTEST_WAIT_MS, min(share_ms, _LONGEST_WAIT_MS))  # for an answer
        self.candidates = Candidates(config)
        self._node = node
        self._tracker = tracker
        self._on_end = on_end
        self._a_nodes = config["a_nodes"]
        self._choosy = bool(config["detects_above"])
        self._backtracks = self.length == self._a_nodes and timeline["hops"] > 1
        self._chain = zeros("H", self.length)
        self.open()

    def open(self) -> None:
        self.due_ms = NEVER
        self.overheard = False  # whether a chain has shown itself in this step
        self._state = _FREE
        self._count = self._tries = 0  # nodes in `_chain`; frames sent to `_peer`
        self._giver = self._peer = self._reserve = -1
        self._first = self._insists = False

    @property
    def visited(self) -> bool:
        return self._state != _FREE

    @property
    def worked(self) -> bool:
        """Whether the tracker has had this step's belief."""
        return self._state > _WORKING

    def start(self, phase_ms: int) -> None:
        """Be the first of a chain. The tracker must have its predicted particles."""
        self._chain[0], self._count = self._node.id, 1
        self._state, self._first, self.due_ms = _WORKING, True, phase_ms

    def on_frame(self, kind: int, frame: bytearray, end: int, phase_ms: int) -> bool:
        """False for a malformed frame."""
        if not self._well_formed(kind, frame, end):
            return False
        self.overheard = True
        sender = self._node.link.sender
        from_peer = sender == self._peer and _QUERYING <= self._state <= _OFFERING
        for_us = get_uint(frame, MESH_BODY, 2) == self._node.id
        if from_peer and self._state == _OFFERING:
            # Where we hand the belief back, a second try at giving it to us may cross with ours.
            if frame[_AT_COUNT] >= self._count if kind == BELIEF else kind == QUERY and not for_us:
                self._let_go()
        if not for_us:
            return True
        if kind == QUERY:
            self._answer(sender, frame[_REST])
        elif kind == BELIEF:
            self._receive(sender, frame, end, phase_ms)
        elif from_peer and kind == ACK and self._state == _OFFERING:
            self._let_go()
        elif from_peer and kind == ACCEPT and self._state == _QUERYING:
            self._tracker.ahead.read(frame, _REST, end)
            self._offer(phase_ms)
        elif from_peer and kind == REFUSE and not (frame[_REST] and self._settled_on_peer()):
            if frame[_REST] and self._reserve < 0:
                self._reserve = sender
            self._pick(phase_ms)
        return True

    def on_time(self, phase_ms: int) -> None:
        if self._state == _WORKING:
            self._work(phase_ms)
        elif phase_ms >= self._until_ms:
            self._conclude()
        elif self._tries == (_QUERY_TRIES if self._state == _QUERYING else _BELIEF_TRIES):
            self._node.count("hand_overs_unanswered")
            self._pick(phase_ms)
        else:
            if self._tries:
                self._node.count("hand_over_retries")
            self._tries += 1
            if self._state == _QUERYING:
                self._send_flag(QUERY, self._peer, self._insists)
            else:
                self._send_belief()
            self.due_ms = self._node.read_phase_ms() + self.wait_ms

    # As the holder.

    def _work(self, phase_ms: int) -> None:
        last = self._count == self.length or phase_ms >= self._until_ms
        self._tracker.begin(self._first)
        if self._count < self.length:
            self._node.hold_to(self._until_ms)
        if last:
            self._conclude()
            return
        self.candidates.line_up(self._tracker.aim, self._chain, self._count)
        self._reserve, self._insists = -1, False
        self._pick(phase_ms)

    def _pick(self, phase_ms: int) -> None:
        """Turn to the next candidate."""
        late_ms = self._from_ms + (self._until_ms - self._from_ms) * self._count // self.length
        peer = self.candidates.take() if self._reserve < 0 or phase_ms < late_ms else -1
        self._insists = peer < 0
        if peer < 0:
            peer, self._reserve = self._reserve, -1
        if peer >= 0:
            self._state, self._peer, self._tries, self.due_ms = _QUERYING, peer, 0, phase_ms
        elif self._backtracks and self._giver >= 0 and self._peer != self._giver:
            self._peer = self._giver
            self._offer(phase_ms)
        else:
            self._conclude()

    def _settled_on_peer(self) -> bool:
        """If so, a refusal for distance is a late answer to an earlier QUERY."""
        return self._insists or self._state == _OFFERING

    def _offer(self, phase_ms: int) -> None:
        self._tracker.complete()
        self._node.hold_to(self._until_ms)
        self._state, self._tries, self.due_ms = _OFFERING, 0, phase_ms

    def _send_belief(self) -> None:
        out, tracker = self._node.link.out, self._tracker
        put_uint(out, MESH_BODY, self._peer, 2)
        out[_REST], out[_REST + 1] = tracker.heard, tracker.far
        out[_REST + 2], out[_REST + 3] = tracker.belief.streaks, tracker.unseen
        out[_AT_COUNT], at = self._count, _AT_COUNT + 1
        for i in range(self._count):
            at = put_uint(out, at, self._chain[i], 2)
        self._node.send(BELIEF, tracker.mixture.write(out, tracker.belief.levels.write(out, at)))

    def _let_go(self) -> None:
        self._state, self.due_ms = _SPENT, NEVER

    def _conclude(self) -> None:
        self._let_go()
        self._tracker.conclude()
        self._node.hold_to(self._finish_ms)
        self._on_end()

    # As the next node.

    def _answer(self, sender: int, insists: int) -> None:
        tracker, out = self._tracker, self._node.link.out
        if self._state != _FREE or self._node.warming:
            self._send_flag(REFUSE, sender, False)
        elif self._choosy and not insists and not tracker.detects():
            self._send_flag(REFUSE, sender, True)
        else:
            at = put_uint(out, MESH_BODY, sender, 2)
            self._node.send(ACCEPT, tracker.write_look_ahead(out, at))

    def _receive(self, sender: int, frame: bytearray, end: int, phase_ms: int) -> None:
        node, count, ours = self._node, frame[_AT_COUNT], False
        for i in range(count):
            ours = ours or get_uint(frame, _AT_COUNT + 1 + 2 * i, 2) == node.id
        if node.warming or (self.visited and not ours and sender != self._giver):
            self._send_flag(REFUSE, sender, False)
            return
        node.send(ACK, put_uint(node.link.out, MESH_BODY, sender, 2))
        if self.visited and not (ours and count > self._count):
            return
        tracker = self._tracker
        for i in range(count):
            self._chain[i] = get_uint(frame, _AT_COUNT + 1 + 2 * i, 2)
        if ours:
            tracker.own.count = 0  # they are in the belief already
        else:
            self._chain[count], self._giver = node.id, sender
        self._count = count + (not ours)
        tracker.heard, tracker.far = frame[_REST], frame[_REST + 1]
        tracker.belief.take_streaks(frame[_REST + 2])
        tracker.unseen = frame[_REST + 3]
        levels, at = tracker.belief.levels, _AT_COUNT + 1 + 2 * count
        levels.read(frame, at)
        tracker.mixture.read(frame, at + levels.size_bytes, end)
        self._state, self._first, self._peer, self.due_ms = _WORKING, False, -1, phase_ms

    def _send_flag(self, kind: int, to: int, flag: bool) -> None:
        out = self._node.link.out
        out[put_uint(out, MESH_BODY, to, 2)] = flag
        self._node.send(kind, _REST + 1)

    def _well_formed(self, kind: int, frame: bytearray, end: int) -> bool:
        if end < _REST:
            return False
        if kind == ACCEPT:
            return self._tracker.ahead.well_formed(frame, _REST, end)
        if kind != BELIEF:
            return end == _REST + (kind != ACK)
        if end <= _AT_COUNT or not 0 < frame[_AT_COUNT] < self.length:
            return False
        at = _AT_COUNT + 1 + 2 * frame[_AT_COUNT]
        mixture_at = at + self._tracker.belief.levels.size_bytes
        if not self._tracker.mixture.well_formed(frame, mixture_at, end):
            return False
        while at > _AT_COUNT + 1 and get_uint(frame, at - 2, 2) < self._a_nodes:
            at -= 2
        return at == _AT_COUNT + 1
