"""Prints the µs that a node spends on each stage of a step: for each call, the least of many
playings, so that other work on the machine hardly shows.

Arguments: the tape, the first step to time, and for how many ms to go on playing.
"""

import gc
import json
import sys
import time

from motesim.bench.floats import allow_floats
from motesim.bench.player import Player

if False:  # types only
    from typing import Any

_LEAST_PLAYINGS = 3
# The filter is these modules, and in a tracker the methods below. Time goes to the outermost
# call: under its name here, or else under that of its module.
_FILTER = (
    "mote.filter.belief",
    "mote.filter.course",
    "mote.filter.light_sensors",
    "mote.filter.motion",
    "mote.filter.sensors",
    "mote.filter.shadows",
    "mote.backends.fixed.",
    "mote.backends.ulab.",
)
_FILTER += ("motesim.bench.floats.",)  # type: ignore[assignment]
_NAMED = {
    "predict": "predict",
    "choose_for": "predict",
    "digest": "digest",
    "prepare": "expect and train",
    "take_reading": "encode",
    "weigh": "weigh",
    "update": "update",
    "estimate": "estimate",
    "renew": "resample",
}
_clock: "Any" = time


def timed_methods() -> list:
    """(class, name, method, stage) for all that is timed."""
    found = []
    for path, module in list(sys.modules.items()):
        in_filter = any(path.startswith(start) for start in _FILTER)
        for owner in [getattr(module, name) for name in dir(module)]:
            if not isinstance(owner, type) or getattr(owner, "__module__", "") != path:
                continue
            for name, method in owner.__dict__.items():
                stage = _stage(path, name, in_filter)
                if stage and type(method) is type(_stage):
                    found.append((owner, name, method, stage))
    return found


def _stage(path: str, name: str, in_filter: bool) -> "str | None":
    if name.startswith("_"):
        return None
    if path == "mote.net.seal" and name in ("sign", "verify"):
        return "authentication"
    if path.startswith("mote.trackers.") or path.endswith("roster"):
        return _NAMED.get(name)
    return _NAMED.get(name, path.rsplit(".", 1)[1]) if in_filter else None


class Stopwatch:
    def __init__(self) -> None:
        self.laps: list = []  # stage, µs
        self.outermost: set = set()
        self._running = False

    def timed(self, method: "Any", stage: str) -> "Any":
        now_us = _clock.ticks_us

        def call(*arguments: "Any") -> "Any":
            if self._running:
                return method(*arguments)
            self._running = True
            start_us = now_us()
            result = method(*arguments)
            spent_us = now_us() - start_us
            self._running = False
            self.laps.append((stage, spent_us))
            self.outermost.add(method)
            return result

        return call


def _play(player: Player, first: int, watch: Stopwatch, whole: bool) -> list:
    """The laps from step `first` on. With `whole`, they are the loop's turns."""
    player.boot()
    for index, step in enumerate(player.steps):
        if index <= first:
            watch.laps = []
        for call in step:
            calls, start_us = (call,), _clock.ticks_us()
            player.play(calls)
            spent_us = _clock.ticks_us() - start_us
            if whole:
                watch.laps.append(("total", spent_us))
        if player.backend == "float":  # megabytes a step. Untimed, which favours that peer.
            gc.collect()
    player.check()
    gc.collect()
    return watch.laps


def main(arguments: list) -> None:
    player, first, watch = Player(arguments[0]), int(arguments[1]), Stopwatch()
    allow_floats()
    player.boot()
    methods = timed_methods()
    best: dict = {}
    playings, end_ms = 0, _clock.ticks_ms() + int(arguments[2])
    while playings <= 2 * _LEAST_PLAYINGS or _clock.ticks_ms() < end_ms:
        # The first playing finds the outermost calls, so that no other pays for a stopwatch.
        # After it, they take turns without and with, which gives the total and the stages.
        whole = playings % 2 == 1
        for owner, name, method, stage in methods:
            watched = not playings or (method in watch.outermost and not whole)
            setattr(owner, name, watch.timed(method, stage) if watched else method)
        laps = _play(player, first, watch, whole)
        if playings:
            best[whole] = [min(pair) for pair in zip(laps, best.get(whole, laps))]
        playings += 1
    means: dict = {}
    for stage, spent_us in best[False] + best[True]:
        means[stage] = means.get(stage, 0) + spent_us / (len(player.steps) - first)
    print(json.dumps(means))
