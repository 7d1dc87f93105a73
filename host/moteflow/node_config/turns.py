"""What it takes for several targets to take turns. mote/nodes/turns.py does it."""

from dataclasses import replace

from moteflow.errors import InputError
from moteflow.node_config.quotas import quotas_of
from moteflow.node_config.timeline import Rounds
from moteflow.node_config.tracker import tracker_of
from moteflow.node_config.work import Cost, Costs, Work
from moteflow.site import Site, motion_of
from motesim.stages import TURN_STAGE

# Instructions to change targets, as counted on a whole RV32 MicroPython.
_FOR_ANY = 90_000
_FOR_A_STATE = 100  # of one particle


def check_turns(site: Site) -> None:
    tracker = tracker_of(site)
    if len(site.targets) == 1:
        return
    if not tracker.takes_turns:
        raise InputError(
            f"the {tracker.name} tracker follows one target. Choose another, or give all tags "
            "the same 'target'."
        )
    if quotas_of(site) and not tracker.synchronized:
        raise InputError(
            f"with several targets, the {tracker.name} tracker needs all its sensors awake. Set "
            f"awake = {len(site.sensors)} in [tracker], or use the quantized tracker."
        )


def costs_in_turns(site: Site, costs: Costs) -> Costs:
    if len(site.targets) == 1:
        return costs
    states = round(tracker_of(site).workload(site).particles * motion_of(site).states)
    instructions = _FOR_ANY + _FOR_A_STATE * states
    return replace(
        costs,
        parts=costs.parts | {TURN_STAGE: Cost(1, instructions, instructions)},
        ram_bytes=costs.ram_bytes + 4 * states * (len(site.targets) - 1),
    )


def rounds_in_turns(site: Site, rounds: Rounds, work: Work) -> Rounds:
    """Synchronized trackers change targets after the commit, and the others as a step begins."""
    when = "gather_work"
    if tracker_of(site).synchronized:
        when = "commit_work" if quotas_of(site) else "repair_work"
    return replace(rounds, **{when: getattr(rounds, when) + work.get(TURN_STAGE, 0)})
