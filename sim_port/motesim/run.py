"""Plays a recording to a network. Arguments: a job file (JSON) and its readings (binary).

It prints, as it goes:
    E node step x y xx yx yy heard in_step digest levels...  an A node's estimate
    R node step sensor reading sensor reading ...       the readings that reached an A node
    S step frames payload_bytes airtime_us running filter_bytes  a step's exchange is over
    C json                                              at the end: counters, radio time, losses
"""

import gc
import json
import struct
import sys

from motesim.install import install

if False:  # types only
    from collections.abc import Callable, Iterator
    from typing import Any

READING_RECORD = "<IHd"  # step, sensor, value; in order of step


def samples_by_step(path: str, steps: int) -> "Iterator[dict]":
    size = struct.calcsize(READING_RECORD)
    with open(path, "rb") as file:
        record = file.read(size)
        for step in range(steps):
            samples: dict = {}
            while record:
                its_step, sensor, value = struct.unpack(READING_RECORD, record)
                if its_step != step:
                    break
                samples.setdefault(sensor, []).append(value)
                record = file.read(size)
            yield samples


def _print_estimate(node: int, step: int, e: "Any") -> None:
    fields = (node, step, e.x, e.y, e.xx, e.yx, e.yy, e.heard, e.in_step, e.digest)
    print("E %d %d %d %d %d %d %d %d %d %d" % fields, *e.levels)


def _print_step(testbed: "Any") -> None:
    medium = testbed.medium
    running = 0
    for mote in testbed.a_motes:
        got = testbed.readings_got(mote)
        if mote.loop:
            running += 1
            if testbed.step_fed_to(mote) >= 0:
                print("R", mote.id, testbed.step_fed_to(mote), " ".join(map(str, got)))
    if testbed.step:
        fields = (testbed.step - 1, medium.frames, medium.payload_bytes, medium.airtime_us, running)
        print("S %d %d %d %d %d" % fields, medium.filter_bytes)
    medium.frames = medium.payload_bytes = medium.airtime_us = medium.filter_bytes = 0


def _links(mote: "Any") -> list:
    """An A node's own count since its boot: each sender, its frames and those lost."""
    from mote.net.frames import TALLY_WORDS

    table = mote.loop.node.tallies if mote.loop and mote.role == "A" else ()
    rows = range(0, len(table), TALLY_WORDS)
    return [[at // TALLY_WORDS, table[at + 1], table[at + 2]] for at in rows if table[at + 1]]


def main(arguments: list, on_step: "Callable[[Any], None] | None" = None) -> None:
    """on_step is given the Testbed before the lead-in, and again before each step."""
    install()
    from motesim.testbed import Testbed

    with open(arguments[0]) as file:
        job = json.loads(file.read())  # MicroPython's json.load reads a byte at a time
    if sys.implementation.name == "micropython":
        # Its allocator slows down as garbage piles up.
        gc.threshold(1500000 + 90000 * len(job["nodes"]))  # type: ignore[attr-defined]
    testbed = Testbed(job, _print_estimate)
    if on_step:
        on_step(testbed)
    testbed.lead_in()
    for samples in samples_by_step(arguments[1], job["steps"]):
        if on_step:
            on_step(testbed)
        testbed.approach_step_end(samples)
        _print_step(testbed)
        testbed.feed(samples)
    testbed.finish()
    _print_step(testbed)
    totals = [
        [mote.id, mote.counters(), testbed.radio_on_per_10000(mote)]
        + [testbed.asleep_per_10000(mote), _links(mote)]
        for mote in testbed.motes.values()
    ]
    print("C " + json.dumps(totals))
