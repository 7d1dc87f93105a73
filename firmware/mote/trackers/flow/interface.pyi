"""What consensus asks of a tracker. Digests are below 2^30."""

from typing import Protocol

from mote.exchanges.interface import Node
from mote.filter.interface import Roster
from mote.trackers.flow.belief import FlowBelief

class ConsensusTracker(Protocol):
    belief: FlowBelief
    roster: Roster
    settled_digest: int  # of what the last step ended with
    def clear(self) -> None:
        """A step has begun."""
    def take_reading(self, sensor: int, reading: int, ours: bool) -> None:
        """In reading units, of a sensor on the roster."""
    def start(self) -> bool:
        """The readings are in. True if this node has something to tell."""
    def digest(self) -> int:
        """Of what it holds now."""
    def tell(self, node: Node) -> None:
        """Send what it holds."""
    def merge(self, kind: int, frame: bytearray, end: int) -> int:
        """Returns MALFORMED, or any of CHANGED and LACKING. What it then holds must be the same
        for frames in any order and any number of times."""
    def state(self, wanted: bool) -> bytes:
        """For the journal, before `settle`. Unless `wanted`, empty if the last step implies it."""
    def inputs(self) -> bytes:
        """Likewise: what went into the step."""
    def settle(self) -> int:
        """Leave the estimate in belief.gaussian. Returns how many readings it rests on."""
    def predict(self) -> None:
        """Move the belief on a step, and choose the roster."""
