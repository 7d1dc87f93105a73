"""Runs the golden vectors and times a filter step. Prints one line of JSON.

Arguments are the names of vector files, by default all. A board frees native code only at a
reset, so it is given a few names at a time.
"""

import gc
import json
import sys
import time

from mote.backends import load
from mote.net.frames import KERNELS
from mote.selftest.replay import configs_of, replay_kernel, replay_tracker
from mote.selftest.vectors import NAMES

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

_PACKAGE = "mote.selftest.vectors"
_TIMED = "tracker_quantized"
_TIMED_PARTICLES = 256


def outcomes(vector: "Any") -> "Iterator[tuple[str, bool]]":
    if hasattr(vector, "CALLS"):
        # Where kernels are machine code, they must also do without the heap.
        native = getattr(sys.implementation, "_mpy", 0) >> 10 != 0
        for name, wanted, entries in vector.CALLS:
            yield name, replay_kernel(vector.MODULE, name, entries, native) == wanted
    else:
        yield "steps", replay_tracker(vector) == vector.CHECKSUM


def _now_us() -> int:
    clock: "Any" = time
    return clock.ticks_us() if hasattr(clock, "ticks_us") else clock.process_time_ns() // 1000


def _time_step(vector: "Any") -> dict:
    """The quickest of the vector's steps, for the filter alone and at the default size."""
    config = configs_of(vector)[0]
    config["particles"] = _TIMED_PARTICLES
    tracker = load("mote.trackers.quantized.tracker").Quantized(config)
    times_us = []
    for readings in vector.READINGS:
        start_us = _now_us()
        tracker.belief.predict()
        tracker.prepare()
        tracker.clear()
        for _, sensor, reading in readings:
            tracker.take_reading(sensor, reading, True)
        tracker.weigh()
        tracker.belief.estimate(2)
        tracker.belief.renew()
        times_us.append((_now_us() - start_us) & 0x3FFFFFFF)
    step = "quantized, %d particles, %d sensors" % (_TIMED_PARTICLES, len(config["sensors"]))
    return {"step_us": min(times_us), "step": step}


def _run_file(name: str, report: dict) -> None:
    try:
        vector = load(_PACKAGE + "." + name)
        for what, passed in outcomes(vector):
            report["passed"] += passed
            if not passed:
                report["failures"].append("%s: %s gave other bits" % (name, what))
        if name == _TIMED:
            gc.collect()
            report.update(_time_step(vector))
    except Exception as error:  # a MemoryError too: the other vectors may still run
        report["failures"].append("%s: %r" % (name, error))
    if sys.modules.pop(_PACKAGE + "." + name, None):
        delattr(sys.modules[_PACKAGE], name)


def run(names: "list[str] | tuple") -> dict:
    report: dict = {"format": 1, "kernels": KERNELS, "passed": 0, "failures": []}
    report.update({"step_us": None, "step": None})
    for name in names:
        _run_file(name, report)
        gc.collect()
    report["failed"] = len(report["failures"])
    return report


def main(arguments: list) -> None:
    print(json.dumps(run(arguments or NAMES)))
