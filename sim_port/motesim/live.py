"""Plays a recording over and over, and prints what the first A node's serial port would carry.

Arguments: those of motesim.run, and the request that a computer keeps sending. A line "T" follows
each step, so that the reader can set the pace.
"""

import json
import sys

from motesim.install import install
from motesim.run import samples_by_step

if False:  # types only
    from typing import Any

_POWER_ON = 1
_ASK_US = 500000


class Port:
    """Stands in for mote.board.drivers.serial. With no request, it has no computer on it."""

    def __init__(self, agenda: "Any") -> None:
        self.request = 0
        self._agenda = agenda
        self._ask_at_us = 0

    def read(self) -> int:
        if self._agenda.now_us < self._ask_at_us or not self.request:
            return 0
        self._ask_at_us = self._agenda.now_us + _ASK_US
        return self.request

    def write(self, line: bytes) -> bool:
        sys.stdout.write(line.decode())
        return True


def attach_console(mote: "Any", config: dict, port: "Any") -> None:
    """Give a simulated mote, at each boot, the console that a board has."""
    from mote.board.console import Console

    def on_boot(_: "Any") -> None:
        mote.console = Console(config, mote.loop, port, _POWER_ON)

    mote.on_boot = on_boot


def main(arguments: list) -> None:
    install()
    from motesim.testbed import Testbed

    with open(arguments[0]) as file:
        job = json.load(file)
    testbed = Testbed(job, lambda node, step, estimate: None)
    port, unplugged = Port(testbed.agenda), Port(testbed.agenda)
    for entry in job["nodes"]:
        mote = testbed.motes[entry["id"]]
        its_port = port if mote is testbed.a_motes[0] else unplugged
        attach_console(mote, json.loads(entry["config"]), its_port)
    # The first readings that the port carries are those of the lead-in's last step.
    testbed.place_tag(next(samples_by_step(arguments[1], 1)))
    testbed.lead_in()
    port.request = ord(arguments[2])
    while True:  # until a write fails, because the reader has gone
        for samples in samples_by_step(arguments[1], job["steps"]):
            testbed.play(samples)
            sys.stdout.write("T\n")
