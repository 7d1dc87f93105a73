"""Whether a site's class A nodes keep up with its period, and what would make them."""

import math
from bisect import bisect
from collections.abc import Iterator
from dataclasses import replace

from moteflow.errors import InputError
from moteflow.node_config import NetworkConfig
from moteflow.node_config.timeline import period_needed_s
from moteflow.node_config.work import CLOCK_MHZ, Cost, assumed_board, clock_mhz_of
from moteflow.simulation.job import simulated_config
from moteflow.site import Site, with_tracker
from moteflow.site.profiles import Profile, load_profile

BUSY_SHARE = 0.5  # of a step. Beyond it, frames wait for the filter and slots are missed.
_MARGIN = 1.1  # since the heap's room is known less well here than to the budget
_PARTICLES_APART = 16
_LONGER = (1, 1.05, 1.1, 1.2, 1.5, 2)  # a longer period can bring more work with it


def step_ms(cost: Cost, profile: Profile, room_bytes: int, cycles: float) -> float:
    return cycles * cost.instructions(profile, room_bytes) / profile.clock_mhz / 1000


def cycles_allowed(site: Site, network: NetworkConfig) -> float:
    """The most that the A nodes may take for an instruction, at their own clock."""
    return network.timeline.cycles * _speed(site)


def _speed(site: Site) -> float:
    """The timeline counts cycles at CLOCK_MHZ, so a faster clock stands for fewer of them."""
    return min(map(clock_mhz_of, _boards(site))) / CLOCK_MHZ


def _boards(site: Site) -> set[Profile | None]:
    nodes = {site.nodes[a].board: site.nodes[a] for a in site.a_nodes}
    return {load_profile(name) if name else assumed_board(site, n) for name, n in nodes.items()}


def _least_period_s(site: Site, network: NetworkConfig, cycles: float) -> float:
    """In which no node is busy for too long."""
    costs = network.costs
    steps_ms = (
        step_ms(costs.step, board, costs.room_bytes(board), cycles)
        if board
        else cycles * costs.step.without_fpu / CLOCK_MHZ / 1000
        for board in _boards(site)
    )
    return _MARGIN * len(site.targets) * max(steps_ms) / BUSY_SHARE / 1000


def keeps_up(site: Site, cycles: float, **tracker: object) -> bool:
    try:
        site = with_tracker(site, **tracker)
        network = simulated_config(site, 0)
    except InputError:
        return False
    has_time = _least_period_s(site, network, cycles) <= site.period
    return has_time and cycles_allowed(site, network) >= cycles


def remedies(site: Site, network: NetworkConfig, cycles: float, roomy: list[Profile]) -> str:
    """Each has been tried on the model. `roomy` are the boards that have the memory."""
    found = list(_remedies(site, network, cycles, roomy))
    if not found:
        return f"No setting allows for {cycles:g} cycles per instruction."
    text = ", or ".join(found)
    return f"{text[0].upper()}{text[1:]}."


def _remedies(
    site: Site, network: NetworkConfig, cycles: float, roomy: list[Profile]
) -> Iterator[str]:
    least_s = period_needed_s(network.traffic, network.rounds, cycles / _speed(site))
    least_s = max(least_s, _least_period_s(site, network, cycles))
    periods_s = (math.ceil(100 * least_s * factor) / 100 for factor in _LONGER)
    if period_s := next((s for s in periods_s if keeps_up(replace(site, period=s), cycles)), 0):
        yield f"raise 'period' to {period_s:g}"
    counts = range(_PARTICLES_APART, site.tracker.particle_count, _PARTICLES_APART)
    if good := bisect(counts, False, key=lambda n: not keeps_up(site, cycles, particles=n)):
        yield f"use fewer 'particles' in [tracker] ({counts[good - 1]} would do)"
    if boards := [board.name for board in roomy if keeps_up(_on(site, board), cycles)]:
        yield f"give the A nodes a 'board' that keeps up: {', '.join(boards)}"
    if site.tracker.backend != "fixed" and keeps_up(site, cycles, backend="fixed"):
        yield 'set backend = "fixed"'


def _on(site: Site, board: Profile) -> Site:
    nodes = (replace(node, board=board.name) if node.role == "A" else node for node in site.nodes)
    return replace(site, nodes=tuple(nodes))
