"""Particle flow through everyone's readings.

The rounds spread the readings, and every A node flows through all of them in one order. Each list
carries a digest of the belief that it is meant for. Only where those differ do the beliefs travel
too, and the best becomes everyone's before the readings are applied.
"""

from mote.backends.fixed.kernels.checksum import checksum
from mote.backends.fixed.kernels.rows import digest
from mote.backends.sensor_row import X, Y
from mote.filter import roster_of
from mote.filter.sensors import speak_against
from mote.net.fields import get_uint, put_uint
from mote.net.frames import MESH_BODY
from mote.trackers.flow import entries
from mote.trackers.flow.belief import NOBODY, FlowBelief
from mote.trackers.flow.consensus import BELIEF, CHANGED, LACKING, MALFORMED, READINGS, Consensus
from mote.trackers.flow.record import compare
from mote.units import zeros

if False:  # types only
    from mote.config import Config
    from mote.exchanges.interface import Node

_ENTRIES_AT = MESH_BODY + 4


class FlowAll:
    kept = "belief prior settled_digest _replaced"

    def __init__(self, config: "Config") -> None:
        self.belief = FlowBelief(config, False)
        self.roster = roster_of(config)
        self._room = config["most_readings"]
        self._crowded = len(self.roster.sensors) > self._room
        self._keys = zeros("i", self._room)
        self._sensors = zeros("H", self._room)
        self._readings = zeros("i", self._room)
        self._count = 0
        self._entry = bytearray(entries.ENTRY_BYTES)
        self.prior = bytearray(self.belief.record_bytes)  # what the last step ended with
        self._disputed = self._replaced = False
        self.settled_digest = self.belief.write(self.prior, NOBODY, 0, 0)
        self.predict()

    def predict(self) -> None:
        self.belief.predict(self.settled_digest)
        self.belief.cloud.locate()
        self.roster.choose_for(self.belief)

    def clear(self) -> None:
        self._count, self._disputed = 0, False

    def take_reading(self, sensor: int, reading: int, ours: bool) -> None:
        key, entry = sensor, self._entry
        if self._crowded:  # else any node gives a reading the same key, so all may take it
            if not ours:
                return
            key |= self._remoteness(sensor) << 16
        self._add(entry, 0, put_uint(entry, put_uint(entry, 0, key, 3), reading, 4))

    def start(self) -> bool:
        return self._count > 0

    def digest(self) -> int:
        count = self._count
        return digest(count, self._keys, digest(count, self._readings, self.settled_digest))

    def tell(self, node: "Node") -> None:
        out = node.link.out
        if self._disputed:
            self._disputed = False
            end = MESH_BODY + len(self.prior)
            out[MESH_BODY:end] = self.prior
            node.send(BELIEF, end)
        node.send(READINGS, self._write_list(out, put_uint(out, MESH_BODY, self.settled_digest, 4)))

    def merge(self, kind: int, frame: bytearray, end: int) -> int:
        if kind == BELIEF:
            return self._merge_prior(frame, end)
        if kind != READINGS or not self._is_list(frame, end):
            return MALFORMED
        found = self._add(frame, _ENTRIES_AT, end)
        if get_uint(frame, MESH_BODY, 4) == self.settled_digest:
            return found
        self._disputed = True
        return found | LACKING

    def state(self, wanted: bool) -> bytes:
        """The record that the step began with."""
        return bytes(self.prior) if wanted or self._replaced else b""

    def inputs(self) -> bytes:
        packed = bytearray(self._count * entries.ENTRY_BYTES)
        self._write_list(packed, 0)
        return bytes(packed)

    def settle(self) -> int:
        belief, count = self.belief, self._count
        if self._replaced:
            self._replaced = False
            belief.read(self.prior)
            belief.predict(self.settled_digest)
        for i in range(count):
            self._sensors[i] = self._keys[i] & 0xFFFF
        wild = belief.update(self._sensors, self._readings, count)
        belief.judge(count, speak_against(wild, count))
        self.settled_digest = belief.write(self.prior, NOBODY, 0, 0)
        return count

    def _merge_prior(self, frame: bytearray, end: int) -> int:
        prior = self.prior
        if end != MESH_BODY + len(prior) or not self.belief.is_record(frame, MESH_BODY):
            return MALFORMED
        order = compare(frame, MESH_BODY, prior, len(prior))
        if not order:
            return 0
        self._disputed = True
        if order > 0:
            return LACKING
        prior[:] = memoryview(frame)[MESH_BODY:end]
        self.settled_digest, self._replaced = checksum(len(prior), prior, 0), True
        return CHANGED

    def _write_list(self, frame: bytearray, at: int) -> int:
        for i in range(self._count):
            at = put_uint(frame, put_uint(frame, at, self._keys[i], 3), self._readings[i], 4)
        return at

    def _is_list(self, frame: bytearray, end: int) -> bool:
        size = end - _ENTRIES_AT
        if not 0 <= size <= self._room * entries.ENTRY_BYTES or size % entries.ENTRY_BYTES:
            return False
        return entries.are_valid(frame, _ENTRIES_AT, end, len(self.belief.sensors.table)) == 1

    def _add(self, frame: bytearray, at: int, end: int) -> int:
        """Returns any of CHANGED and LACKING."""
        merged = entries.merge(frame, at, end, self._keys, self._readings, self._count, self._room)
        self._count = merged >> 2
        return merged & (CHANGED | LACKING)

    def _remoteness(self, sensor: int) -> int:
        """The distance from the predicted position, in eight steps to each doubling."""
        row, gaussian = self.belief.sensors.table[sensor], self.belief.gaussian
        across, up = abs(row[X] - gaussian[0]), abs(row[Y] - gaussian[1])
        distance, doublings = max(across, up) + (min(across, up) >> 1), 0
        while distance >= 16:
            distance, doublings = distance >> 1, doublings + 1
        return 8 * doublings + distance


def build(config: "Config", node: "Node") -> Consensus:
    return Consensus(config, node, FlowAll(config))
