"""Whether a site fits its boards' memory, its period and the air. All by estimates."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from moteflow.bench import costs
from moteflow.boards.profiles import Profile, all_profiles, load_profile
from moteflow.errors import listed
from moteflow.node_config import NetworkConfig
from moteflow.site import Site

_MOST_HEAP_SHARE = 0.85  # the rest is for garbage, and for loading the code
_BUSY_SHARE = 0.5  # beyond it, frames wait for the filter and slots are missed
_CROWDED_AIR_SHARE = 0.5
_LIGHTEN = "Use fewer 'particles' or a lower 'awake' in [tracker]"


@dataclass
class Budget:
    nodes: list[dict[str, Any]] = field(default_factory=list)  # a row per class and board
    air: dict[str, Any] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def budget_of(site: Site, network: NetworkConfig) -> Budget:
    budget = Budget()
    for role in sorted({node.role for node in site.nodes}):
        needs = costs.node_costs(site, network, role)
        for board in dict.fromkeys(node.board for node in site.nodes if node.role == role):
            names = [n.name for n in site.nodes if (n.role, n.board) == (role, board)]
            _judge_nodes(budget, role, names, board, needs, 1000 * site.period)
    _judge_air(budget, site, network)
    return budget


def _shortfalls(needs: costs.NodeCosts, profile: Profile, period_ms: float) -> Iterator[str]:
    usable = _MOST_HEAP_SHARE * profile.heap_budget_bytes
    if needs.heap_bytes > usable:
        yield f"{needs.heap_bytes / 1000:.0f} kB of heap, where {usable / 1000:.0f} kB can be used"
    if needs.native_bytes > profile.native_budget_bytes:
        room_kb = profile.native_budget_bytes / 1000
        yield f"{needs.native_bytes / 1000:.0f} kB for machine code, where there are {room_kb:.0f}"
    if needs.step_ms(profile.clock_mhz) > period_ms:
        yield f"{needs.step_ms(profile.clock_mhz):.0f} ms for a step of {period_ms:.0f} ms"


def _judge_nodes(
    budget: Budget,
    role: str,
    names: list[str],
    board: str | None,
    needs: costs.NodeCosts,
    period_ms: float,
) -> None:
    """Nodes that name no board are judged on the slowest board that they fit, or the largest."""
    profiles = all_profiles()
    fitting = [p for p in profiles if not any(_shortfalls(needs, p, period_ms))]
    largest = max(profiles, key=lambda p: p.heap_budget_bytes)
    usual = min(fitting, key=lambda p: p.clock_mhz, default=largest)
    profile = load_profile(board) if board else usual
    step_ms, lacks = needs.step_ms(profile.clock_mhz), list(_shortfalls(needs, profile, period_ms))
    budget.nodes.append(
        {
            "class": role,
            "count": len(names),
            "board": board,
            "heap_bytes": needs.heap_bytes,
            "native_bytes": needs.native_bytes,
            "rv32_instructions": needs.rv32_instructions,
            "step_ms": round(step_ms, 1) if role == "A" else None,
            "clock_mhz": profile.clock_mhz,
            "fits": not lacks,
            "boards_that_fit": [p.name for p in fitting],
        }
    )
    if lacks:
        where = f"on an {profile.name}" if board else f"even on an {profile.name}"
        other = f", or a board that fits: {', '.join(p.name for p in fitting)}" if fitting else ""
        longer = ", or a longer 'period'" if step_ms > period_ms else ""
        budget.problems.append(
            f"{listed(names)} would not fit {where}, needing about {' and '.join(lacks)}. "
            f"{_LIGHTEN}{longer}{other}."
        )
    elif step_ms > _BUSY_SHARE * period_ms:
        budget.warnings.append(
            f"{listed(names)} would be busy for about {step_ms:.0f} ms of each {period_ms:.0f} ms "
            f"step, and may answer late. {_LIGHTEN}, or a longer 'period'."
        )


def _judge_air(budget: Budget, site: Site, network: NetworkConfig) -> None:
    airtime_us, timeline = costs.airtime_us(site, network), network.timeline
    share = airtime_us / (1e6 * site.period)
    budget.air = {
        "airtime_us_per_step": airtime_us,
        "share_of_period": round(share, 4),
        "exchange_ms": timeline.finish_ms + timeline.round_ms,
        "hops": network.topology.hops,
    }
    # Over several hops, nodes far apart send at the same time.
    if share / network.topology.hops > _CROWDED_AIR_SHARE:
        budget.warnings.append(
            f"the frames would fill about {share:.0%} of each step, so expect collisions. Raise "
            "'period', or lower 'awake' in [tracker]."
        )
