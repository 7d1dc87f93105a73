"""Has staged nodes switch at one instant, and then either keeps the new nodes or sends all back."""

import struct
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass

from moteflow.air.channel import Channel, Operation, Peer, Refused, Silent
from moteflow.air.roll import Roll

_STATE = struct.Struct("<?BI")
_STARTS_OF_A_FAILURE = 4  # on_board/probation.py counts the one at which it gives up
_RETURN_S = 45.0  # for three starts that crash; well within a node's 90 s of patience
# littlefs reads the flash some 3,500 times to move one of an A node's files. At a guess of 0.1 ms:
_SWAP_S_PER_FILE, _LONGEST_SWAP_S = 0.35, 25.0


@dataclass(frozen=True)
class State:
    peer: Peer
    on_probation: bool
    could_not_start: bool
    running_s: float  # on probation


def states_of(channel: Channel, peers: Mapping[int, Peer]) -> dict[int, State]:
    """Of those that answer."""
    states = {}
    for index, peer in peers.items():
        with suppress(Silent, Refused):
            on_probation, starts, age_ms = _STATE.unpack(channel.ask(peer, Operation.STATE) or b"")
            failed = not on_probation and starts == _STARTS_OF_A_FAILURE
            states[index] = State(peer, on_probation, failed, age_ms / 1000)
    return states


def restart_together(
    channel: Channel, peers: Collection[Peer], operation: Operation, round_s: float
) -> None:
    """Returns once they have. `round_s` is how long it lately took to ask each of them once."""
    instant_s = channel.now_s() + 1.0 + 3 * round_s

    def countdown() -> bytes:
        return struct.pack("<I", max(round(1000 * (instant_s - channel.now_s())), 0))

    for peer in peers:
        if channel.now_s() < instant_s:
            with suppress(Silent, Refused):
                channel.ask(peer, operation, countdown)
    channel.wait(instant_s + 1.0 - channel.now_s())


def await_return(
    channel: Channel, roll: Roll, switched: Collection[int], proof_s: float, most_files: int
) -> dict[int, State]:
    """Until each has run for `proof_s` or is its old self, or one could not start.

    Those that have done neither in time are left out.
    """
    deadline_s = channel.now_s() + _RETURN_S + min(most_files * _SWAP_S_PER_FILE, _LONGEST_SWAP_S)
    while True:
        peers = roll.call(switched, deadline_s - channel.now_s())
        states = states_of(channel, {i: peer for i, peer in peers.items() if i in switched})
        if any(state.could_not_start for state in states.values()):
            return states
        young = [s.running_s for s in states.values() if s.on_probation and s.running_s < proof_s]
        overdue_s = channel.now_s() - deadline_s
        if (not young and (len(states) == len(switched) or overdue_s > 0)) or overdue_s > proof_s:
            return {i: s for i, s in states.items() if s.running_s >= proof_s or not s.on_probation}
        channel.wait(proof_s - min(young, default=proof_s))
