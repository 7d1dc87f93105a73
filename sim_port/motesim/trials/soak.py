"""Measures the heap through a long run, with every counter started just before its wrap.

For MicroPython only. The first A node's counters get the least and most memory in use.
"""

import gc

from mote.ticks import TICKS_MASK
from motesim import run

if False:  # types only
    from typing import Any

_EVERY_STEPS = 100


class Soak:
    def __init__(self) -> None:
        self._least = self._most = 0

    def on_step(self, testbed: "Any") -> None:
        if testbed.step == 1:
            for mote in testbed.motes.values():
                node = mote.loop.node
                node.accepted = TICKS_MASK - 100
                node.counters = dict.fromkeys(node.counters, TICKS_MASK)
        if testbed.step and testbed.step % _EVERY_STEPS == 0:
            gc.collect()
            used = gc.mem_alloc()  # type: ignore[attr-defined]
            least, most = min(self._least or used, used), max(self._most, used)
            testbed.a_motes[0].count("heap_least", least - self._least)
            testbed.a_motes[0].count("heap_most", most - self._most)
            self._least, self._most = least, most


def main(arguments: list) -> None:
    run.main(arguments, Soak().on_step)
