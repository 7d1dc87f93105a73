"""Runs a job as motesim.run does, and prints the tape of the busiest node of each class:
of those that sense the most, the one that sends the most.

A tape is {"config": text, "entropy": [hex], "boot_ms": n, "steps": [[call]]}, whose first step is
the lead-in. A call is [is it only a poll, ms, [[sender, frame, RSSI, arrival]], [[input, sample]]].
"""

import json
from binascii import hexlify

from motesim.bench.floats import allow_floats
from motesim.install import install
from motesim.run import samples_by_step

if False:  # types only
    from typing import Any


def _hex(data: "Any") -> str:
    return hexlify(data).decode()


class _Recorder:
    """Stands between a simulated board and its Loop."""

    def __init__(self, config: dict, radio: "Any", sensors: list, entropy: "Any", _: "Any") -> None:
        from mote.board.loop import Loop

        self.tape: dict = {"config": json.dumps(config), "boot_ms": radio.clock()}
        self.tape.update({"entropy": [], "steps": [[]], "samples": 0, "sent_bytes": 0})
        self.radio = radio
        self._call: list = []
        self._tap_radio()
        for place, sensor in enumerate(sensors):
            self._tap_sensor(place, sensor)

        def taped_entropy(count: int) -> bytes:
            drawn = entropy(count)
            self.tape["entropy"].append(_hex(drawn))
            return drawn

        self._loop = Loop(config, radio, sensors, taped_entropy, lambda: None)
        self.node = self._loop.node
        self.sleep = None  # a tape is made with every node awake

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loop, name)

    def service(self, now_ms: int) -> int:
        self._begin(False, now_ms)
        return self._loop.service(now_ms)

    def poll_sensors(self, now_ms: int) -> None:
        self._begin(True, now_ms)
        self._loop.poll_sensors(now_ms)

    def _begin(self, only_poll: bool, now_ms: int) -> None:
        self._call = [only_poll, now_ms, [], []]
        self.tape["steps"][-1].append(self._call)

    def _tap_radio(self) -> None:
        receive, send = self.radio.receive, self.radio.send

        def taped_receive() -> int:
            length = receive()
            if length:
                sender, frame, rssi_dbm, arrival_ms = self.radio.arrival
                arrival_ms &= 0x3FFFFFFF
                self._call[2].append([_hex(sender), _hex(frame[:length]), rssi_dbm, arrival_ms])
            return length

        def counted_send(frame: memoryview) -> None:
            self.tape["sent_bytes"] += len(frame)
            send(frame)

        self.radio.receive, self.radio.send = taped_receive, counted_send

    def _tap_sensor(self, place: int, sensor: "Any") -> None:
        poll = sensor.poll

        def taped_poll(now_ms: int) -> "float | None":
            sample = poll(now_ms)
            if sample is not None:
                self._call[3].append([place, sample])
                self.tape["samples"] += 1
            return sample

        sensor.poll = taped_poll


def main(arguments: list) -> None:
    install()
    allow_floats()
    from motesim import motes
    from motesim.testbed import Testbed

    motes.Loop = _Recorder  # type: ignore[assignment, misc]
    with open(arguments[0]) as file:
        job = json.load(file)
    testbed: "Any" = Testbed(job, lambda *_: None)
    testbed.lead_in()
    medium, air = testbed.medium, []
    for samples in samples_by_step(arguments[1], job["steps"]):
        medium.frames = medium.airtime_us = 0
        for mote in testbed.motes.values():
            mote.loop.tape["steps"].append([])
        testbed.play(samples)
        air.append([medium.frames, medium.airtime_us])
    print("AIR " + json.dumps(air))
    for role in ("A", "B"):
        tapes = [mote.loop.tape for _, mote in sorted(testbed.motes.items()) if mote.role == role]
        if tapes:
            busiest = max(tapes, key=lambda tape: (tape["samples"], tape["sent_bytes"]))
            print(role + " " + json.dumps(busiest))
