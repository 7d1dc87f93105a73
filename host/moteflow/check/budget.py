"""Whether a site fits its boards' memory, its period and the air. All by estimates."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from moteflow.boards import footprint
from moteflow.check import costs
from moteflow.errors import listed
from moteflow.node_config import NetworkConfig
from moteflow.node_config.timeline import period_needed_s
from moteflow.node_config.work import CLOCK_MHZ
from moteflow.site import Site
from moteflow.site.profiles import Profile, all_profiles, load_profile

_GARBAGE_BYTES = 8000  # that pile up between two of the loop's own collections
_BUSY_SHARE = 0.5  # beyond it, frames wait for the filter and slots are missed
_CROWDED_AIR_SHARE = 0.5
_LIGHTEN = "Use fewer 'particles' or a lower 'awake' in [tracker]"


@dataclass
class Budget:
    nodes: list[dict[str, Any]] = field(default_factory=list)  # a row per class and board
    air: dict[str, Any] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def budget_of(site: Site, network: NetworkConfig, cycles: float) -> Budget:
    """`cycles` is what a board is taken to need for an instruction."""
    budget = Budget()
    for role in sorted({node.role for node in site.nodes}):
        work, held = (
            costs.node_costs(site, network, role),
            footprint.largest_footprint(network, role),
        )
        needs = _Needs(role, work, held, cycles, 1000 * site.period)
        for board in dict.fromkeys(node.board for node in site.nodes if node.role == role):
            names = [n.name for n in site.nodes if (n.role, n.board) == (role, board)]
            _judge_nodes(budget, names, board, needs)
    _judge_timeline(budget, site, network, cycles)
    _judge_air(budget, site, network)
    return budget


def outgrows_heap(config: dict[str, Any], profile: Profile) -> bool:
    """Whether a node needs more heap than its board has, if it keeps its line numbers."""
    return not _keeps_line_numbers(footprint.footprint_of(config), profile)


def _keeps_line_numbers(node: footprint.Footprint, profile: Profile) -> bool:
    return node.heap_bytes + node.native_bytes * profile.native_in_heap <= profile.usable_heap_bytes


@dataclass(frozen=True)
class _Needs:
    role: str
    costs: costs.NodeCosts
    held: footprint.Footprint
    cycles: float
    period_ms: float

    def clock_mhz(self, profile: Profile) -> int:
        """Only class A raises its clock."""
        return profile.clock_mhz if self.role == "A" else min(profile.clock_mhz, CLOCK_MHZ)

    def step_ms(self, profile: Profile) -> float:
        return self.cycles * self.costs.step_ms(self.clock_mhz(profile))

    def is_too_slow(self, profile: Profile) -> bool:
        """Even at one cycle for an instruction, which no chip beats."""
        return self.step_ms(profile) / max(self.cycles, 1) > self.period_ms

    def deployed_heap_bytes(self, profile: Profile) -> int:
        """Without machine code. `deploy` leaves out the line numbers where they do not fit."""
        saved = 0 if _keeps_line_numbers(self.held, profile) else self.held.line_number_bytes
        return self.held.heap_bytes - saved

    def heap_bytes(self, profile: Profile) -> int:
        return self.deployed_heap_bytes(profile) + self.held.native_bytes * profile.native_in_heap

    def shortfalls(self, profile: Profile) -> Iterator[str]:
        heap_kb, usable_kb = self.heap_bytes(profile) / 1000, profile.usable_heap_bytes / 1000
        native_kb, room_kb = self.held.native_bytes / 1000, profile.native_budget_bytes / 1000
        if heap_kb > usable_kb:
            code = " with its machine code" * profile.native_in_heap
            yield f"{heap_kb:.0f} kB of heap{code}, where {usable_kb:.0f} kB can be used"
        if native_kb > room_kb:
            yield f"{native_kb:.0f} kB for machine code, where there are {room_kb:.0f}"
        if self.is_too_slow(profile):
            yield f"{self.step_ms(profile):.0f} ms for a step of {self.period_ms:.0f} ms"


def _judge_nodes(budget: Budget, names: list[str], board: str | None, needs: _Needs) -> None:
    """Nodes that name no board are judged on the slowest board that they fit, or the largest."""

    def spare_bytes(profile: Profile) -> int:
        return profile.usable_heap_bytes - needs.heap_bytes(profile)

    profiles = all_profiles()
    fitting = [p for p in profiles if not any(needs.shortfalls(p))]
    largest = max(profiles, key=lambda p: (spare_bytes(p), p.clock_mhz))
    usual = min(fitting, key=lambda p: (needs.clock_mhz(p), -spare_bytes(p)), default=largest)
    profile = load_profile(board) if board else usual
    step_ms, lacks = needs.step_ms(profile), list(needs.shortfalls(profile))
    budget.nodes.append(
        {
            "class": needs.role,
            "count": len(names),
            "board": board,
            "heap_bytes": needs.deployed_heap_bytes(profile),
            "native_bytes": needs.held.native_bytes,
            "rv32_instructions": needs.costs.rv32_instructions,
            "step_ms": round(step_ms, 1) if needs.role == "A" else None,
            "clock_mhz": needs.clock_mhz(profile),
            "fits": not lacks,
            "boards_that_fit": [p.name for p in fitting],
            "line_numbers": _keeps_line_numbers(needs.held, profile),
        }
    )
    if lacks:
        where = f"on an {profile.name}" if board else f"even on an {profile.name}"
        other = f", or a board that fits: {', '.join(p.name for p in fitting)}" if fitting else ""
        longer = ", or a longer 'period'" if needs.is_too_slow(profile) else ""
        budget.problems.append(
            f"{listed(names)} would not fit {where}, needing about {' and '.join(lacks)}. "
            f"{_LIGHTEN}{longer}{other}."
        )
        return
    if spare_bytes(profile) < _GARBAGE_BYTES:
        budget.warnings.append(
            f"{listed(names)} would have only about {spare_bytes(profile) / 1000:.0f} kB of heap "
            f"to spare on an {profile.name}, and may run late or out of memory. {_LIGHTEN}."
        )
    if step_ms > _BUSY_SHARE * needs.period_ms:
        budget.warnings.append(
            f"{listed(names)} would be busy for about {step_ms:.0f} ms of each "
            f"{needs.period_ms:.0f} ms step, and may answer late. {_LIGHTEN}, or a longer 'period'."
        )


def _judge_timeline(budget: Budget, site: Site, network: NetworkConfig, cycles: float) -> None:
    """The timeline counts cycles at CLOCK_MHZ, so a faster clock stands for fewer of them."""
    boards = {site.nodes[a].board for a in site.a_nodes}
    speed = min(load_profile(b).clock_mhz if b else CLOCK_MHZ for b in boards) / CLOCK_MHZ
    room = network.timeline.cycles * speed
    if room >= cycles:
        return
    period_s = period_needed_s(network.traffic, network.rounds, cycles / speed)
    advice = f"Raise 'period' to {period_s:g}, or use fewer 'particles' in [tracker]."
    if period_s <= site.period:
        advice = "No timeline allows for chips that slow."
    (budget.problems if room < 1 else budget.warnings).append(
        f"a step cannot fit its period of {site.period:g} s at {cycles:g} cycles per instruction: "
        f"there is room for {room:g}. Nodes would run late and leave readings out. {advice}"
    )


def _judge_air(budget: Budget, site: Site, network: NetworkConfig) -> None:
    airtime_us, timeline = costs.airtime_us(site, network), network.timeline
    share = airtime_us / (1e6 * site.period)
    budget.air = {
        "airtime_us_per_step": airtime_us,
        "share_of_period": round(share, 4),
        "exchange_ms": timeline.finish_ms + timeline.round_ms,
        "hops": network.topology.hops,
        "timeline_cycles": timeline.cycles,
    }
    # Over several hops, nodes far apart send at the same time.
    if share / network.topology.hops > _CROWDED_AIR_SHARE:
        budget.warnings.append(
            f"the frames would fill about {share:.0%} of each step, so expect collisions. Raise "
            "'period', or lower 'awake' in [tracker]."
        )
