"""Who keeps time, and how many hops away it is.

Every frame of an A node names its keeper and when that was last known alive. Of two keepers the
lower rank stays. A keeper's rank is its id, but one that hears no other A node ranks last: it is
cut off or deaf. When the keeper has been silent for too long, each node names itself.
"""

from micropython import const

from mote.net.fields import get_uint, put_uint
from mote.net.frames import AT_AGE, AT_DEPTH, BODY
from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from mote.config import Config

_LONELY = const(0x8000)
_NOBODY = const(0xFFFF)
_FARTHEST = const(255)
_MEMORY_STEPS = const(3)


class Membership:
    def __init__(self, config: "Config") -> None:
        self._id = config["id"]
        self._patience_steps = config["timeline"]["patience_steps"]
        self.forget(0)

    @property
    def cut_off(self) -> bool:
        """Whether no other A node has been heard for some steps."""
        return self._company_age >= _MEMORY_STEPS

    def forget(self, step: int) -> None:
        self.keeper, self.keeps_time = _NOBODY, False
        self.depth = _FARTHEST
        self.upstream = -1  # a neighbour that is nearer to the keeper
        self.just_claimed = False
        # Extra patience, so that a node with a filter worth keeping claims before a new one does.
        self._alive_step = ticks_add(step, 2)
        self._upstream_age = self._company_age = self._lonely_steps = 0
        self._downstream_age = _FARTHEST

    @property
    def has_downstream(self) -> bool:
        """Whether a neighbour lately depended on nodes like us to reach the keeper."""
        return self._downstream_age <= 2 * _MEMORY_STEPS

    def claim(self, step: int) -> None:
        self.keeper, self.depth, self.upstream = self._id, 0, -1
        self._alive_step = step
        self.keeps_time = self.just_claimed = True

    def on_step(self, step: int) -> None:
        self.just_claimed = False
        self._upstream_age = min(self._upstream_age + 1, _FARTHEST)
        self._downstream_age = min(self._downstream_age + 1, _FARTHEST)
        self._company_age = min(self._company_age + 1, _FARTHEST)
        self._lonely_steps = self._lonely_steps + 1 if _LONELY <= self.keeper < _NOBODY else 0
        if self.keeps_time:
            self.keeper = self._id | (_LONELY if self._company_age > _MEMORY_STEPS else 0)
            self._alive_step, self._lonely_steps = step, 0
        elif ticks_diff(step, self._alive_step) > self._patience_steps:
            self.claim(step)
        elif self._lonely_steps > _MEMORY_STEPS:
            self.claim(step)

    def write(self, frame: bytearray, step: int) -> None:
        put_uint(frame, BODY, self.keeper, 2)
        frame[AT_AGE] = max(0, min(ticks_diff(step, self._alive_step), 255))
        frame[AT_DEPTH] = self.depth

    def note(self, frame: bytearray, sender: int, step: int) -> bool:
        """Learn from a mesh block. True if its sender follows the same keeper as we now do."""
        self._company_age = 0
        keeper, age, depth = get_uint(frame, BODY, 2), frame[AT_AGE], frame[AT_DEPTH]
        if keeper == _NOBODY or age > self._patience_steps:
            return False
        alive_step = ticks_add(step, -age) if age else step
        if (keeper ^ self.keeper) & ~_LONELY:
            # A node that has rebooted must not take its old post back with an empty filter.
            if keeper > self.keeper or keeper & ~_LONELY == self._id:
                return False
            self.keeper, self._alive_step, self.depth = keeper, alive_step, _FARTHEST
            self.keeps_time = False
        elif alive_step != self._alive_step and not self.keeps_time:
            if ticks_diff(alive_step, self._alive_step) > 0:
                self.keeper, self._alive_step = keeper, alive_step
        if depth > self.depth:
            self._downstream_age = 0
        if self.depth and (depth < self.depth or self._upstream_age > _MEMORY_STEPS):
            if depth + 1 != self.depth or sender == self.upstream or self._upstream_age > 1:
                self.depth, self.upstream = min(depth + 1, _FARTHEST), sender
                self._upstream_age = 0
        return True
