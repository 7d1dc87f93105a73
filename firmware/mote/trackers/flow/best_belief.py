"""The distributed particle flow filter (the flow paper's algorithms 1 and 2).

Each A node flows through the readings that it has, and max-consensus gives all of them the result
with the greatest confidence, 1/trace(P).
"""

from struct import pack

from micropython import const

from mote.backends.fixed.kernels.checksum import checksum
from mote.filter import roster_of
from mote.filter.sensors import speak_against
from mote.net.fields import get_uint, put_uint
from mote.net.frames import MESH_BODY
from mote.trackers.flow import belief as fields
from mote.trackers.flow.belief import NOBODY, FlowBelief
from mote.trackers.flow.consensus import BELIEF, CHANGED, LACKING, MALFORMED, Consensus
from mote.trackers.flow.record import compare
from mote.units import zeros

if False:  # types only
    from mote.config import Config
    from mote.exchanges.interface import Node

# A wrong belief can suit one node's readings, and that node would win for ever. So the best
# record travels with one bit for each sensor, modulo this number, whose reading was wild.
_OBJECTORS = const(24)


class Flow:
    kept = "belief _own settled_digest"

    def __init__(self, config: "Config") -> None:
        self._id = config["id"]
        self._published = config["published"]
        self.belief = FlowBelief(config, self._published)
        self.roster = roster_of(config)
        self._sensors = zeros("H", config["most_readings"])
        self._readings = zeros("i", config["most_readings"])
        self._count = self._objectors = 0
        self.best = bytearray(self.belief.record_bytes)  # of those heard in this step
        self._own = bytearray(self.belief.record_bytes)
        self.settled_digest = self.belief.write(self._own, NOBODY, 0, 0)
        self.predict()

    def predict(self) -> None:
        belief = self.belief
        belief.predict(self.settled_digest)
        belief.cloud.locate()
        self.roster.choose_for(belief)
        # With draws of its own, even a node that sees nothing has a belief of its own.
        belief.write(self._own, self._id if self._published else NOBODY, 0, 0)

    def clear(self) -> None:
        """A step has begun."""
        self._count = self._objectors = 0
        self.best[:] = self._own

    def take_reading(self, sensor: int, reading: int, ours: bool) -> None:
        """Other nodes' B nodes are heard for free. Without them, the node nearest to a wrong
        belief keeps winning on a few weak readings, and leads the track away."""
        if (ours or not self._published) and self._count < len(self._sensors):
            self._sensors[self._count], self._readings[self._count] = sensor, reading
            self._count += 1

    def start(self) -> bool:
        """The estimation phase. True if this node has something to tell."""
        belief, own, count = self.belief, self._own, self._count
        if not count:
            return self._published
        predicted_trace = own[fields.TRACE : fields.ORIGIN]
        belief.update(self._sensors, self._readings, count)
        # One node may have few readings, so only those beyond the gate may start a search.
        gated = 0
        for i in range(count):
            gated += belief.widenings[i] > 1
            self._objectors |= belief.wild[i] << self._sensors[i] % _OBJECTORS
        belief.write(own, self._id, count, gated)
        if compare(own, fields.TRACE, predicted_trace, 4) > 0:  # by rounding, or by starting afresh
            own[fields.TRACE : fields.ORIGIN] = predicted_trace
        if compare(own, 0, self.best, len(own)) < 0:
            self.best[:] = own
        return True

    def digest(self) -> int:
        return checksum(len(self.best), self.best, self._objectors)

    def tell(self, node: "Node") -> None:
        out, at = node.link.out, MESH_BODY + len(self.best)
        out[MESH_BODY:at] = self.best
        node.send(BELIEF, put_uint(out, at, self._objectors, 3))

    def merge(self, kind: int, frame: bytearray, end: int) -> int:
        """Algorithm 2, lines 7-10."""
        at = MESH_BODY + len(self.best)
        if kind != BELIEF or end != at + 3:
            return MALFORMED
        order = compare(frame, MESH_BODY, self.best, len(self.best))
        if order and not self.belief.is_record(frame, MESH_BODY):
            return MALFORMED
        if order < 0:
            self.best[:] = memoryview(frame)[MESH_BODY:at]
        ours, theirs = self._objectors, get_uint(frame, at, 3)
        both = self._objectors = ours | theirs
        changed = CHANGED if order < 0 or both != ours else 0
        return changed | (LACKING if order > 0 or both != theirs else 0)

    def state(self, wanted: bool) -> bytes:
        """The record that won, which no earlier step implies."""
        return bytes(self.best) + pack("<I", self._objectors)[:3]

    def inputs(self) -> bytes:
        """Our own record may have lost, so its checksum goes with the readings."""
        packed = pack("<I", checksum(len(self._own), self._own, 0))
        for i in range(self._count):
            packed += pack("<HI", self._sensors[i], self._readings[i])
        return packed

    def settle(self) -> int:
        """Take the best belief as it was on the wire. Returns how many readings it rests on."""
        heard, gated = self.best[fields.HEARD], self.best[fields.GATED]
        objectors, bits = 0, self._objectors
        while bits:
            objectors, bits = objectors + 1, bits & (bits - 1)
        # Half must object, since a search is dear where each step adds one node's readings.
        outvoted = objectors >= 2 and 2 * objectors >= min(len(self.roster.sensors), _OBJECTORS)
        self.belief.read(self.best)
        self.belief.judge(heard, outvoted or speak_against(gated, heard))
        self.settled_digest = self.digest()
        return heard


def build(config: "Config", node: "Node") -> Consensus:
    return Consensus(config, node, Flow(config))
