"""Commit rounds for a tracker whose reports are sums, and so must each reach the keeper once."""

from mote.exchanges import REPORT
from mote.exchanges.commit import GATHERING, CommitRounds
from mote.net import frames
from mote.net.fields import put_uint
from mote.net.schedule import NEVER

if False:  # types only
    from mote.config import Config
    from mote.exchanges.interface import Node
    from mote.trackers.parametric.interface import SummingTracker


class RoutedRounds(CommitRounds):
    tracker: "SummingTracker"

    if False:  # types only: it asks more of a tracker

        def __init__(self, config: "Config", node: "Node", tracker: "SummingTracker") -> None: ...

    def open(self) -> None:
        super().open()
        self.tracker.uplink.open(self._report_at != NEVER)
        self._report_at = NEVER  # the uplink says when
        self._plan()

    def on_frame(
        self, kind: int, frame: bytearray, end: int, same_keeper: bool, phase_ms: int
    ) -> bool:
        if same_keeper:
            self.tracker.uplink.note(frame)
        return super().on_frame(kind, frame, end, same_keeper, phase_ms)

    def on_time(self, phase_ms: int) -> None:
        if phase_ms >= self._uplink_due_ms():
            self._report()
        super().on_time(phase_ms)

    def _plan(self) -> None:
        super()._plan()
        self.due_ms = min(self.due_ms, self._uplink_due_ms())

    def _uplink_due_ms(self) -> int:
        return self.tracker.uplink.due_ms if self._state == GATHERING else NEVER

    def _report(self) -> None:
        tracker, out = self.tracker, self._node.link.out
        tracker.contribute()
        out[frames.MESH_BODY] = self._wants_keyframe
        at = tracker.uplink.address(out, put_uint(out, frames.MESH_BODY + 1, self._digest, 4))
        self._node.send(REPORT, tracker.write(out, at))
        self._node.hold_to(self._commit_ms)
