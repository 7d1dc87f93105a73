"""When in a step each part of the exchange happens. docs/protocol.md has a picture.

Nobody knows how many cycles a board takes for an instruction, so the timeline allows for as slow a
chip as the period has room for.
"""

import math
from dataclasses import dataclass

from moteflow.errors import InputError
from moteflow.node_config.work import CLOCK_MHZ
from motesim.processor import COLLECTION, TICK_MS


@dataclass(frozen=True)
class Rounds:
    """How many rounds a tracker's exchange wants. In a round every A node has one slot."""

    gather: int
    spread: int  # after the commit, until it has reached every node
    repair: int
    keeper_lag_steps: int = 0  # how long news of the keeper may take to cross the network
    # Work that is done one after another, in instructions.
    gather_work: int = 0
    commit_work: int = 0  # before the result can be sent
    repair_work: int = 0  # after it is sent, during which no repair is answered
    finish_work: int = 0
    slot_work: int = 0  # where a slot's frame must be taken in before the next slot
    hand_offs: int = 0  # frames in the gather rounds that must be noticed before it goes on
    takes_readings_late: bool = True  # whether they still count after the gather rounds begin


@dataclass(frozen=True)
class Traffic:
    readers: int  # B nodes that send a reading in each step
    colours: int  # slots in a round
    hops: int
    frame_work: int  # instructions to send a frame, or to take one in
    targets: int = 1  # which share the site's period, a step each


@dataclass(frozen=True)
class Timeline:
    """Phases are in ms from the start of the step."""

    readings_ms: int
    reading_slot_ms: int
    readings_by_ms: int
    gather_ms: int
    work_ms: int  # added to the gather rounds
    slot_ms: float
    round_ms: int
    commit_ms: int
    repair_ms: int
    finish_ms: int
    beacons_ms: list[int]
    hops: int
    patience_steps: int
    lead_in_steps: int
    cycles: float  # per instruction at CLOCK_MHZ, of the slowest chip that it allows for


# From roomy to tight: ms per slot, spare ms per round, and the share of the repair rounds.
# Carrier sense keeps frames apart where slots are shorter than a frame.
_PACES = [(4, 6, 1), (3, 4, 1), (2, 3, 1), (2, 3, 0.5), (1.25, 2, 0.5), (1.25, 2, 0.25)]
_LAST_RESORTS = [(1, 1, 0.25), (1, 1, 0)]
# Slower chips are allowed for only while some repair rounds are left.
_CYCLES = (6, 5, 4, 3.5)
_LEAST_CYCLES = (3, 2.5, 2, 1.5, 1, 0.5, 0)
_USABLE_SHARE = 0.9
_AIR_MS = 2  # a usual frame, with its wait for the channel


def timeline_of(period_ms: int, traffic: Traffic, rounds: Rounds) -> Timeline:
    """The roomiest timeline for the slowest chip that fits."""
    choices = [(cycles, pace) for cycles in _CYCLES for pace in _PACES[:-1]]
    choices += [(cycles, pace) for cycles in _LEAST_CYCLES for pace in _PACES + _LAST_RESORTS]
    for cycles, pace in choices:
        timeline, needed_ms = _laid_out(period_ms, traffic, rounds, cycles, *pace)
        if needed_ms <= period_ms:
            return timeline
    several = traffic.targets > 1
    turn = f", the turn of one of {traffic.targets} targets" * several
    raise InputError(
        f"one step's frames do not fit in {period_ms / 1000:g} s{turn}. Raise 'period' to "
        f"{period_needed_s(traffic, rounds, 2):g} or more, or use fewer "
        f"{'targets' if several else 'nodes'}."
    )


def period_needed_s(traffic: Traffic, rounds: Rounds, cycles: float) -> float:
    """The site's least period whose timeline allows for such chips."""
    cycles = min((c for c in _CYCLES + _LEAST_CYCLES if c >= cycles), default=cycles)
    needed_ms = _laid_out(0, traffic, rounds, cycles, *_PACES[-2])[1]
    return math.ceil(needed_ms * 1.005 / 10) * traffic.targets / 100


def _laid_out(
    period_ms: int,
    traffic: Traffic,
    rounds: Rounds,
    cycles: float,
    slot_ms: float,
    spare_ms: int,
    repair_share: float,
) -> tuple[Timeline, float]:
    """A timeline, and the period that it needs."""

    def ms(instructions: float) -> int:
        return math.ceil(instructions * cycles / CLOCK_MHZ / 1000)

    frame, tick_ms = traffic.frame_work, TICK_MS * (cycles > 0)
    guard_ms = 3 + period_ms // 5000  # for clocks that differ
    reading_slot_ms = math.ceil(slot_ms)
    # Sent, then taken in, as fast as they come or as the chip can.
    readings_ms = ms(frame) + max(traffic.readers * reading_slot_ms, ms(traffic.readers * frame))
    gather_ms = guard_ms + readings_ms * (traffic.readers > 0) + spare_ms + _AIR_MS
    slot_ms += ms(rounds.slot_work)
    if traffic.hops > 1:  # or chips of unequal speed, hidden from each other, would share a slot
        slot_ms += ms(frame // 3)
    round_ms = math.ceil(traffic.colours * slot_ms + spare_ms)
    if traffic.hops > 1:  # what one round brings must be passed on in the next
        round_ms += ms(2 * frame) + tick_ms // 2
    hand_offs_ms = rounds.hand_offs * (ms(2 * frame) + _AIR_MS + tick_ms * 3 // 4)
    work_ms = ms(rounds.gather_work) + hand_offs_ms
    commit_ms = gather_ms + work_ms + rounds.gather * round_ms
    repair_ms = commit_ms + ms(rounds.commit_work + frame) + round_ms
    repair_rounds = rounds.spread + math.ceil(rounds.repair * repair_share)
    finish_ms = repair_ms + ms(rounds.repair_work) + repair_rounds * round_ms
    # What is left of the work may run on while the next step's rounds only wait.
    done_ms = finish_ms if rounds.finish_work else repair_ms + ms(rounds.repair_work)
    overrun_ms = done_ms + ms(rounds.finish_work + COLLECTION) - rounds.gather * round_ms
    lead_in_steps = 6 + traffic.hops // 2
    if traffic.targets > 1:  # each has a turn once the network has formed, and the first is next
        lead_in_steps += traffic.targets + -lead_in_steps % traffic.targets
    timeline = Timeline(
        readings_ms=guard_ms,
        reading_slot_ms=reading_slot_ms,
        readings_by_ms=commit_ms if rounds.takes_readings_late else gather_ms,
        gather_ms=gather_ms,
        work_ms=work_ms,
        slot_ms=slot_ms,
        round_ms=round_ms,
        commit_ms=commit_ms,
        repair_ms=repair_ms,
        finish_ms=finish_ms,
        beacons_ms=[period_ms * 2 // 5, period_ms * 4 // 5],
        hops=traffic.hops,
        patience_steps=2 + rounds.keeper_lag_steps,
        lead_in_steps=lead_in_steps,
        cycles=cycles,
    )
    return timeline, max((finish_ms + round_ms) / _USABLE_SHARE, overrun_ms)
