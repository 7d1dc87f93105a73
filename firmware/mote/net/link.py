"""Seals the frames that leave, and lets in only those that are ours, authentic and new.

A frame is new if it names our era and our time, and follows its sender's last one.
Eras are random and steps only grow, so no counter has to be kept in flash.
"""

from array import array
from struct import pack_into

from mote.net import frames
from mote.net.frames import FORGED, MAC_BYTES, read_header, screen_header

if False:  # types only
    from collections.abc import Callable

    from mote.config import Config
    from mote.net.schedule import Schedule
    from mote.net.seal import Seal


class Link:
    def __init__(
        self,
        config: "Config",
        schedule: "Schedule",
        seal: "Seal",
        transmit: "Callable[[memoryview], None]",
        clock: "Callable[[], int]",
    ) -> None:
        self.out = bytearray(frames.MAX_FRAME)  # callers write their body here
        self.status = 0
        self.boots = 0
        self.clock = clock  # read as a frame leaves, which may be after a long sum
        # Of the frame that `admit` last found authentic.
        self.sender = self.era = self.step = self.phase_ms = self.lead_ms = 0
        self.timely = 0  # whether it comes from our own schedule
        self.out_view = memoryview(self.out)
        self._names = config["site_tag"], config["config_tag"], config["id"]
        self._seal = seal
        self._schedule = schedule
        self._transmit = transmit
        self._sequence, nodes = 0, config["nodes"]
        release = frames.FORMAT | frames.KERNELS << 8
        limits = nodes, schedule.period_ms, schedule.slack_ms, config["a_nodes"]
        self._own = array("i", (release,) + self._names + limits)
        self._header = array("i", bytes(24))
        self._latest = array("i", bytes(8 * nodes))

    def send(self, kind: int, end: int) -> None:
        schedule, (site, config, sender) = self._schedule, self._names
        if kind > frames.WELCOME:  # listeners count gaps as losses, and never see the greetings
            self._sequence = (self._sequence + 1) & 255
        phase_ms = schedule.phase_ms(self.clock())
        pack_into(
            frames.HEADER, self.out, 0,
            frames.FORMAT, frames.KERNELS, site, config, schedule.era, schedule.step,
            sender, kind, self._sequence, self.boots & 255, self.status,
            0 if phase_ms < 0 else phase_ms & 0xFFFF,
        )  # fmt: skip
        self._seal.sign(self.out, end)
        self._transmit(self.out_view[: end + MAC_BYTES])

    def repeat(self, frame: bytearray, length: int) -> None:
        """Send another node's frame on, as it is."""
        self._transmit(memoryview(frame)[:length])

    def admit(self, frame: bytearray, length: int, arrival_ms: int) -> int:
        """Why the frame is not taken, as mote.net.frames has it, or 0."""
        cause = screen_header(frame, length, self._own)
        if cause or not self._seal.verify(frame, length - MAC_BYTES):
            return cause or FORGED
        schedule, header = self._schedule, self._header
        cause = read_header(
            frame, length, self._own, header, self._latest,
            schedule.era, schedule.step, schedule.start_ms, arrival_ms,
        )  # fmt: skip
        self.sender, self.era, self.step, self.phase_ms, self.lead_ms, self.timely = header
        return cause

    def distrust_this_step(self) -> None:
        """On joining: we may have seen any frame up to this step before a reboot."""
        for at in range(0, len(self._latest), 2):
            self._latest[at], self._latest[at + 1] = self._schedule.step, 256
