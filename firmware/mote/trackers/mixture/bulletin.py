"""Spreads a step's estimate from the end of the chain to every A node.

Each node passes on the best estimate that it has heard, once, and again if a better one comes or a
neighbour shows that it lacks it. A node that has none asks. The estimate names the node that
concluded it, so when all have the same one, only that node still holds the belief.
"""

from micropython import const

from mote.exchanges import ASK
from mote.filter.gaussians import gaussian_bytes, get_gaussian, put_gaussian
from mote.net import frames
from mote.net.fields import get_uint, put_uint
from mote.net.schedule import NEVER
from mote.units import STATE_LIMIT

if False:  # types only
    from array import array

    from mote.config import Config
    from mote.exchanges.interface import Node
    from mote.filter.interface import Levels

# After the B nodes to wake: the holder's id, heard, streaks, unseen, the Gaussian, the levels.
ESTIMATE = const(35)
_FIELDS = const(5)
_LOST = const(0x20)  # streaks of two steps or more
_WORST = const(0x3FFFFFFF)


class Bulletin:
    def __init__(self, config: "Config", node: "Node", states: int, levels: "Levels") -> None:
        timeline = config["timeline"]
        self._node = node
        self._states = states
        self._a_nodes = config["a_nodes"]
        self._slot_ms, self._round_ms = config["slot_ms"], timeline["round_ms"]
        self._commit_ms, self._finish_ms = timeline["commit_ms"], timeline["finish_ms"]
        self._overdue_ms = timeline["repair_ms"] + (timeline["hops"] - 1) * self._round_ms
        self._levels = levels
        self._belief_bytes = gaussian_bytes(states) + levels.size_bytes
        call_bytes = 1 + 2 * len(config["sensors"])
        most_bytes = frames.MESH_BODY + call_bytes + _FIELDS + self._belief_bytes
        self._held = bytearray(min(most_bytes, frames.MAX_FRAME))  # laid out as in a frame
        self.heard = self.streaks = self.unseen = 0
        self.open()

    def open(self) -> None:
        self.holder = -1  # until there is an estimate
        self.due_ms = self._overdue_ms + self._slot_ms
        self._rank, self._end = _WORST, 0

    def post(self, at: int, heard: int, streaks: int, unseen: int, gaussian: "array[int]") -> None:
        """Enter this node's own estimate. The call list is in node.link.out, up to `at`."""
        out = self._node.link.out
        at = put_uint(out, at, self._node.id, 2)
        out[at], out[at + 1], out[at + 2] = heard, streaks, unseen
        end = self._levels.write(out, put_gaussian(out, at + 3, gaussian, self._states))
        self.consider(out, end, self._commit_ms)  # from when B nodes listen for their call

    def consider(self, frame: bytearray, end: int, send_ms: int) -> bool:
        """Keep the better of two estimates. False if this one is malformed."""
        at = frames.MESH_BODY + 1 + 2 * frame[frames.MESH_BODY] if end > frames.MESH_BODY else end
        if end != at + _FIELDS + self._belief_bytes or end > len(self._held):
            return False
        holder = get_uint(frame, at, 2)
        if holder >= self._a_nodes:
            return False
        rank = self._rank_of(frame, at)
        if rank == self._rank and holder == self.holder:
            return True
        if rank < self._rank or (rank == self._rank and holder < self.holder):
            self._held[:end] = memoryview(frame)[:end]
            self._rank, self._end, self.holder, self.due_ms = rank, end, holder, NEVER
            self.heard, self.streaks, self.unseen = frame[at + 2], frame[at + 3], frame[at + 4]
        self.repeat(send_ms)
        return True

    def repeat(self, send_ms: int) -> None:
        if self._end:
            self.due_ms = min(self.due_ms, send_ms)

    def read(self, gaussian: "array[int]") -> None:
        """And take its levels."""
        at = get_gaussian(self._held, self._end - self._belief_bytes, gaussian, self._states)
        self._levels.read(self._held, at)

    def on_time(self, phase_ms: int) -> None:
        self.due_ms = NEVER
        if self._end:
            self._node.link.out[: self._end] = memoryview(self._held)[: self._end]
            self._node.send(ESTIMATE, self._end)
        elif phase_ms < self._finish_ms:
            self._node.send(ASK, frames.MESH_BODY)
            self.due_ms = phase_ms + 2 * self._round_ms

    def _rank_of(self, frame: bytearray, at: int) -> int:
        """Lower is better: one that has the target, then more readings, then a smaller spread."""
        xx_at = at + _FIELDS + 3 * self._states
        spread = get_uint(frame, xx_at, 3) + get_uint(frame, xx_at + 6, 3) - 2 * STATE_LIMIT
        lost = frame[at + 3] >= _LOST or frame[at + 4] > 0
        return lost << 29 | (255 - frame[at + 2]) << 21 | max(0, min(spread >> 2, 0x1FFFFE))
