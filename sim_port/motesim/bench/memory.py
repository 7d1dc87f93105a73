"""Prints the heap that a node holds after each step of its tape, and each step's garbage.

For the wasm runtime, whose pointers have 32 bits, and which frees nothing but in gc.collect().
"""

import gc
import json

from motesim.bench.player import Player

_STATE_LIMIT = 1 << 22  # not imported, since mote.units is part of what is measured


def main(arguments: list) -> None:
    # The collector takes any word for a pointer. A chip's heap lies far above a particle's states,
    # but this one starts among them, where a state could keep garbage alive.
    _ballast = bytearray(_STATE_LIMIT)
    player = Player(arguments[0])
    used = gc.mem_alloc  # type: ignore[attr-defined]
    held, garbage = [0] * len(player.steps), [0] * len(player.steps)
    gc.collect()
    empty = used()
    player.boot()
    for index in range(len(player.steps)):
        gc.collect()
        before = used()
        player.play(player.steps[index])
        garbage[index] = used() - before
        gc.collect()
        held[index] = used() - empty
    player.check()
    print(json.dumps({"held": held, "garbage": garbage}))
