"""What a roster and the common levels do, and what they ask of others."""

from array import array
from collections.abc import Callable, Sequence
from typing import Protocol

from mote.backends.interface import Cloud

class Located(Protocol):
    @property
    def cloud(self) -> Cloud:
        """Predicted and located."""
    @property
    def searching(self) -> bool:
        """Whether the mean says little about where to listen."""

class Roster(Protocol):
    """Which sensors are awake in a step."""

    sensors: array[int]  # by slot
    def slot_of(self, sensor: int) -> int:
        """Where a sensor stands in `sensors`, or -1."""
    def choose_for(self, belief: Located) -> None: ...
    def choose_near(self, x: int, y: int) -> None:
        """In state units."""
    def write_call(self, frame: bytearray, at: int) -> int:
        """Name the B nodes that are to wake: a count, then their ids. Returns the end."""

class Levels(Protocol):
    """The common levels of every kind of sensor that the site follows."""

    count: int  # of the kinds
    size_bytes: int  # in a frame
    def clear(self) -> None:
        """Forget what was heard."""
    @property
    def hear(self) -> Callable[[int, int], None]:
        """Take a sensor and its reading for the next `update`. Those beyond 32 are dropped."""
    def update(self, box: Sequence[int]) -> bool:
        """Fit to what was heard of a target in that box, and change the models. True on a jump."""
    def restarts(self) -> bool:
        """Whether the last update found a far better fit somewhere else in the area."""
    def report(self, values: list[int], at: int) -> None:
        """From `at` on, each kind's offset, in the unit of LevelParams, and its gain in Q12."""
    def write(self, frame: bytearray, at: int) -> int:
        """Returns the end."""
    def read(self, frame: bytearray, at: int) -> None:
        """Take another node's levels, and change the models."""
    def digest(self, running: int) -> int:
        """Both are below 2^30."""
