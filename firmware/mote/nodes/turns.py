"""A class A node that follows several targets. Step s belongs to target s % targets.

There is one exchange, which knows nothing of this. Between two steps, what it holds of one target
is swapped for what it held of the next. So a further target costs only the state that outlives a
step, which each part of the exchange names in `kept`: see mote/exchanges/interface.pyi.
"""

from array import array

from micropython import const

from mote.nodes.class_a import ClassA
from mote.ticks import ticks_add

if False:  # types only
    from typing import Any

    from mote.config import Config

_CHUNK_BYTES = const(256)  # swapped at a time, so that no second copy is needed
_FEW_MACS = const(6)  # fewer than a step brings


class TakingTurns(ClassA):
    def __init__(self, config: "Config", *wiring: "Any") -> None:
        super().__init__(config, *wiring)
        self._values: "list[tuple[object, str]]" = []  # an owner, and the attribute to set
        self._buffers: "list[tuple[memoryview, memoryview]]" = []  # one, and room for a chunk
        self._resuming: "list[Any]" = []
        self._prepare = getattr(self.exchange, "prepare", None)
        self._spare_levels = bytearray(self.exchange.levels.size_bytes)
        originals: "list[Any]" = []
        clouds: "list[Any]" = []
        self._find_state(self.exchange, originals, clouds)
        self._live = 0  # the target that the exchange holds
        self._parked: "list[Any]" = [None]  # by target: its values, its buffers and its levels
        for target in range(1, self.targets):
            levels = bytearray(self._spare_levels)
            self.exchange.levels.write(levels, 0)
            values = [getattr(owner, name) for owner, name in self._values]
            self._parked.append((values, [memoryview(_copy(b)) for b in originals], levels))
            self.take_up(target)
            for cloud in clouds:  # or two targets might draw from one generator
                cloud.seed(cloud.digest(target))
            self.take_up(0)

    def publish(self, gaussian: "array[int]", heard: int, in_step: bool, digest: int) -> None:
        self.estimate.target = self._live
        super().publish(gaussian, heard, in_step, digest)
        if self._prepare:  # the exchange is about to, unless it is warming
            self.take_up(ticks_add(self._closed_step, 1) % self.targets)
            if self.warming:
                self._prepare()

    def on_step(self) -> None:
        self._leave_exchange()
        # A short turn with a repair leaves no gap for a collection, so use every gap before it.
        # But a node that is collecting answers no ASK.
        is_needed = self.members.has_downstream
        self.collect_after_macs = ClassA.collect_after_macs if is_needed else _FEW_MACS
        target = ticks_add(self.schedule.step, -1) % self.targets
        if self.schedule.era and target != self._live:
            self.take_up(target)
            if self._prepare:
                self._prepare()
        super().on_step()

    def take_up(self, target: int) -> None:
        """Park the live target's state where that target's was."""
        parked = self._parked[target]
        if parked is None:  # two turns in a row, as the count of steps wraps
            return
        values, buffers, parked_levels = parked
        at = 0
        for owner, name in self._values:
            value = getattr(owner, name)
            setattr(owner, name, values[at])
            values[at] = value
            at += 1
        for (live, spare), other in zip(self._buffers, buffers):
            _swap(live, other, spare)
        self.exchange.levels.write(self._spare_levels, 0)
        self.exchange.levels.read(parked_levels, 0)
        parked_levels[:] = self._spare_levels
        self._parked[self._live], self._parked[target], self._live = parked, None, target
        for part in self._resuming:
            part.resume()

    def _find_state(self, part: "Any", originals: "list[Any]", clouds: "list[Any]") -> None:
        for path in part.kept.split():
            owner, names = part, path.split(".")
            for name in names[:-1]:
                owner = getattr(owner, name)
            value = getattr(owner, names[-1])
            if hasattr(value, "kept"):
                self._find_state(value, originals, clouds)
            elif hasattr(value, "tobytes") or isinstance(value, (array, bytearray)):
                if not isinstance(value, (array, bytearray)):
                    value = value.tobytes()  # ulab's shares the array's memory
                originals.append(value)
                chunk = value[: _CHUNK_BYTES >> 2 * isinstance(value, array)]
                self._buffers.append((memoryview(value), memoryview(_copy(chunk))))
            else:
                self._values.append((owner, names[-1]))
        if hasattr(part, "seed"):
            clouds.append(part)
        if hasattr(part, "resume"):
            self._resuming.append(part)


def _copy(buffer: "Any") -> "Any":
    return buffer[:] if isinstance(buffer, array) else bytearray(buffer)


def _swap(one: memoryview, other: memoryview, spare: memoryview) -> None:
    size = len(spare)
    for at in range(0, len(one), size):
        ours, theirs = one[at : at + size], other[at : at + size]
        held = spare[: len(ours)]
        held[:] = ours
        ours[:] = theirs
        theirs[:] = held
