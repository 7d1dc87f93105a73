"""What an A node can tell a computer: its estimates, the health of those it hears, and readings.

Each table holds only the latest, so a slow serial line loses rows and never costs memory.
"""

from micropython import const

from mote.board.memory import JOURNAL_BYTES, has_room
from mote.net.frames import HEARD_MS, TALLY_WORDS, WANTS_READINGS
from mote.ticks import ticks_add, ticks_diff
from mote.units import zeros

if False:  # types only
    from collections.abc import Iterator

    from mote.board.journal import Journal
    from mote.board.loop import Loop
    from mote.nodes.class_a import Estimate

_RECENT_STEPS = const(3)
_DAY_MS = const(86400000)


class Gateway:
    def __init__(self, config: dict, loop: "Loop") -> None:
        self._node = node = loop.node
        self._radio = loop.radio
        self._share_ms = config["timeline"]["finish_ms"] + config["slot_ms"]
        sensors = len(config["sensors"])
        # By sensor. A reading of 0, which no sensor gives, has been told.
        self._readings, self._reading_steps = zeros("i", sensors), zeros("i", sensors)
        self._untold = self._next_sensor = 0
        self._estimate: "Estimate | None" = None
        self._report: "Iterator[bytes] | None" = None
        self._journal: "Journal | None" = None  # while a computer records
        self._wants_readings = False
        self._always_shares = "share_ms" in config
        self._shared_step = -1
        self._aged_ms = node.now_ms
        node.listeners.append(self._on_estimate)

    def service(self, now_ms: int, wants_readings: bool, most_ms: int) -> int:
        """Returns the ms until it should be called again, or `most_ms` if that is less."""
        node = self._node
        node.now_ms = now_ms  # a frame that we send is stamped with it
        if wants_readings != self._wants_readings:
            self._wants_readings = wants_readings
            node.on_overheard = self._keep if wants_readings else None
            node.link.status ^= WANTS_READINGS
        if self._journal and self._journal.has_ended(now_ms):
            self._journal = None
        if ticks_diff(now_ms, self._aged_ms) > _DAY_MS:
            self._cap_ages(now_ms)
        if (wants_readings or node.sharing_steps) and node.schedule.step != self._shared_step:
            wait_ms = self._share_ms - node.schedule.phase_ms(now_ms)
            if wait_ms > 0:
                return min(wait_ms, most_ms)
            self._shared_step = node.schedule.step
            self._share_own_readings()
        return most_ms

    def record(self, now_ms: int, anew: bool) -> None:
        """Keep a journal for a while. With `anew`, its next entry has the filter's state."""
        if self._journal:
            self._journal.renew(now_ms, anew)
        elif has_room(JOURNAL_BYTES):
            from mote.board.journal import Journal

            self._journal = Journal(self._node, now_ms)
        else:
            self._node.count("no_room_for_journal")

    def begin_report(self) -> None:
        if not self._report:
            self._report = self._report_lines()

    def next_line(self) -> "bytes | None":
        if self._journal and self._journal.lines:  # a step's entry goes before its estimate
            return self._journal.lines.pop(0)
        e, self._estimate = self._estimate, None
        era = self._node.schedule.era
        if e and self._is_recent(e.step):
            return b"E %d %d %d %d %d %d %d %d %d" % (
                era, e.step, e.x, e.y, e.xx, e.yx, e.yy, e.heard, e.in_step,
            ) + b" %d" * len(e.levels) % tuple(e.levels)  # fmt: skip
        # A row of the report after each round of the sensors, so that neither starves the other.
        while self._untold and self._next_sensor < len(self._readings):
            sensor = self._next_sensor
            self._next_sensor += 1
            reading, self._readings[sensor] = self._readings[sensor], 0
            self._untold -= reading > 0
            if reading and self._is_recent(self._reading_steps[sensor]):
                return b"R %d %d %d %d" % (era, self._reading_steps[sensor], sensor, reading)
        self._next_sensor = 0
        for line in self._report or ():
            return line
        self._report = None
        return None

    def _is_recent(self, step: int) -> bool:
        """If not, it is left from an earlier listener, or from a schedule that we have left."""
        return 0 <= ticks_diff(self._node.schedule.step, step) <= _RECENT_STEPS

    def _on_estimate(self, estimate: "Estimate") -> None:
        self._estimate = estimate

    def _keep(self, sensor: int, reading: int, sent_in_step: int) -> None:
        if reading <= 0:
            return
        if self._readings[sensor]:
            self._node.count("readings_not_streamed")
        else:
            self._untold += 1
        self._readings[sensor], self._reading_steps[sensor] = reading, ticks_add(sent_in_step, -1)

    def _share_own_readings(self) -> None:
        node = self._node
        if self._wants_readings:
            for source in node.inputs:
                self._keep(source.sensor, source.reading, node.schedule.step)
        if node.sharing_steps:
            node.sharing_steps -= 1
            if not self._always_shares:
                node.share_readings()

    def _report_lines(self) -> "Iterator[bytes]":
        tallies = self._node.tallies
        for at in range(0, len(tallies), TALLY_WORDS):
            heard_ms, heard, lost, boots, status, _ = tallies[at : at + TALLY_WORDS]
            if heard:
                age_ms = ticks_diff(self._node.now_ms, heard_ms)
                yield b"H %d %d %d %d %d %d" % (
                    at // TALLY_WORDS,
                    age_ms,
                    heard,
                    lost,
                    boots,
                    status,
                )
        yield from getattr(self._node, "app_lines", tuple)()  # in a site with apps
        yield b"C radio_restarts %d" % self._radio.restarts
        yield b"C torn_reads %d" % self._radio.torn_reads
        for name in list(self._node.counters):  # a copy, since counters appear meanwhile
            yield b"C %s %d" % (name.encode(), self._node.counters[name])

    def _cap_ages(self, now_ms: int) -> None:
        """Else the clock's wrap would make a node that is long gone seem just heard."""
        self._aged_ms, tallies = now_ms, self._node.tallies
        for at in range(HEARD_MS, len(tallies), TALLY_WORDS):
            if ticks_diff(now_ms, tallies[at]) > _DAY_MS:
                tallies[at] = ticks_add(now_ms, -_DAY_MS)
