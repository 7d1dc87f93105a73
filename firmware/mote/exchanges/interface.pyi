"""The contracts between a class A node, its exchange and the tracker behind that.

During step n the nodes exchange the readings of step n - 1. A phase is in ms since the step began.
A body is frame[at:end], and whoever writes one returns its end. Readings and Gaussians are in the
units of mote.units.
"""

from array import array
from typing import Protocol

from mote.config import Config
from mote.filter.belief import Belief
from mote.filter.interface import Levels, Roster
from mote.net.link import Link
from mote.net.membership import Membership
from mote.net.schedule import Schedule

class Exchange(Protocol):
    """What a node asks of an exchange. It publishes once between `open` and the end of `close`.

    To follow several targets, it names in a class attribute `kept`, between spaces, all that it
    holds of the target from `close` to `open`, but for the levels. Each is a number, an array, or a
    part with a `kept` of its own, and perhaps a `resume()` that works out the rest again. If it has
    `prepare()`, the targets change within `publish`, after which it calls that unless warming.
    """

    due_ms: int  # the phase at which to call `on_time`, or NEVER
    levels: Levels  # as they stand when it publishes
    def open(self) -> None:
        """A step has begun."""
    def on_reading(self, sensor: int, reading: int, ours: bool) -> None:
        """`ours`: it is from this node, or was sent to it as parent."""
    def on_frame(
        self, kind: int, frame: bytearray, end: int, same_keeper: bool, phase_ms: int
    ) -> bool:
        """A frame of this step. `same_keeper`: its sender follows ours. False if malformed."""
    def on_time(self, phase_ms: int) -> None: ...
    def close(self) -> None:
        """The step is over: publish now, if not yet done."""

class Journal(Protocol):
    """Takes what a computer needs to compute a step again. An exchange need not use it."""

    @property
    def wants_state(self) -> int:
        """Not 0 while the computer does not know the state of some target's filter."""
    def note(self, state: bytes, inputs: bytes) -> None:
        """Before publishing, at once or in two calls. An empty `state` follows from the last."""

class Node(Protocol):
    """What an exchange asks of its node."""

    id: int
    targets: int  # which take turns, a step each
    now_ms: int  # on the node's own clock, when the loop's turn began
    warming: bool  # the network is forming, and the filter must stay as it started
    journal: Journal | None  # while a computer records
    link: Link
    members: Membership
    schedule: Schedule
    def send(self, kind: int, end: int) -> None:
        """Send the body that is in link.out, from MESH_BODY on."""
    def publish(self, gaussian: array[int], heard: int, in_step: bool, digest: int) -> None:
        """Give out the step's estimate from `heard` readings. `digest` stands for the state that
        the nodes are to share, and `in_step` says whether they are known to."""
    def count(self, name: str, amount: int = 1) -> None:
        """Add to a counter. Names must come from the source, which bounds the table."""
    def read_phase_ms(self) -> int:
        """By the clock, which goes on while the filter works."""
    def hold_to(self, deadline_ms: int) -> None:
        """Call after work that is of no use beyond that phase. It counts the steps that miss."""

class Builder(Protocol):
    """The `build` of each tracker's package."""

    def __call__(self, config: Config, node: Node) -> Exchange: ...

class SynchronizedTracker(Protocol):
    """What commit rounds ask of a tracker whose nodes all hold the same particles.

    One that has `inputs() -> bytes`, all that `weigh` is about to use, can be journaled.
    """

    belief: Belief
    roster: Roster
    def prepare(self) -> None:
        """The belief has been predicted and the roster chosen."""
    def clear(self) -> None:
        """Forget the last step's readings."""
    def take_reading(self, sensor: int, reading: int, ours: bool) -> None: ...
    def decide(self) -> None:
        """As the keeper, before it commits: take the decisions that are the keeper's alone."""
    def write(self, frame: bytearray, at: int) -> int:
        """All that it knows of the step's readings."""
    def merge(self, frame: bytearray, at: int, end: int) -> bool:
        """Add what a report knows. False, with nothing changed, if it is malformed."""
    def adopt(self, frame: bytearray, at: int, end: int) -> int:
        """Know only what the commit does. Returns how many of ours it lacked, or -1 if it is
        malformed."""
    def weigh(self) -> int:
        """Weigh the particles by what it knows. Returns how many sensors were heard."""
