"""When in a step each part of the exchange happens. docs/protocol.md has a picture."""

import math
from dataclasses import dataclass

from moteflow.errors import InputError


@dataclass(frozen=True)
class Rounds:
    """How many rounds a tracker's exchange wants. In a round every A node has one slot."""

    gather: int
    spread: int  # after the commit, until it has reached every node
    repair: int
    keeper_lag_steps: int = 0  # how long news of the keeper may take to cross the network


@dataclass(frozen=True)
class Timeline:
    """Phases are in ms from the start of the step."""

    readings_ms: int
    reading_slot_ms: int
    gather_ms: int
    slot_ms: float
    round_ms: int
    commit_ms: int
    repair_ms: int
    finish_ms: int
    beacons_ms: list[int]
    hops: int
    patience_steps: int
    lead_in_steps: int


# From roomy to tight: ms per slot, spare ms per round, ms for the filter, and the share of the
# repair rounds. Carrier sense keeps frames apart where slots are shorter than a frame.
_PACES = [
    (4, 6, 30, 1),
    (3, 4, 20, 1),
    (2, 3, 15, 1),
    (1.25, 2, 10, 1),
    (1.25, 2, 5, 0.5),
    (1, 1, 2, 0.25),
    (1, 1, 2, 0),
]
_USABLE_SHARE = 0.9


def timeline_of(period_ms: int, readers: int, colours: int, hops: int, rounds: Rounds) -> Timeline:
    """The roomiest timeline that fits. `readers` B nodes send a reading in each step."""
    guard_ms = 3 + period_ms // 5000  # for clocks that differ
    for slot_ms, spare_ms, filter_ms, repair_share in _PACES:
        reading_slot_ms = math.ceil(slot_ms)
        round_ms = math.ceil(colours * slot_ms + spare_ms)
        gather_ms = guard_ms + readers * reading_slot_ms + spare_ms + filter_ms // 2
        commit_ms = gather_ms + rounds.gather * round_ms
        repair_ms = commit_ms + filter_ms + round_ms
        finish_ms = repair_ms + (rounds.spread + math.ceil(rounds.repair * repair_share)) * round_ms
        if finish_ms + round_ms <= _USABLE_SHARE * period_ms:
            return Timeline(
                readings_ms=guard_ms,
                reading_slot_ms=reading_slot_ms,
                gather_ms=gather_ms,
                slot_ms=slot_ms,
                round_ms=round_ms,
                commit_ms=commit_ms,
                repair_ms=repair_ms,
                finish_ms=finish_ms,
                beacons_ms=[period_ms * 2 // 5, period_ms * 4 // 5],
                hops=hops,
                patience_steps=2 + rounds.keeper_lag_steps,
                lead_in_steps=6 + hops // 2,
            )
    needed_s = math.ceil((finish_ms + round_ms) / _USABLE_SHARE / 10) / 100
    raise InputError(
        f"one step's frames do not fit in {period_ms / 1000:g} s. Raise 'period' to {needed_s:g} "
        "or more, or use fewer nodes."
    )
