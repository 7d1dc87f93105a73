"""The keeper gathers a step's readings, and tells all nodes which ones count.

Each node reports all that it knows, the farthest first. A reading may arrive by many ways.
"""

from micropython import const

from mote.net import frames
from mote.net.schedule import NEVER
from mote.trackers.svm.readings import reading_of
from mote.trackers.svm.verdict import Verdict

if False:  # types only
    from mote.config import Config
    from mote.exchanges.interface import Node
    from mote.filter.belief import Belief
    from mote.trackers.svm.readings import Readings

HEARD = const(22)  # the readings that a node knows, never as support vectors
SETTLED = const(23)  # any levels, then the readings that count
ASK_SETTLED = const(24)
_WARY_STEPS = const(8)


class Gathering:
    def __init__(
        self, config: "Config", node: "Node", readings: "Readings", belief: "Belief"
    ) -> None:
        self._node = node
        self._belief = belief  # whose levels the keeper settles too
        self._readings = readings
        self._alone = config["a_nodes"] == 1
        self._slot_ms, self._round_ms = config["slot_ms"], config["timeline"]["round_ms"]
        self._start_ms = config["timeline"]["gather_ms"]
        settle_rounds, ask_rounds, give_up_rounds = config["svm"]["rounds"]
        self._settle_ms = self._start_ms + settle_rounds * self._round_ms
        ask_ms = self._start_ms + ask_rounds * self._round_ms
        self.end_ms = self._start_ms + give_up_rounds * self._round_ms
        self._verdict = Verdict(config, node, SETTLED, ASK_SETTLED, (ask_ms, self.end_ms))
        self._open = False
        self._report_at = NEVER
        self._wary_steps = 0  # for which we report twice, since the keeper lacked something

    @property
    def due_ms(self) -> int:
        if not self._open:
            return self._verdict.due_ms
        last_ms = self._settle_ms if self._node.members.keeps_time else self.end_ms
        return min(self._verdict.due_ms, self._report_at, last_ms)

    def is_over(self, phase_ms: int) -> bool:
        return not self._open and (self._alone or self._verdict.is_over(phase_ms))

    def open(self) -> None:
        members = self._node.members
        self._open = True
        self._readings.values.clear()
        self._verdict.open()
        self._wary_steps = max(self._wary_steps - 1, 0)
        turn_ms = self._settle_ms - (max(members.depth, 1) + 1) * self._round_ms
        self._report_at = max(turn_ms, self._start_ms) + self._slot_ms
        if members.keeps_time and not members.just_claimed:
            self._report_at = NEVER

    def close(self) -> None:
        """From now on the readings stay as they are."""
        self._open = False

    def on_reading(self, sensor: int, reading: int) -> None:
        if self._open:
            self._readings.add(sensor, reading)

    def on_frame(
        self, kind: int, frame: bytearray, end: int, same_keeper: bool, phase_ms: int
    ) -> bool:
        if kind == ASK_SETTLED and same_keeper:
            self._verdict.on_ask(phase_ms)
        elif kind == HEARD and self._open:
            return self._readings.merge(frame, frames.MESH_BODY, end)
        elif kind == SETTLED and same_keeper and self._open:
            levels = self._belief.levels
            at = frames.MESH_BODY + levels.size_bytes
            lacking = self._readings.adopt(frame, at, end) if end > at else -1
            if lacking < 0:
                return False
            levels.read(frame, frames.MESH_BODY)
            if lacking:
                self._wary_steps = _WARY_STEPS
            self._open = False
            self._verdict.hold(frame, end, phase_ms)
        return True

    def on_time(self, phase_ms: int) -> None:
        node, readings, out = self._node, self._readings, self._node.link.out
        if self._open and node.members.keeps_time and phase_ms >= self._settle_ms:
            self._open = False
            self._follow_levels()
            if not self._alone:
                at = self._belief.levels.write(out, frames.MESH_BODY)
                self._verdict.announce(readings.write(out, at, True))
        elif phase_ms >= self.end_ms:
            self._open = False
        elif self._open and phase_ms >= self._report_at:
            if readings.values or node.members.keeps_time:
                node.send(HEARD, readings.write(out, frames.MESH_BODY, False))
                node.hold_to(self._settle_ms)
            again_ms = self._settle_ms - self._round_ms + self._slot_ms
            self._report_at = again_ms if self._wary_steps and again_ms > phase_ms else NEVER
        self._verdict.on_time(phase_ms)

    def _follow_levels(self) -> None:
        levels, values = self._belief.levels, self._readings.values
        if levels.count and not self._node.warming:
            for sensor in sorted(values):
                levels.hear(sensor, reading_of(values[sensor]))
            levels.update(self._belief.cloud.box)
