"""Whether a site fits its boards' memory, its period and the air. All by estimates."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from moteflow.boards import footprint, ram
from moteflow.check import timing
from moteflow.check.capacity import capacity_of
from moteflow.errors import listed
from moteflow.interpret.for_apps import app_keys
from moteflow.node_config import NetworkConfig
from moteflow.node_config.apps import apps_airtime_us
from moteflow.node_config.work import CLOCK_MHZ, USUAL_ULAB_BOARD, Cost
from moteflow.site import Site
from moteflow.site.profiles import Profile, all_profiles, load_profile

_GARBAGE_BYTES = 3000  # with the room that a fit allows for, what piles up between collections
_CROWDED_AIR_SHARE = 0.5
_LIGHTEN = "Use fewer 'particles' or a lower 'awake' in [tracker]"


@dataclass
class Budget:
    nodes: list[dict[str, Any]] = field(default_factory=list)  # a row per class and board
    air: dict[str, Any] = field(default_factory=dict)
    targets: dict[str, int] | None = None  # how many fit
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
    budget, groups, a_nodes = Budget(), defaultdict(list), []
    for index, node in sorted(enumerate(site.nodes), key=lambda pair: pair[1].role):
        named = node.board and ram.as_found(
            load_profile(node.board), (found or {}).get(node.mac or "")
        )
        groups[node.role, named, node.app].append(index)
    for (role, named, _), indices in groups.items():
        config = footprint.largest_config(site, network, indices)
        needs = _Needs(site, network, config | app_keys(site, network, indices[0]), cycles)
        profile = _judge_nodes(budget, [site.nodes[i].name for i in indices], named or None, needs)
        if role == "A":
            of_a_node = needs
            a_nodes.append((needs.config, profile))
    budget.targets = capacity_of(site, cycles, a_nodes)
    _judge_timeline(budget, of_a_node)
    _judge_air(budget, site, network)
    if not network.costs.complete:
        budget.warnings.append(
            f"the work of the {site.tracker.algorithm} tracker is not known, so these times leave "
            "it out and the airtime is a guess. 'moteflow compare' counts both."
        )
    return budget


@dataclass(frozen=True)
class _Needs:
    site: Site
    network: NetworkConfig
    config: dict[str, Any]
    cycles: float

    @property
    def role(self) -> str:
        return self.config["role"]

    @property
    def period_ms(self) -> float:
        return self.site.step_ms

    @property
    def cost(self) -> Cost:
        """Only class A does enough work to count."""
        return self.network.costs.step if self.role == "A" else Cost()

    @cached_property
    def remedies_for_time(self) -> str:
        roomy = [profile for profile in all_profiles() if self.memory(profile).spare_bytes >= 0]
        return timing.remedies(self.site, self.network, self.cycles, roomy)

    def clock_mhz(self, profile: Profile) -> int:
        """Only class A raises its clock."""
        return profile.clock_mhz if self.role == "A" else min(profile.clock_mhz, CLOCK_MHZ)

    def step_ms(self, profile: Profile, cycles: float) -> float:
        return timing.step_ms(self.cost, profile, self.memory(profile).room_bytes, cycles)

    def is_too_slow(self, profile: Profile) -> bool:
        """Even at one cycle for an instruction, which no chip beats."""
        return self.step_ms(profile, min(self.cycles, 1)) > self.period_ms

    def memory(self, profile: Profile) -> ram.Fit:
        return ram.fit_of(footprint.footprint_of(self.config), profile)

    def fits(self, profile: Profile) -> bool:
        return self.memory(profile).spare_bytes >= 0 and not self.is_too_slow(profile)


def _judge_nodes(budget: Budget, names: list[str], named: Profile | None, needs: _Needs) -> Profile:
    """Nodes that name no board are judged on the slowest board that they fit, or the largest.
    A board whose memory is measured goes first. On ulab it is the one that the timeline assumes."""

    def doubt(profile: Profile) -> tuple[bool, int, int]:
        spare_bytes = needs.memory(profile).spare_bytes
        return not profile.memory_measured, needs.clock_mhz(profile), -spare_bytes

    profiles = all_profiles()
    fitting = [p for p in profiles if needs.fits(p)]
    largest = max(profiles, key=lambda p: (needs.memory(p).spare_bytes, p.clock_mhz))
    on_ulab = needs.config.get("backend") == "ulab"
    usual = load_profile(USUAL_ULAB_BOARD) if on_ulab else min(fitting, key=doubt, default=largest)
    profile = named or usual
    step_ms, fit, cost = needs.step_ms(profile, needs.cycles), needs.memory(profile), needs.cost
    budget.nodes.append(
        {
            "class": needs.role,
            "count": len(names),
            "board": named and named.name,
            "heap_bytes": fit.held_bytes,
            "native_bytes": footprint.footprint_of(needs.config).native_bytes,
            "rv32_instructions": round(cost.in_kernels),
            "step_ms": round(step_ms, 1) if needs.role == "A" else None,
            "clock_mhz": needs.clock_mhz(profile),
            "fits": needs.fits(profile),
            "boards_that_fit": [p.name for p in fitting],
            "line_numbers": fit.line_numbers,
            "judged_on": profile.name,
            "spare_bytes": fit.spare_bytes,
            "memory_measured": profile.memory_measured,
            "tracks_while_updated": fit.tracks_while_updated,
            "step_instructions": round(cost.with_fpu if profile.fpu else cost.without_fpu),
            "garbage_bytes": round(cost.garbage_bytes) or None,
            "collections": round(cost.collections(fit.room_bytes), 1),
        }
    )
    where = "on" if named or on_ulab else "even on"
    unfit = f"{listed(names)} would not fit {where} an {profile.name}, needing"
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
    if on_ulab and not named:
        budget.warnings.append(
            f"ulab's speed depends on the chip, and {listed(names)} are taken to be on an "
            f"{profile.name}. Set 'board', so that the timeline suits the chip."
        )
    if named and (caveat := ram.caveat(named)):
        budget.warnings.append(f"{listed(names)}: {caveat}")
    if needs.is_too_slow(profile):
        budget.problems.append(
            f"{unfit} about {step_ms:.0f} ms for a step of {needs.period_ms:.0f} ms. "
            + needs.remedies_for_time
        )
    elif step_ms > timing.BUSY_SHARE * needs.period_ms:
        budget.warnings.append(
            f"{listed(names)} would be busy for about {step_ms:.0f} ms of each "
            f"{needs.period_ms:.0f} ms step, and may answer late. {needs.remedies_for_time}"
        )
    return profile


def _judge_timeline(budget: Budget, needs: _Needs) -> None:
    room = timing.cycles_allowed(needs.site, needs.network)
    if room < needs.cycles:
        what = f"period of {needs.site.period:g} s"
        if len(needs.site.targets) > 1:
            what = f"target's turn of {needs.site.step_ms} ms"
        (budget.problems if room < 1 else budget.warnings).append(
            f"a step cannot fit its {what} at {needs.cycles:g} cycles "
            f"per instruction: there is room for {room:g}. Nodes would run late and leave readings "
            f"out. {needs.remedies_for_time}"
        )


def _judge_air(budget: Budget, site: Site, network: NetworkConfig) -> None:
    airtime_us, timeline = (
        network.costs.airtime_us + apps_airtime_us(network.configs),
        network.timeline,
    )
    share = airtime_us / (1000 * site.step_ms)
    budget.air = {
        "airtime_us_per_step": airtime_us,
        "share_of_period": round(share, 4),
        "exchange_ms": timeline.finish_ms + timeline.round_ms,
        "hops": network.topology.hops,
        "timeline_cycles": timeline.cycles,
        "cycles_allowed": timing.cycles_allowed(site, network),
    }
    # Over several hops, nodes far apart send at the same time.
    if share / network.topology.hops > _CROWDED_AIR_SHARE:
        budget.warnings.append(
            f"the frames would fill about {share:.0%} of each step, so expect collisions. Raise "
            "'period', or lower 'awake' in [tracker]."
        )
