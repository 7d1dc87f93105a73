"""The tag that the target carries: it sends beacons, whose strength the other nodes measure.

It follows the network's time so that a recorded beacon cannot be played back later. Of several
targets, it sends and takes the time only in the steps of its own.
"""

from mote.net import frames
from mote.net.schedule import NEVER
from mote.nodes.follower import Follower

if False:  # types only
    from typing import Any

    from mote.config import Config


class Tag(Follower):
    def __init__(self, config: "Config", *wiring: "Any") -> None:
        super().__init__(config, *wiring)
        self._beacons_ms = config["timeline"]["beacons_ms"]
        self._sent = len(self._beacons_ms)
        self._target = config.get("target", 0)
        # Many tags hear of a new network at once, and must not all ask in one step.
        self.joining.scatter_ms += self.schedule.period_ms * (self.targets - 1)

    def wants(self, kind: int) -> bool:
        return kind == frames.WELCOME or (kind >= frames.BEAT and self.needs_time())

    def on_step(self) -> None:
        self._sent = len(self._beacons_ms)
        if self.schedule.step % self.targets == self._target:
            super().on_step()
            if self.schedule.era:
                self._sent = 0

    def on_time(self, phase_ms: int) -> int:
        beacons_ms, period_ms = self._beacons_ms, self.schedule.period_ms
        while self._sent < len(beacons_ms) and phase_ms >= beacons_ms[self._sent]:
            self._sent += 1
            self.link.send(frames.BEACON, frames.BODY)
            self.hold_to(period_ms)
        next_ms = beacons_ms[self._sent] if self._sent < len(beacons_ms) else NEVER
        self.begin_plan(False)
        turn_ms = period_ms * ((self._target - self.schedule.step - 1) % self.targets + 1)
        self.need_radio_at(min(next_ms, turn_ms + min(self._gather_ms, beacons_ms[0])))
        if self.needs_time():
            self.listen_between(phase_ms, self._gather_ms, self._quiet_ms)
        return min(self._wake_at, next_ms)
