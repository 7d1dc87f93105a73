"""A whole network in one process, and the pace at which a recording is played to it.

The recording keeps the network's time, not the true time, so drift never moves a reading into
another step. A step's readings are offered shortly before that step ends.

With several targets, the recording's steps take turns as the network's do. A network that starts
afresh may count otherwise, so each node gets the latest readings of the target whose turn it keeps.
"""

from mote.ticks import ticks_diff
from motesim.clock import Agenda
from motesim.dice import Dice
from motesim.faults import Faults
from motesim.medium import Medium
from motesim.motes import Mote
from motesim.processor import meter_firmware

if False:  # types only
    from collections.abc import Callable
    from typing import Any

_BOOT_SPREAD_US = 100000


class Testbed:
    __test__ = False  # not a pytest class

    def __init__(self, job: dict, on_estimate: "Callable[[int, int, Any], None]") -> None:
        """on_estimate is given the node, the recording's step and the firmware's Estimate."""
        if any(entry["ps_per_instruction"] for entry in job["nodes"]):
            meter_firmware(job["tracker"], job["stages"])
        self.dice = dice = Dice(job["seed"])
        self.agenda = Agenda()
        self.medium = Medium(self.agenda, job["radio"], Dice(dice.roll()))
        self._in_order = [
            Mote(entry, job, self.agenda, self.medium.transmit, Dice(dice.roll()))
            for entry in job["nodes"]
        ]
        self.motes = {mote.id: mote for mote in self._in_order}
        self.a_motes = [mote for mote in self._in_order if mote.role == "A"]
        spread_us = min(_BOOT_SPREAD_US, 500 * job["period_ms"])
        for mote, entry in zip(self._in_order, job["nodes"]):
            mote.neighbours = [self.motes[other] for other in entry["neighbours"]]
            mote.on_boot = self._listen
            self.agenda.at(dice.below(spread_us), Mote.power_on, mote)
        self.step = 0  # of the recording: the next to be played
        self.start_us = 0
        self._job = job
        self._on_estimate = on_estimate
        self.period_us = 1000 * job["period_ms"]
        self._early_us = max(4000, self.period_us // 20)
        self._step_end_us = 0
        # Per A node: the last of its own steps that was fed, and the recording's step for it.
        self._fed: dict = {}
        self._latest: list = [(-1, {})] * job["targets"]  # of each: a step, and its samples

    def lead_in(self) -> None:
        """Let the network form, up to the moment at which its filters start."""
        job = self._job
        # One node decides: under loss, some straggler may still keep a schedule that is ahead.
        first, age_steps = self.a_motes[0], -1
        while age_steps < job["lead_in_steps"] - 1:
            self.agenda.run_until(self.agenda.now_us + self.period_us // 2)
            if first.loop and first.loop.node.schedule.era:
                age_steps = ticks_diff(first.loop.node.schedule.step, job["first_step"])
        self.start_us = first.next_step_us()
        self._step_end_us = self.start_us + self.period_us
        self.agenda.run_until(self.start_us - 1)
        Faults(self.agenda, self.medium, self.motes).plan(job["faults"], self.start_us)
        self._powered_us = {mote.id: mote.radio_powered_us() for mote in self._in_order}
        self._asleep_us = {mote.id: mote.asleep_us() for mote in self._in_order}

    def radio_on_per_10000(self, mote: Mote) -> int:
        """Since the lead-in."""
        powered_us = mote.radio_powered_us() - self._powered_us[mote.id]
        return min(powered_us * 10000 // (self.agenda.now_us - self.start_us), 10000)

    def asleep_per_10000(self, mote: Mote) -> int:
        """Since the lead-in."""
        asleep_us = mote.asleep_us() - self._asleep_us[mote.id]
        return asleep_us * 10000 // (self.agenda.now_us - self.start_us)

    def approach_step_end(self, samples: dict) -> None:
        """Run the step in which `samples` (by sensor) arise. It finishes the one before."""
        self.place_tag(samples)
        self.agenda.run_until(self._step_end_us - self._early_us)

    def place_tag(self, samples: dict) -> None:
        """From now on, this step's tag is heard as strongly as the samples say."""
        target = self.step % len(self._latest)
        self._latest[target] = (self.step, samples)
        for sensor, owner in self._job["tag"]:
            values = samples.get(sensor)
            self.motes[owner].set_tag_rssi(target, _as_rssi(values[0]) if values else None)

    def readings_got(self, mote: Mote) -> list:
        """The last step's sensors and readings, in turn, that this node could give a computer:
        its own, and those of each node of which a frame has reached it since the last call."""
        got = []
        for other in [mote] + mote.neighbours:
            if other.loop and (other is mote or other.wifi.mac in mote.senders):
                for source in other.loop.node.inputs:
                    if source.reading >= 0:
                        got += [source.sensor, source.reading]
        mote.senders.clear()
        return got

    def feed(self, samples: dict) -> None:
        """Follows approach_step_end, with the same samples."""
        heard_by_radio = [sensor for sensor, _ in self._job["tag"]]
        for latest in self._latest:
            for sensor in sorted(latest[1]):
                mote = self.motes[self._job["owners"][sensor]]
                if sensor not in heard_by_radio and self._turn_of(mote) is latest:
                    mote.feed(sensor, latest[1][sensor])
        anchored = False
        for mote in self.a_motes:
            if mote.loop and mote.loop.node.schedule.era:
                steps = self._fed.get(mote.id, [])[-1:]
                self._fed[mote.id] = steps + [
                    (mote.loop.node.schedule.step, self._turn_of(mote)[0])
                ]
                end_us = mote.next_step_us()
                if not anchored and abs(end_us - self._step_end_us) < self._early_us // 2:
                    self._step_end_us, anchored = end_us, True
        self._step_end_us += self.period_us
        self.step += 1

    def play(self, samples: dict) -> None:
        self.approach_step_end(samples)
        self.feed(samples)

    def finish(self) -> None:
        """Let the last step's exchange run."""
        self.approach_step_end({})

    def step_fed_to(self, mote: Mote) -> int:
        """The recording's step whose readings this A node last took."""
        fed = self._fed.get(mote.id)
        return fed[-1][1] if fed and len(self._latest) > 1 else self.step - 1

    def _turn_of(self, mote: Mote) -> tuple:
        joined = mote.loop and mote.loop.node.schedule.era
        step = mote.loop.node.schedule.step if mote.loop and joined else self.step
        return self._latest[step % len(self._latest)]

    def _listen(self, mote: Mote) -> None:
        assert mote.loop
        if mote.role == "A":
            self._fed.pop(mote.id, None)
            mote.loop.node.listeners.append(lambda estimate: self._relay(mote, estimate))

    def _relay(self, mote: Mote, estimate: "Any") -> None:
        for own_step, step in reversed(self._fed.get(mote.id, [])):
            if own_step == estimate.step and step >= 0:
                self._on_estimate(mote.id, step, estimate)
                return


def _as_rssi(value: float) -> int:
    return max(-127, min(int(value - 0.5), 0))
