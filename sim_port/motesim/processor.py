"""How long a simulated board's work takes.

The firmware runs at the PC's speed, and its board's clock is moved on by what each stage and each
frame would cost a chip. The costs come with the job, so every runtime gives the same times.
Studies and the benchmark leave out the further delays that this module adds.
"""

from motesim.stages import wrap_methods, wrap_stages

if False:  # types only
    from collections.abc import Callable, Collection
    from typing import Any

    from motesim.dice import Dice

TICK_MS = 10  # of the chip's operating system

# In instructions.
TURN = 6000  # a turn of the loop that finds nothing to do
MAC = 45000  # of a frame's cost, what lies between its time stamp and the radio
LEAST_COLLECTION, MOST_COLLECTION = 500000, 2000000
COLLECTION = (LEAST_COLLECTION + MOST_COLLECTION) // 2

# An HMAC leaves about 450 bytes of garbage, and a node that just fits has 16 kB of room for it.
_MACS_TO_FILL_THE_HEAP = 36
_TICK_US = 1000 * TICK_MS


class Processor:
    current: "Processor"  # the one whose board is running

    def __init__(self, ps_per_instruction: int, work: dict, small_heap: bool, dice: "Dice") -> None:
        """`work` has the instructions of each stage, and of a "frame"."""
        self.now_us = 0  # how far its program has got, which may be ahead of the agenda
        self.work = work
        self._ps_per_instruction = ps_per_instruction
        self._most_collection = MOST_COLLECTION >> small_heap
        self._dice = dice
        self._tick_offset_us = dice.below(_TICK_US)
        self._macs = 0  # since the last collection

    def resume(self, now_us: int) -> None:
        Processor.current, self.now_us = self, max(now_us, self.now_us)

    def spend(self, instructions: int) -> None:
        self.now_us += instructions * self._ps_per_instruction // 1000000

    def collect(self) -> None:
        self._macs = 0
        self.spend(LEAST_COLLECTION + self._dice.below(self._most_collection - LEAST_COLLECTION))

    def leave_garbage(self) -> None:
        self._macs += 1
        if self._macs >= _MACS_TO_FILL_THE_HEAP:
            self.collect()

    def notices_at_us(self, event_us: int) -> int:
        """When its turn ends, or if it is waiting, on the next tick of the operating system."""
        if event_us <= self.now_us or not self._ps_per_instruction:
            return max(event_us, self.now_us)
        return event_us + (self._tick_offset_us - event_us) % _TICK_US


def meter_firmware(tracker: str, stages: "Collection[str]") -> None:
    """From now on, the firmware's work moves the current processor's clock."""
    __import__("mote.net.link")
    wrap_stages(tracker, stages, _metered_stage)
    wrap_methods(("Link.send", "Seal.sign", "Seal.verify"), _metered_frame)


def _metered_stage(name: str, method: "Callable") -> "Callable":
    def metered(*arguments: "Any") -> "Any":
        Processor.current.spend(Processor.current.work.get(name, 0))
        return method(*arguments)

    return metered


def _metered_frame(name: str, method: "Callable") -> "Callable":
    handles, seals = name != "Seal.sign", name != "Link.send"

    def metered(*arguments: "Any") -> "Any":
        processor = Processor.current
        processor.spend(handles * (processor.work["frame"] - MAC) + seals * MAC)
        if seals:
            processor.leave_garbage()
        return method(*arguments)

    return metered
