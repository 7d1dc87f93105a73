"""What every class of node does: join a schedule, count its steps, and screen frames."""

from micropython import const

from mote.net import frames
from mote.net.frames import AT_KIND, BEACON, BEAT, CAUSES, GREETING, MAC_BYTES, MALFORMED, UNTIMELY
from mote.net.joining import ANYONE, Joining
from mote.net.link import Link
from mote.net.schedule import Schedule
from mote.nodes.inputs import Input
from mote.ticks import ticks_add

if False:  # types only
    from collections.abc import Callable

    from mote.config import Config
    from mote.net.seal import Seal

_LATE_SHOWN_STEPS = const(8)  # so that a listener who loses frames still sees it


class Node:
    radio_due_ms = 0  # the phase from which the radio is next needed; it may lie in the next step
    idle = True  # whether this step holds nothing more that must be done in time
    answers_hello = False
    plans_stand = False  # whether the last frame is known to have moved no deadline
    # Nearly all garbage is from HMACs. Left to itself, MicroPython collects it in mid-exchange.
    collect_after_macs = 18

    def __init__(
        self,
        config: "Config",
        seal: "Seal",
        transmit: "Callable[[memoryview], None]",
        entropy: "Callable[[int], bytes]",
        clock: "Callable[[], int]",
    ) -> None:
        self.id = config["id"]
        self.now_ms = clock()  # when the loop's turn began
        self.accepted = 0
        self.counters: dict[str, int] = {}  # by names from the source, so it is bounded
        self.schedule = Schedule(config["period_ms"])
        self.schedule.set(0, 0, self.now_ms)
        self.link = Link(config, self.schedule, seal, transmit, clock)
        self.targets = config.get("targets", 1)  # which take turns, a step each
        self.joining = Joining(self.schedule, self.link, entropy, self.targets)
        self.inputs = list(map(Input, config["inputs"]))
        self._a_nodes = config["a_nodes"]
        self._late_steps = 0  # for which the status is still to say so
        self._rssi = None
        for source in self.inputs:
            if source.kind == "rssi":
                self._rssi = source

    def count(self, name: str, amount: int = 1) -> None:
        self.counters[name] = ticks_add(self.counters.get(name, 0), amount)

    def read_phase_ms(self) -> int:
        """By the clock, which goes on while the filter works."""
        return self.schedule.phase_ms(self.link.clock())

    def hold_to(self, deadline_ms: int) -> None:
        """Call after work that is of no use beyond that phase. It counts the steps that miss."""
        if self.read_phase_ms() > deadline_ms:
            self.note_late()

    def note_late(self) -> None:
        if self._late_steps < _LATE_SHOWN_STEPS and self.schedule.era:
            self._late_steps = _LATE_SHOWN_STEPS
            self.link.status |= frames.LATE
            self.count("late_steps")

    def on_reading(self, source: Input, value: float) -> None:
        if not source.add(value):
            self.count("impossible_readings")

    def on_frame(self, frame: bytearray, length: int, rssi_dbm: int, arrival_ms: int) -> bool:
        """Bytes from anyone may be given. True if `act` may now have more to do."""
        kind = frame[AT_KIND] if length > AT_KIND else frames.HELLO
        if not self.wants(kind):
            return False
        cause = self.link.admit(frame, length, arrival_ms)
        if not cause:
            if kind == BEACON and self._rssi:
                # One that comes late would count for the next target.
                if self.targets == 1 or self.link.step == self.schedule.step:
                    self.on_reading(self._rssi, rssi_dbm)
            if self.on_new(kind, frame, length - MAC_BYTES):
                self.accepted = ticks_add(self.accepted, 1)
                return kind >= BEAT
            cause = MALFORMED
        self.plans_stand = False
        if cause == GREETING:
            self._on_greeting(kind, frame, length - MAC_BYTES, arrival_ms)
            return True
        self.count(CAUSES[cause])
        if cause == UNTIMELY and kind >= BEAT and self.joining.outranked():
            self.joining.ask(self.link.sender, self.now_ms)
            return True
        return False

    def _on_greeting(self, kind: int, frame: bytearray, end: int, arrival_ms: int) -> None:
        if kind == frames.HELLO and self.answers_hello and self.schedule.era:
            self.joining.answer(frame, end, self.id if self.id < self._a_nodes else ANYONE)
        elif kind == frames.WELCOME and self.joining.accept(frame, end, arrival_ms):
            self.count("joins")
            self.on_join()

    def tick(self, time_ms: int) -> None:
        """Once a deadline has come, call this before giving frames or readings of that time."""
        steps = self.schedule.advance(time_ms)
        if not steps:
            return
        if self._late_steps:
            self._late_steps -= 1
            if not self._late_steps:
                self.link.status &= ~frames.LATE
        if steps > 1:
            self.note_late()
        self.joining.on_step(self.now_ms)
        for source in self.inputs:
            source.close()
        self.on_step()

    def act(self) -> int:
        """Do what is due. Returns the ms until the next deadline."""
        phase_ms = self.schedule.phase_ms(self.now_ms)
        due_ms, period_ms = self.on_time(phase_ms), self.schedule.period_ms
        wait_ms = (due_ms if due_ms < period_ms else period_ms) - phase_ms
        if self.joining.whom >= 0:
            wait_ms = min(wait_ms, self.joining.send_hello(self.now_ms) or wait_ms)
        return wait_ms if wait_ms > 0 else 0

    def wants(self, kind: int) -> bool:
        """Whether a kind of frame is worth the cost of verifying just now."""
        return kind != BEACON or self._rssi is not None

    if False:  # types only: what each class has

        def on_join(self) -> None: ...

        def on_step(self) -> None:
            """A step has begun; before joining, just another period."""

        def on_new(self, kind: int, frame: bytearray, end: int) -> bool:
            """Take a frame that passed every check. False if its body is malformed."""

        def on_time(self, phase_ms: int) -> int:
            """Returns the phase at which to be called again."""
