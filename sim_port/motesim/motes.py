"""One simulated board: a clock, a radio and sensors round the real firmware."""

import json

from mote.drivers.radio import Radio
from mote.loop import Loop
from motesim.clock import Crystal
from motesim.wifi import Wifi

if False:  # types only
    from collections.abc import Callable

    from motesim.clock import Agenda
    from motesim.dice import Dice
    from motesim.medium import Medium

_IDLE_MS = 60000


class FedSensor:
    """A sensor that gives the samples it is fed."""

    fault = False

    def __init__(self) -> None:
        self.waiting: list = []  # last first

    def poll(self, now_ms: int) -> "float | None":
        return self.waiting.pop() if self.waiting else None

    def wait_ms(self, now_ms: int) -> int:
        return _IDLE_MS


class Mote:
    def __init__(
        self, entry: dict, agenda: "Agenda", medium: "Medium", dice: "Dice", drift_ppm: int
    ) -> None:
        self.id = entry["id"]
        self.role = entry["role"]
        self.is_tag = self.role == "tag"
        self.loop: "Loop | None" = None  # while it has power
        self.on_boot: "Callable[[Mote], None] | None" = None
        self.neighbours: list = []
        self.air_busy_until_us = 0
        self.on_air: list = []
        self.tag_rssi_dbm: "int | None" = -60  # None while the tag is out of its reach
        self.stuck = 0  # the number of faults that hold the sensors
        self.radio_on_us = 0
        self.driver_faults: set = set()
        self._config_text = entry["config"]
        self._agenda = agenda
        self._medium = medium
        self._dice = dice
        self._drift_ppm = dice.below(2 * drift_ppm + 1) - drift_ppm
        self._sensors: dict = {}
        self._last_values: dict = {}
        self._past_counters: dict = {}
        self._wake_ms = -1
        self._wake_us = self._stalled_until_us = self._serviced_us = 0
        self._new_hardware()

    def power_on(self) -> None:
        config = json.loads(self._config_text)  # so that nodes share no objects
        # Half of the clocks wrap within the first minute.
        start_ms = self._dice.roll() if self._dice.below(2) else -self._dice.below(60000)
        self.crystal = Crystal(start_ms - self._agenda.now_us // 1000, self._drift_ppm)
        Wifi.current = self.wifi
        radio = Radio(config["radio"], self.crystal.ticks_ms(self._agenda.now_us))
        sensors = [FedSensor() for _ in config["inputs"]]
        self._sensors = {
            terms["sensor"]: (sensor, terms["kind"])
            for terms, sensor in zip(config["inputs"], sensors)
        }
        self.loop = Loop(config, radio, sensors, self._dice.entropy)
        self._serviced_us = self._agenda.now_us
        if self.on_boot:
            self.on_boot(self)
        self._wake_ms = -1
        self.service(radio.now_ms)

    def power_off(self) -> None:
        self._past_counters = self.counters()
        self.loop = None
        self._stalled_until_us = 0
        self._new_hardware()

    def count(self, name: str, amount: int = 1) -> None:
        """Add to `counters` from outside the firmware."""
        self._past_counters[name] = self._past_counters.get(name, 0) + amount

    def counters(self) -> dict:
        """The firmware's counts, over all boots."""
        total = dict(self._past_counters)
        if self.loop:
            radio = self.loop.radio
            own = {"radio_restarts": radio.restarts, "ring_overflows": radio.overflows}
            own["accepted"] = self.loop.node.accepted
            own.update(self.loop.node.counters)
            for name, count in own.items():
                if count:
                    total[name] = total.get(name, 0) + count
        return total

    def feed(self, sensor: int, values: list) -> None:
        """Offer a step's samples to one of this board's sensors."""
        if self.stuck:
            values = [self._last_values.get(sensor, values[0])] * len(values)
        self._last_values[sensor] = values[-1]
        if self.loop and self._agenda.now_us >= self._stalled_until_us:
            fed, kind = self._sensors[sensor]
            if kind != "rssi" or self.wifi.receiving():
                fed.waiting = values[::-1]
                self.loop.poll_sensors(self.crystal.ticks_ms(self._agenda.now_us))

    def hear(self, sender: bytes, data: bytes, rssi_dbm: int) -> None:
        now_ms = self.crystal.ticks_ms(self._agenda.now_us)
        if self.wifi.store(sender, data, rssi_dbm, now_ms):
            self.service(now_ms)

    def stall(self, duration_ms: int) -> None:
        """The processor is busy, while the radio goes on filling its ring."""
        self._stalled_until_us = max(
            self._agenda.now_us + 1000 * duration_ms, self._stalled_until_us
        )

    def next_step_us(self) -> int:
        """When this node's next step begins, on the true clock."""
        assert self.loop
        schedule, now_us = self.loop.node.schedule, self._agenda.now_us
        left_ms = schedule.period_ms - schedule.phase_ms(self.crystal.ticks_ms(now_us))
        return self.crystal.true_us_after(now_us, left_ms)

    def service(self, now_ms: int) -> None:
        loop, now_us = self.loop, self._agenda.now_us
        if not loop:
            return
        if self.wifi.espnow_on:
            self.radio_on_us += now_us - self._serviced_us
        self._serviced_us = now_us
        wake_us = self._stalled_until_us
        if now_us >= wake_us:
            wait_ms = loop.service(now_ms) or 1
            if now_ms + wait_ms == self._wake_ms:
                return
            self._wake_ms = now_ms + wait_ms
            wake_us = self.crystal.true_us_after(now_us, wait_ms)
        else:
            self._wake_ms = -1
        if wake_us != self._wake_us:
            self._wake_us = wake_us
            self._agenda.at(wake_us, self._wake, wake_us)

    def _wake(self, planned_us: int) -> None:
        if planned_us == self._wake_us:  # else the plan has changed since
            self.service(self.crystal.ticks_ms(planned_us))

    def _transmit(self, data: bytes) -> None:
        self._medium.transmit(self, data)

    def _new_hardware(self) -> None:
        mac = bytes([2, 0, 0, 0, self.id >> 8, self.id & 255])
        self.wifi = Wifi(mac, self._transmit, self.stall)
        self.wifi.faults = self.driver_faults
