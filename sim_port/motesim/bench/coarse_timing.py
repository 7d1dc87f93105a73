"""Prints the µs of a filter step on the wasm runtime, whose clock counts whole milliseconds.

Only a sum of many laps means anything there, so this is the least of a few such sums.
Arguments: the tape, and the first step to time.
"""

import json

from motesim.bench.player import Player
from motesim.bench.timing import Stopwatch, timed_methods

_SUMS = 3
_PLAYINGS_PER_SUM = 4


def main(arguments: list) -> None:
    player, first, watch = Player(arguments[0]), int(arguments[1]), Stopwatch()
    player.boot()
    for owner, name, method, stage in timed_methods():
        if stage != "authentication":
            setattr(owner, name, watch.timed(method, stage))
    sums_us = [0] * _SUMS
    for playing in range(_SUMS * _PLAYINGS_PER_SUM):
        player.boot()
        for index, step in enumerate(player.steps):
            watch.laps = []
            player.play(step)
            if index >= first:
                sums_us[playing // _PLAYINGS_PER_SUM] += sum(lap[1] for lap in watch.laps)
        player.check()
    print(json.dumps({"us": min(sums_us) / _PLAYINGS_PER_SUM / (len(player.steps) - first)}))
