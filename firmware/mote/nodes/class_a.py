"""A class A node: keeps or follows time, takes readings, and drives its tracker's exchange.

mote/exchanges/interface.pyi says what each asks of the other.
"""

from micropython import const

from mote.backends.sensor_row import NODE
from mote.net import frames
from mote.net.fields import get_uint
from mote.net.frames import BEACON, BEAT, BODY, ENTRY_BYTES, READING, WANTS_READINGS, tally
from mote.net.joining import ANYONE
from mote.net.membership import Membership
from mote.net.schedule import NEVER
from mote.nodes.inputs import write_readings
from mote.nodes.node import Node
from mote.ticks import ticks_add, ticks_diff
from mote.trackers import builder_of
from mote.units import FACTOR, READING_HIGH, zeros

if False:  # types only
    from array import array
    from collections.abc import Callable
    from typing import Any

    from mote.config import Config
    from mote.exchanges.interface import Journal

_SHARING_STEPS = const(5)  # after the last frame that asked for it


class Estimate:
    """Where the target was at the end of `step`, in state units. It is refilled every step."""

    step = x = y = heard = digest = 0
    target = 0  # its place among the site's
    xx = yx = yy = 0  # the Cholesky factor of the covariance
    in_step = False

    def __init__(self, levels: int) -> None:
        self.levels = [0] * (2 * levels)  # an offset and a gain for each kind


class ClassA(Node):
    answers_hello = True

    def __init__(self, config: "Config", *wiring: "Any") -> None:
        super().__init__(config, *wiring)
        self.members = Membership(config)
        self.estimate = Estimate(len(config.get("levels", ())))
        self._share_ms, self._share_at = config.get("share_ms", NEVER), NEVER
        self.warming = True  # the network is forming, and the filter must stay as it started
        # Each is called with every estimate, in this order, while the node's work waits.
        self.listeners: "list[Callable[[Estimate], None]]" = []
        self.journal: "Journal | None" = None  # while a computer records
        self.on_overheard: "Callable[[int, int, int], None] | None" = None  # sensor, reading, step
        self.tallies = zeros("i", frames.TALLY_WORDS * config["nodes"])  # of each sender's frames
        self.sharing_steps = 0  # for which a gateway still wants this node's readings
        self._sensors = config["sensors"]
        # Other A nodes' readings count only where the site has them shared.
        self._first_sharer = 0 if "share_ms" in config else self._a_nodes
        self._first_step = config["first_step"]
        self._lead_in_steps = config["timeline"]["lead_in_steps"]
        self._beat_ms = config["timeline"]["finish_ms"] + config["slot_ms"]
        # Staggered, so that nodes which boot together mostly join the first one's network.
        found_after_ms = config.get("found_after_ms", 2 * self.schedule.period_ms)
        self._found_at_ms = ticks_add(self.now_ms, found_after_ms + 20 * self.id)
        self._head_start_ms = max(config["period_ms"] - config.get("first_step_ms", NEVER), 0)
        self._beat_at = NEVER
        self._multi_hop = config["timeline"]["hops"] > 1
        self._exchanging = False
        self._followed = -1  # the keeper whose time we last took
        self.exchange = builder_of(config["tracker"])(config, self)
        self._greeted = False
        self._closed_step = 0
        # Readings sent in a step that has yet to begin here: behind a relay, a clock lags.
        self._early: "list[tuple[int, int, int, bool]]" = []

    def send(self, kind: int, end: int) -> None:
        self.members.write(self.link.out, self.schedule.step)
        self.link.send(kind, end)
        # Two keepers hidden from each other commit at the same instant, but beat in their slots.
        if kind == BEAT or not (self._multi_hop and self.members.keeps_time):
            self._beat_at = NEVER

    def publish(self, gaussian: "array[int]", heard: int, in_step: bool, digest: int) -> None:
        """Give out this exchange's result. `digest` stands for the state to be shared."""
        estimate, link, self.idle = self.estimate, self.link, True
        status = 0 if in_step else frames.OUT_OF_STEP
        if self._a_nodes > 1 and self.members.cut_off:
            in_step, status = False, frames.OUT_OF_STEP | frames.ALONE  # it agrees with itself only
        estimate.x, estimate.y = gaussian[0], gaussian[1]
        estimate.xx, estimate.yx = gaussian[FACTOR], gaussian[FACTOR + 1]
        estimate.yy, estimate.heard = gaussian[FACTOR + 2], heard
        self.exchange.levels.report(estimate.levels, 0)
        estimate.step, estimate.in_step, estimate.digest = self._closed_step, in_step, digest
        link.status = link.status & ~(frames.OUT_OF_STEP | frames.ALONE) | status
        if not self.warming:
            for listener in self.listeners:
                listener(estimate)

    def on_join(self) -> None:
        self._leave_exchange()
        self.members.forget(self.schedule.step)
        self._followed = -1
        self._beat_at = 0  # so that the news travels on at once

    def on_step(self) -> None:
        if not self.schedule.era:
            self._greeted = False
            return
        self._leave_exchange()
        self.members.on_step(self.schedule.step)
        self._closed_step = ticks_add(self.schedule.step, -1)
        self.warming = -1 <= ticks_diff(self._closed_step, self._first_step) < self._lead_in_steps
        self._beat_at, self._exchanging, self.idle = self._beat_ms, True, False
        self._share_at = self._share_ms
        self.exchange.open()
        for source in self.inputs:
            if source.reading >= 0:
                self.exchange.on_reading(source.sensor, source.reading, True)
        while self._early:
            step, sensor, reading, ours = self._early.pop(0)
            if step == self.schedule.step:
                self.exchange.on_reading(sensor, reading, ours)

    def on_new(self, kind: int, frame: bytearray, end: int) -> bool:
        link = self.link
        if tally(self.tallies, link.sender, frame, self.now_ms) & WANTS_READINGS:
            self.sharing_steps = _SHARING_STEPS
        if kind < BEAT:
            return self._take_readings(frame, end) if kind == READING else kind == BEACON
        members, exchange, schedule = self.members, self.exchange, self.schedule
        same_keeper = members.note(frame, link.sender, link.step)
        leads = same_keeper and link.sender == members.upstream
        if leads:
            schedule.follow(link.lead_ms, members.keeper != self._followed)
            self._followed = members.keeper
        if kind == BEAT or not self._exchanging or link.step != schedule.step:
            self.plans_stand = not leads
            return True
        due_ms, idle = exchange.due_ms, self.idle
        sound = exchange.on_frame(kind, frame, end, same_keeper, schedule.phase_ms(self.now_ms))
        self.plans_stand = not leads and due_ms == exchange.due_ms and idle == self.idle
        return sound

    def on_time(self, phase_ms: int) -> int:
        if not self.schedule.era:
            return self._seek_network(phase_ms)
        if phase_ms >= self._share_at:
            self._share_at = NEVER
            self.share_readings()
        if self._exchanging and phase_ms >= self.exchange.due_ms:
            self.exchange.on_time(phase_ms)
        if phase_ms >= self._beat_at:  # every A node is heard once a step, whatever its tracker
            self.send(BEAT, frames.MESH_BODY)
        due_ms = self.exchange.due_ms if self._exchanging else NEVER
        return min(due_ms, self._beat_at, self._share_at)

    def share_readings(self) -> None:
        """Send this node's readings as a B node does, with itself as their parent."""
        end = write_readings(self.link.out, self.id, self.inputs)
        if end > frames.FIRST_ENTRY:
            self.link.send(READING, end)

    def _leave_exchange(self) -> None:
        if self._exchanging:
            self._exchanging = False
            self.exchange.close()

    def _seek_network(self, phase_ms: int) -> int:
        wait_ms = ticks_diff(self._found_at_ms, self.now_ms)
        if wait_ms > 0:
            if not self._greeted:
                self._greeted = True
                self.joining.ask(ANYONE, self.now_ms)
            return phase_ms + wait_ms
        start_ms = ticks_add(self.now_ms, -self._head_start_ms)
        self.schedule.set(self.joining.random_number(), self._first_step, start_ms)
        self.members.claim(self._first_step)
        self.send(BEAT, frames.MESH_BODY)
        return phase_ms

    def _take_readings(self, frame: bytearray, end: int) -> bool:
        link, at = self.link, frames.FIRST_ENTRY
        if end < at or (end - at) % ENTRY_BYTES:
            return False
        wanted = self._exchanging and link.sender >= self._first_sharer
        while at < end:
            sensor, reading = get_uint(frame, at, 2), get_uint(frame, at + 2, 4)
            if sensor >= len(self._sensors) or self._sensors[sensor][NODE] != link.sender:
                return False
            if self.on_overheard:
                self.on_overheard(sensor, reading, link.step)
            if wanted:
                reading, ours = min(reading, READING_HIGH), get_uint(frame, BODY, 2) == self.id
                if link.step == self.schedule.step:
                    self.exchange.on_reading(sensor, reading, ours)
                elif link.lead_ms > 0 and len(self._early) < len(self._sensors):
                    self._early.append((link.step, sensor, reading, ours))
            at += ENTRY_BYTES
        return True
