"""The particles are split among the A nodes, and binary readings travel as support vectors.

GATHER  The keeper gathers the readings, compresses them, and sends them to all.
UPDATE  Each node weights and resamples its own particles.
FUSE    Summaries add up on their way to the keeper. Each node's frame also holds its emigrants,
        and each takes those of the nearest node before it in the ring that it has heard.
FINISH  The keeper sends the fused estimate, which all publish and normalize their weights by.

Weights compare only if they come from the same readings, so frames name those by a checksum.
"""

from micropython import const

from mote.backends.sensor_row import X, Y
from mote.exchanges.uplink import Uplink
from mote.filter import roster_of
from mote.net import frames
from mote.net.fields import get_uint, put_uint
from mote.net.schedule import NEVER
from mote.trackers.svm.element import Element
from mote.trackers.svm.fusion import SUMMARY_BYTES, Fusion, get_summary, put_summary
from mote.trackers.svm.gathering import Gathering
from mote.trackers.svm.readings import Readings
from mote.trackers.svm.verdict import Verdict
from mote.units import new_gaussian

if False:  # types only
    from mote.config import Config
    from mote.exchanges.interface import Node

SUMMARY = const(25)  # the readings' checksum, the emigrants, the parent, a share of summaries
ASK_FUSED = const(26)
FUSED = const(40)  # the call, the readings' checksum, how many they are, the keeper's share

_CHECK_BYTES = const(2)
_SEARCH_STRIDE = const(1009)  # a prime above any number of nodes: a search visits every sensor


class Svm:
    kept = "_element"

    def __init__(self, config: "Config", node: "Node") -> None:
        self.due_ms = NEVER
        self._node = node
        self._element = Element(config)
        self.levels = self._element.belief.levels
        self._roster = roster_of(config)
        self._table = config["sensors"]
        self._readings = Readings(config, len(self._roster.sensors), node.count)
        self._gathering = Gathering(config, node, self._readings, self._element.belief)
        self._uplink = Uplink(config, node, SUMMARY_BYTES, self._gathering.end_ms)
        self._fusion = Fusion(config)
        timeline = config["timeline"]
        self._commit_ms, self._finish_ms = timeline["commit_ms"], timeline["finish_ms"]
        times = (timeline["repair_ms"], self._finish_ms)
        self._verdict = Verdict(config, node, FUSED, ASK_FUSED, times)
        self._a_nodes, self._multi_hop = config["a_nodes"], timeline["hops"] > 1
        self._calls = bool(config["quotas"])
        self._scratch = bytearray(SUMMARY_BYTES + (self._a_nodes + 7 >> 3))
        self._estimate = new_gaussian()
        self._open = self._updated = False
        self._check = self._heard = self._fused_cost = self._ring_gap = 0
        if self._calls:
            self._roster.choose_near(config["motion"]["start"][0], config["motion"]["start"][1])

    def open(self) -> None:
        self._open, self._updated, self._ring_gap = True, False, self._a_nodes
        self._gathering.open()
        self._uplink.open(self._element.migrant_bytes > 0 or not self._node.members.keeps_time)
        self._verdict.open()
        self._plan()

    def close(self) -> None:
        if self._open:
            self._finish()

    def on_reading(self, sensor: int, reading: int, ours: bool) -> None:
        if self._roster.slot_of(sensor) >= 0:
            self._gathering.on_reading(sensor, reading)

    def on_frame(
        self, kind: int, frame: bytearray, end: int, same_keeper: bool, phase_ms: int
    ) -> bool:
        if same_keeper:
            self._uplink.note(frame)
        if kind == ASK_FUSED and same_keeper:
            self._verdict.on_ask(phase_ms)
        elif kind == SUMMARY and self._open:
            if not self._take_summary(frame, end):
                return False
        elif kind == FUSED and same_keeper and self._open and not self._verdict.held:
            if not self._take_fused(frame, end):
                return False
            self._verdict.hold(frame, end, phase_ms)
        elif not self._gathering.on_frame(kind, frame, end, same_keeper, phase_ms):
            return False
        self._proceed(phase_ms)
        return True

    def on_time(self, phase_ms: int) -> None:
        self._gathering.on_time(phase_ms)
        if self._open and not self._verdict.held:
            if self._node.members.keeps_time and phase_ms >= self._commit_ms:
                self._announce()
            elif phase_ms >= self._uplink.due_ms:
                self._send_summary()
        self._verdict.on_time(phase_ms)
        self._proceed(phase_ms)

    def _proceed(self, phase_ms: int) -> None:
        if self._open and self._gathering.is_over(phase_ms):
            self._update()
        if self._open and self._verdict.is_over(phase_ms):
            self._finish()
        self._plan()

    def _plan(self) -> None:
        due_ms = min(self._gathering.due_ms, self._verdict.due_ms)
        if self._open and not self._verdict.held:
            last_ms = self._commit_ms if self._node.members.keeps_time else self._finish_ms
            due_ms = min(due_ms, self._uplink.due_ms, last_ms)
        self.due_ms = due_ms

    def _update(self) -> None:
        """Once in a step, at the latest when its result is needed."""
        if self._updated:
            return
        self._updated = True
        self._gathering.close()
        self._check = self.levels.digest(self._readings.checksum()) & 0xFFFF
        cost = 0 if self._node.warming else self._element.update(self._readings.values)
        put_summary(self._scratch, 0, cost, self._element.belief.gaussian)
        self._uplink.shares.offer(1 << self._node.id, self._scratch, 0)

    def _send_summary(self) -> None:
        self._update()
        out = self._node.link.out
        at = put_uint(out, frames.MESH_BODY, self._check, _CHECK_BYTES)
        at = self._uplink.address(out, self._element.write_emigrants(out, at))
        self._node.send(SUMMARY, self._fusion.write(self._uplink.shares, out, at))
        self._node.hold_to(self._commit_ms)

    def _take_summary(self, frame: bytearray, end: int) -> bool:
        migrants_at = frames.MESH_BODY + _CHECK_BYTES
        at = migrants_at + self._element.migrant_bytes
        if self._uplink.shares.read_mask(frame, at + 2, end) <= 0:
            return False
        self._update()
        if get_uint(frame, frames.MESH_BODY, _CHECK_BYTES) != self._check:
            return True
        # Where not all hear each other, the ring turns, so that each neighbour gets to give.
        origin = self._node.id + (self._node.schedule.step % self._a_nodes * self._multi_hop)
        gap = (origin - 1 - self._node.link.sender) % self._a_nodes
        if gap < self._ring_gap and self._element.migrant_bytes:
            self._ring_gap = gap
            self._element.hold_immigrants(frame, migrants_at)
        return self._uplink.take(frame, at, end)

    def _announce(self) -> None:
        """As the keeper. The call goes first in the frame, but depends on the estimate."""
        out = self._node.link.out
        size = self._fuse()
        self._choose_sensors()
        at = put_uint(
            out, self._roster.write_call(out, frames.MESH_BODY), self._check, _CHECK_BYTES
        )
        out[at] = self._heard
        out[at + 1 : at + 1 + size] = self._scratch
        self._verdict.announce(at + 1 + size)
        self._node.hold_to(self._finish_ms)

    def _fuse(self) -> int:
        """Make the estimate from the summaries that we hold. Returns the size of their sum."""
        self._update()
        size = self._fusion.write(self._uplink.shares, self._scratch, 0)
        self._fused_cost = get_summary(self._scratch, size - SUMMARY_BYTES, self._estimate)
        self._heard = min(len(self._readings.values), 255)
        return size

    def _take_fused(self, frame: bytearray, end: int) -> bool:
        at = frames.MESH_BODY + 1 + 2 * frame[frames.MESH_BODY]
        mask = self._uplink.shares.read_mask(frame, at + _CHECK_BYTES + 1, end)
        if mask <= 0:
            return False
        self._update()
        self._uplink.settle(mask)
        self._heard = frame[at + _CHECK_BYTES]
        cost = get_summary(frame, end - SUMMARY_BYTES, self._estimate)
        self._fused_cost = cost if get_uint(frame, at, _CHECK_BYTES) == self._check else -1
        return True

    def _finish(self) -> None:
        self._open = False
        if not self._verdict.held:
            self._fuse()
            self._fused_cost = -1
        self._choose_sensors()
        digest = 0
        for value in self._estimate[:8]:
            digest = (digest * 61 + value) % 8388593  # a prime; all stays below 2^30
        self._node.publish(self._estimate, self._heard, self._verdict.held, digest)
        if not self._node.warming:
            self._element.advance(self._fused_cost)

    def _choose_sensors(self) -> None:
        """Round the estimate or, while nothing is heard, round one sensor after another."""
        if not self._calls or self._node.warming:
            return
        if self._heard:
            self._roster.choose_near(self._estimate[0], self._estimate[1])
        else:
            count = len(self._table)
            sensor = self._table[self._node.schedule.step % count * _SEARCH_STRIDE % count]
            self._roster.choose_near(sensor[X], sensor[Y])


def build(config: "Config", node: "Node") -> Svm:
    return Svm(config, node)
