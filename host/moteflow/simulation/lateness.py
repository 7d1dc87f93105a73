"""Says when a simulated network could not keep up with its period."""

from collections.abc import Iterator

from moteflow.errors import listed
from moteflow.node_config import NetworkConfig
from moteflow.node_config.timeline import period_needed_s
from moteflow.simulation.conditions import Conditions

_LATE_SHARE = 0.05  # a collection of garbage at a bad moment may cost a step now and then


def lateness_warnings(
    network: NetworkConfig, conditions: Conditions, counters: dict[str, dict[str, int]], steps: int
) -> Iterator[str]:
    cycles = conditions.cycles
    if cycles > network.timeline.cycles * network.speed:
        needed_s = period_needed_s(network.traffic, network.rounds, cycles / network.speed)
        yield (
            f"at {cycles:g} cycles per instruction, a step does not fit its period, and readings "
            f"may be left out. Raise 'period' to {needed_s:g}, or use fewer 'particles'."
        )
    late_steps = {name: counts.get("late_steps", 0) for name, counts in counters.items()}
    if late := [name for name, count in late_steps.items() if count > _LATE_SHARE * steps]:
        yield (
            f"{listed(late)} ran late, in up to {max(late_steps.values())} of {steps} steps. "
            "Raise 'period', or use fewer 'particles'."
        )
