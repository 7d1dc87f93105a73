"""The board in virtual time: a clock, a radio and sensors round the real firmware."""

import json

from mote.board.drivers.radio import CANNOT_SEND, CROWDED, NEVER_STARTS, Radio
from mote.board.loop import Loop
from motesim.clock import SLEEP_ERROR_PPM, WAKING_US, Crystal
from motesim.dice import Dice
from motesim.processor import TURN, Processor
from motesim.wifi import Queued, Surroundings, Wifi

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    from mote.board.console import Console
    from motesim.clock import Agenda

_IDLE_MS = 60000
_WATCHDOG_US = 8000000
_LINK_DBM = -60
_BOOT_US = 1000000  # after a reset
_START_JITTER_US = 10000  # a start ends on a tick of the operating system
_SLEEP_WANDER_PPM = 2000  # from one sleep to the next
_RESETS = {
    NEVER_STARTS: "resets_radio_never_starts",
    CANNOT_SEND: "resets_radio_cannot_send",
    CROWDED: "resets_too_many_senders",
}


class FedSensor:
    """A sensor that gives the samples it is fed."""

    fault = False

    def __init__(self) -> None:
        self.waiting: list = []  # last first

    def poll(self, now_ms: int) -> "float | None":
        return self.waiting.pop() if self.waiting else None

    def wait_ms(self, now_ms: int) -> int:
        return _IDLE_MS


class Mote(Surroundings):
    """A turn of the firmware's loop runs at one instant of the agenda, while the processor's own
    time runs ahead. What the turn sends leaves at that time, and the next turn waits for it."""

    def __init__(
        self,
        entry: dict,
        job: dict,
        agenda: "Agenda",
        to_air: "Callable[[Mote, Queued, int], None]",
        dice: Dice,
    ) -> None:
        self.id = entry["id"]
        self.role = entry["role"]
        self.is_tag = self.role == "tag"
        self.loop: "Loop | None" = None  # while it runs
        self.console: "Console | None" = None
        self.program: "Any" = None  # a motesim.flashed Program; else its node is built at once
        self.on_boot: "Callable[[Mote], None] | None" = None
        self.neighbours: list = []
        self.air_busy_until_us = 0
        self.on_air: list = []
        self.target = entry["target"]  # of a tag
        # By target. None while that is out of its reach.
        self.tag_rssi_dbm: "list[int | None]" = [-60] * job["targets"]
        self.senders: set = set()  # of the frames that its radio took; whoever reads it, clears it
        self.stuck = 0  # the number of faults that hold the sensors
        self.driver_faults: set = set()
        self.sleep_error_ppm: "int | None" = None  # of its clock; drawn when it first sleeps
        self._asleep_us = self._wakes_us = 0
        self._config_text, self._runs_app = entry["config"], entry.get("runs_app")
        self._radio_start_us = entry["radio_start_us"]
        self._period_us = 1000 * job["period_ms"]
        self._agenda = agenda
        self._to_air = to_air
        self.dice = dice
        drift_ppm = job["radio"]["drift_ppm"]
        self._drift_ppm = dice.below(2 * drift_ppm + 1) - drift_ppm
        self._chance = Dice(dice.roll())  # for how long things take
        self.processor = Processor(
            entry["ps_per_instruction"], entry["work"], self.role != "A", self._chance
        )
        self._sensors: dict = {}
        self._last_values: dict = {}
        self._past_counters: dict = {}
        self._past_powered_us = 0
        self._wake_us = self._boot_us = -1  # what is planned
        self._turn_began_us = self._boots = 0
        self.wifi = self._new_wifi()

    def power_on(self) -> None:
        if self.loop:
            return
        # Half of the clocks wrap within the first minute.
        start_ms = self.dice.roll() if self.dice.below(2) else -self.dice.below(60000)
        self.crystal = Crystal(start_ms - self._agenda.now_us // 1000, self._drift_ppm)
        self._boot_us = -1
        self._execute(self.program.boot if self.program else self._build_node)
        if self.loop:
            if self.on_boot:
                self.on_boot(self)
            self._plan(self.now_us())

    def _build_node(self) -> None:
        config = json.loads(self._config_text)  # so that nodes share no objects
        radio = Radio(config["radio"], self.now_ms)
        sensors = [FedSensor() for _ in config["inputs"]]
        self._sensors = {
            params["sensor"]: (sensor, params["kind"])
            for params, sensor in zip(config["inputs"], sensors)
        }
        self.loop = Loop(config, radio, sensors, self.dice.entropy, self.processor.collect)
        if "sleep" in config:  # with no cable to stay awake for
            from mote.board.sleep import Sleep  # loaded only where a board would load it

            self.loop.sleep = Sleep(self.loop, None, self.light_sleep)
        self._boots += 1
        self.loop.node.link.boots = self._boots  # else listeners would take a reboot for losses
        if self._runs_app:  # which the host does, in a process of its own
            node: "Any" = self.loop.node
            node.on_news = lambda news: print("N", self.id, *news)

    def power_off(self) -> None:
        now_us = self.processor.now_us = self._agenda.now_us
        self._past_counters, self._past_powered_us = self.counters(), self.radio_powered_us()
        self._asleep_us, self._wakes_us = self.asleep_us(), 0
        self.loop = self.console = None
        self._wake_us = self._boot_us = -1
        self.wifi.discard_queue(now_us)
        self.wifi = self._new_wifi()
        if self.program:
            self.program.lose_power()

    def restart(self, at_us: int) -> None:
        self.power_off()
        self._boot_us = at_us + _BOOT_US
        self._agenda.at(self._boot_us, self._boot, self._boot_us)

    def count(self, name: str, amount: int = 1) -> None:
        """Add to `counters` from outside the firmware."""
        self._past_counters[name] = self._past_counters.get(name, 0) + amount

    def counters(self) -> dict:
        """The firmware's counts, over all boots."""
        total = dict(self._past_counters)
        if self.loop:
            radio = self.loop.radio
            own = {"radio_restarts": radio.restarts, "ring_overflows": self.wifi.dropped}
            own["torn_reads"], own["accepted"] = radio.torn_reads, self.loop.node.accepted
            own.update(self.loop.node.counters)
            for name, count in own.items():
                if count:
                    total[name] = total.get(name, 0) + count
        return total

    def radio_powered_us(self) -> int:
        """Over all boots."""
        return self._past_powered_us + self.wifi.powered_us(self._agenda.now_us)

    def asleep_us(self) -> int:
        """Over all boots."""
        return self._asleep_us - max(self._wakes_us - self._agenda.now_us, 0)

    def light_sleep(self, duration_ms: int) -> None:
        self.wifi.power_down()
        most, below = SLEEP_ERROR_PPM, self._chance.below
        if self.sleep_error_ppm is None:
            self.sleep_error_ppm = below(2 * most + 1) - most
        error_ppm = self.sleep_error_ppm + below(2 * _SLEEP_WANDER_PPM + 1) - _SLEEP_WANDER_PPM
        true_us = self.crystal.sleep(duration_ms, max(-most, min(error_ppm, most)))
        self._asleep_us, self._wakes_us = self._asleep_us + true_us, self.now_us() + true_us
        self.block(true_us + WAKING_US)

    def feed(self, sensor: int, values: list) -> None:
        """Offer a step's samples to one of this board's sensors. They stand for the whole step,
        so only a board that has been busy for as long misses them."""
        if self.stuck:
            values = [self._last_values.get(sensor, values[0])] * len(values)
        self._last_values[sensor] = values[-1]
        now_us = self._agenda.now_us
        held_up = self.processor.now_us > now_us > self._turn_began_us + self._period_us
        if self.loop and not held_up:
            fed, kind = self._sensors[sensor]
            if kind != "rssi" or self.wifi.receiving(now_us):
                fed.waiting = values[::-1]
                self.loop.poll_sensors(self.crystal.ticks_ms(now_us))

    def set_tag_rssi(self, target: int, rssi_dbm: "int | None") -> None:
        if not self.stuck or self.tag_rssi_dbm[target] is None:
            self.tag_rssi_dbm[target] = rssi_dbm

    def rssi_dbm(self, sender: "Mote") -> "int | None":
        return self.tag_rssi_dbm[sender.target] if sender.is_tag else _LINK_DBM

    def hear(self, sender: bytes, data: bytes, rssi_dbm: int) -> None:
        now_us = self._agenda.now_us
        if self.wifi.store(sender, data, rssi_dbm, self.crystal.ticks_ms(now_us), now_us):
            self.senders.add(sender)
            noticed_us = self.processor.notices_at_us(now_us)
            if noticed_us == now_us:
                self._execute(self._turn)
            elif noticed_us < self._wake_us:
                self._plan(noticed_us)

    def stall(self, duration_ms: int) -> None:
        """The processor is busy, while the radio goes on filling its ring."""
        if self.loop:
            processor = self.processor
            processor.now_us = max(self._agenda.now_us + 1000 * duration_ms, processor.now_us)
            self._turn_began_us = self._agenda.now_us
            self._end_turn(max(self._wake_us, processor.now_us))

    def next_step_us(self) -> int:
        """When this node's next step begins, on the true clock."""
        assert self.loop
        schedule, now_us = self.loop.node.schedule, self._agenda.now_us
        left_ms = schedule.period_ms - schedule.phase_ms(self.crystal.ticks_ms(now_us))
        return self.crystal.true_us_after(now_us, left_ms)

    def now_ms(self) -> int:
        return self.crystal.ticks_ms(self.processor.now_us)

    # What the radio needs of its board.

    def now_us(self) -> int:
        return self.processor.now_us

    def block(self, duration_us: int) -> None:
        self.processor.now_us += duration_us

    def start_us(self) -> int:
        jitter_us = min(self._radio_start_us // 5, _START_JITTER_US)
        return self._radio_start_us + self._chance.below(jitter_us)

    def transmit(self, frame: Queued) -> None:
        self._agenda.at(self.now_us(), self._put_on_air, (frame, self.wifi.settings["channel"]))

    def _put_on_air(self, sending: tuple) -> None:
        self._to_air(self, sending[0], sending[1])

    # What main.py does on a board.

    def _execute(self, work: "Callable[[], None]") -> None:
        Wifi.current, self._turn_began_us = self.wifi, self._agenda.now_us
        self.processor.resume(self._agenda.now_us)
        if self.program:
            self.program.execute(work)
        else:
            work()

    def _turn(self) -> None:
        loop, processor, now_us = self.loop, self.processor, self._agenda.now_us
        assert loop
        processor.spend(TURN)
        wait_ms = loop.service(self.crystal.ticks_ms(now_us))
        wake_us = self.crystal.true_us_after(now_us, wait_ms or 1)
        if self.console:
            wait_ms = self.console.service(self.now_ms())
            due_us = self.crystal.true_us_after(processor.now_us, wait_ms)
            wake_us = min(wake_us, processor.notices_at_us(due_us))
        if loop.sleep and loop.sleep.rest():
            wake_us = processor.now_us
        self._end_turn(max(wake_us, processor.now_us))

    def _end_turn(self, wake_us: int) -> None:
        assert self.loop
        ended_us, bitten_us = self.processor.now_us, self._turn_began_us + _WATCHDOG_US
        if ended_us > bitten_us or self.loop.radio.failure:
            cause = "resets_watchdog" if ended_us > bitten_us else _RESETS[self.loop.radio.failure]
            self._wake_us = -1
            self._agenda.at(min(ended_us, bitten_us), self._reset, (self.loop, cause))
        else:
            self._plan(wake_us)

    def _plan(self, wake_us: int) -> None:
        if wake_us != self._wake_us:
            self._wake_us = wake_us
            self._agenda.at(wake_us, self._wake, wake_us)

    def _wake(self, planned_us: int) -> None:
        if planned_us == self._wake_us:  # else the plan has changed since
            self._wake_us = -1
            self._execute(self._turn)

    def _reset(self, event: tuple) -> None:
        if event[0] is self.loop:
            self.count(event[1])
            self.restart(self._agenda.now_us)

    def _boot(self, planned_us: int) -> None:
        if planned_us == self._boot_us:  # else the power has been cut since
            self.power_on()

    def _new_wifi(self) -> Wifi:
        wifi = Wifi(bytes([2, 0, 0, 0, self.id >> 8, self.id & 255]), self)
        wifi.faults = self.driver_faults
        return wifi
