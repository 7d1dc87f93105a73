"""Whether a site fits its boards' memory, its period and the air. All by estimates."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from moteflow.boards import footprint, ram
from moteflow.check import costs
from moteflow.errors import listed
from moteflow.node_config import NetworkConfig
from moteflow.node_config.timeline import period_needed_s
from moteflow.node_config.work import CLOCK_MHZ
from moteflow.site import Site
from moteflow.site.profiles import Profile, all_profiles, load_profile

_GARBAGE_BYTES = 3000  # with the room that a fit allows for, what piles up between collections
_BUSY_SHARE = 0.5  # beyond it, frames wait for the filter and slots are missed
_CROWDED_AIR_SHARE = 0.5
_LIGHTEN = "Use fewer 'particles' or a lower 'awake' in [tracker]"


@dataclass
class Budget:
    nodes: list[dict[str, Any]] = field(default_factory=list)  # a row per class and board
    air: dict[str, Any] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def budget_of(
    site: Site,
    network: NetworkConfig,
    cycles: float,
    found: dict[str, tuple[int, int]] | None = None,
) -> Budget:
    """`cycles` is what a board is taken to need for an instruction. `found` has the RAM that
    boards have reported, by MAC."""
    budget, groups = Budget(), defaultdict(list)
    for index, node in sorted(enumerate(site.nodes), key=lambda pair: pair[1].role):
        named = node.board and ram.as_found(
            load_profile(node.board), (found or {}).get(node.mac or "")
        )
        groups[node.role, named].append(index)
    for (role, named), indices in groups.items():
        config = footprint.largest_config(site, network, indices)
        needs = _Needs(config, costs.node_costs(site, network, role), cycles, 1000 * site.period)
        _judge_nodes(budget, [site.nodes[i].name for i in indices], named or None, needs)
    _judge_timeline(budget, site, network, cycles)
    _judge_air(budget, site, network)
    return budget


@dataclass(frozen=True)
class _Needs:
    config: dict[str, Any]
    costs: costs.NodeCosts
    cycles: float
    period_ms: float

    @property
    def role(self) -> str:
        return self.config["role"]

    def clock_mhz(self, profile: Profile) -> int:
        """Only class A raises its clock."""
        return profile.clock_mhz if self.role == "A" else min(profile.clock_mhz, CLOCK_MHZ)

    def step_ms(self, profile: Profile) -> float:
        return self.cycles * self.costs.step_ms(self.clock_mhz(profile))

    def is_too_slow(self, profile: Profile) -> bool:
        """Even at one cycle for an instruction, which no chip beats."""
        return self.step_ms(profile) / max(self.cycles, 1) > self.period_ms

    def memory(self, profile: Profile) -> ram.Fit:
        return ram.fit_of(footprint.footprint_of(self.config), profile)

    def fits(self, profile: Profile) -> bool:
        return self.memory(profile).spare_bytes >= 0 and not self.is_too_slow(profile)


def _judge_nodes(budget: Budget, names: list[str], named: Profile | None, needs: _Needs) -> None:
    """Nodes that name no board are judged on the slowest board that they fit, or the largest.
    A board whose memory is measured goes first."""

    def doubt(profile: Profile) -> tuple[bool, int, int]:
        spare_bytes = needs.memory(profile).spare_bytes
        return not profile.memory_measured, needs.clock_mhz(profile), -spare_bytes

    profiles = all_profiles()
    fitting = [p for p in profiles if needs.fits(p)]
    largest = max(profiles, key=lambda p: (needs.memory(p).spare_bytes, p.clock_mhz))
    profile = named or min(fitting, key=doubt, default=largest)
    step_ms, fit = needs.step_ms(profile), needs.memory(profile)
    budget.nodes.append(
        {
            "class": needs.role,
            "count": len(names),
            "board": named and named.name,
            "heap_bytes": fit.held_bytes,
            "native_bytes": footprint.footprint_of(needs.config).native_bytes,
            "rv32_instructions": needs.costs.rv32_instructions,
            "step_ms": round(step_ms, 1) if needs.role == "A" else None,
            "clock_mhz": needs.clock_mhz(profile),
            "fits": needs.fits(profile),
            "boards_that_fit": [p.name for p in fitting],
            "line_numbers": fit.line_numbers,
            "judged_on": profile.name,
            "spare_bytes": fit.spare_bytes,
            "memory_measured": profile.memory_measured,
            "tracks_while_updated": fit.tracks_while_updated,
        }
    )
    unfit = f"{listed(names)} would not fit {'' if named else 'even '}on an {profile.name}, needing"
    if fit.spare_bytes < 0:
        remedies = ram.remedies(needs.config, profile, fitting)
        budget.problems.append(f"{unfit} about {fit.lack}. {remedies}")
    elif fit.spare_bytes < _GARBAGE_BYTES:
        budget.warnings.append(
            f"{listed(names)} would have only about {fit.spare_bytes / 1000:.0f} kB of heap to "
            f"spare on an {profile.name}, and may run late for collecting garbage. {_LIGHTEN}."
        )
    elif not named and not profile.memory_measured:
        budget.warnings.append(
            f"{listed(names)} would fit only boards whose memory is a guess: "
            f"{', '.join(p.name for p in fitting)}. {_LIGHTEN}, or take a board with PSRAM."
        )
    if named and (caveat := ram.caveat(named)):
        budget.warnings.append(f"{listed(names)}: {caveat}")
    if needs.is_too_slow(profile):
        other = f", or a board that fits: {', '.join(p.name for p in fitting)}" if fitting else ""
        budget.problems.append(
            f"{unfit} about {step_ms:.0f} ms for a step of {needs.period_ms:.0f} ms. "
            f"{_LIGHTEN}, or a longer 'period'{other}."
        )
    elif step_ms > _BUSY_SHARE * needs.period_ms:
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
