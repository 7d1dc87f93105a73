"""The mixture tracker."""

import math
from typing import Any

from mote.units import READING_HIGH, SIGMA, STATE_LIMIT
from moteflow.errors import InputError
from moteflow.node_config.encoding import encoding_of
from moteflow.node_config.scale import Scale
from moteflow.node_config.timeline import Rounds
from moteflow.node_config.topology import Topology
from moteflow.node_config.tracker import BELIEF_STAGES, Tracker
from moteflow.node_config.work import Work, total
from moteflow.reference.mixture import mixture_track
from moteflow.site import Sensor, Site, limits, motion_of
from moteflow.site.schema import number, one_of, setting, whole
from motesim.stages import LEVEL_STAGE

# The body of a frame, less the fixed fields of mote.trackers.mixture.handover's BELIEF.
_BELIEF_ROOM_BYTES = 210
_LEVELLED_ROOM_BYTES = 178  # beside the levels of two kinds
_VISIT_ALL_UP_TO = 8
_NODES_IN_A_FIELD = 4
_MOST_LEAST_SPREAD_M = math.sqrt(0.1)
_HAND_OFFS_PER_VISIT = 3  # QUERY, ACCEPT and BELIEF
_REPAIR_ROUNDS = 6


class Mixture(Tracker):
    name = costs_of = "mixture"
    components = setting(whole(1, 8), 3, label="Gaussians in the mixture")
    kernels = setting(whole(1, 2000), 16)
    kernel_spread = setting(number(1e-3, 1000), None, label="Spread of a kernel", unit="m")
    proposal = setting(one_of("gm-0", "gm-1", "gm-2"), "gm-2")
    proximity = setting(number(0, 1e9), 400.0)
    chain = setting(whole(1, 64), None, label="Nodes in the chain")

    default_particles, keeps_readings_local = 100, True
    takes_turns = True
    stages = (*BELIEF_STAGES, *(f"MixtureTracker.{m}" for m in ("begin", "complete", "conclude")))
    reference = staticmethod(mixture_track)
    allowances = (0.1, 0.25)

    def rounds(self, site: Site, topology: Topology, work: Work) -> Rounds:
        """The chain runs in the gather rounds, which are there for its second tries."""
        passes, hops = chain_length(site) - 1, topology.hops
        if hops > 1 and passes + 1 == len(site.a_nodes):  # it may have to go back to reach them all
            passes = max(2 * passes - hops, passes)
        begin = total(work, "MixtureTracker.begin", "Belief.estimate")
        end = total(work, "MixtureTracker.conclude", "Belief.renew", "Belief.predict")
        return Rounds(
            gather=2 * passes + 1,
            spread=hops + 1,  # one more for a way round a dead node
            repair=_REPAIR_ROUNDS,
            # The estimate spreads from wherever the target is, so news of the keeper may gain only
            # one hop on it in each step.
            keeper_lag_steps=hops - 1,
            gather_work=passes * (begin + work["MixtureTracker.complete"]) + work[LEVEL_STAGE],
            commit_work=begin + end,
            hand_offs=_HAND_OFFS_PER_VISIT * passes,
            takes_readings_late=False,
        )

    def settings(self, site: Site, scale: Scale) -> dict[str, Any]:
        tracker, length = site.tracker, chain_length(site)
        _refuse_oversize(site, length)
        # A chain that visits every node has no use for proximity detection.
        proximity = tracker.proximity if length < len(site.a_nodes) else 0.0
        least_spread_m = min(_MOST_LEAST_SPREAD_M, 0.1 * site.target.speed * site.period)
        return {
            "chain": length,
            "components": tracker.components,
            "kernels": tracker.kernels,
            "kernel_spread": _spread(scale, tracker.kernel_spread) if tracker.kernel_spread else 0,
            "least_spread": _spread(scale, least_spread_m),
            "proposal": int(tracker.proposal[-1]),
            "places": [
                min(max(scale.place(site.nodes[a].position[axis], axis), 0), STATE_LIMIT - 1)
                for a in site.a_nodes
                for axis in (0, 1)
            ],
            "detects_above": _detection_levels(site, scale, proximity),
            "search_radius": _spread(scale, _search_radius_m(site, proximity)),
        }

    def has_room_for_levels(self, site: Site) -> bool:
        chain_bytes = 2 * min(site.tracker.chain or 8, len(site.a_nodes))
        return (
            site.tracker.components * _component_bytes(site) + chain_bytes <= _LEVELLED_ROOM_BYTES
        )


def chain_length(site: Site) -> int:
    count = len(site.a_nodes)
    usual = count if count <= _VISIT_ALL_UP_TO else _NODES_IN_A_FIELD
    return min(site.tracker.chain or usual, count)


def _spread(scale: Scale, metres: float) -> int:
    return min(max(scale.length(metres), 1), STATE_LIMIT // 4)


def _detection_levels(site: Site, scale: Scale, proximity: float) -> list[int]:
    """By sensor, in the order of the air: the reading above which the target counts as near.

    Only a sound's strength is tested, as in the paper. Empty where no node may refuse.
    """
    if not proximity:
        return []
    margin = round(SIGMA * math.sqrt(proximity))
    return [
        min(encoding_of(site, scale, sensor).zero + margin, READING_HIGH)
        if sensor.tests_proximity
        else 0
        for sensor in sorted(site.sensors, key=lambda sensor: sensor.kind)
    ]


def _search_radius_m(site: Site, proximity: float) -> float:
    """How far from an A node a target that it detects can be."""
    side_m = float(site.area.sides_m.max())

    def farthest_m(sensor: Sensor) -> float:
        reach_m = sensor.reach or side_m
        if sensor.tests_proximity and proximity:
            reach_m = min(reach_m, sensor.amplitude / (sensor.noise * math.sqrt(proximity)))
        return reach_m + site.distance_m(sensor.node, site.parents_of(sensor.node)[0])

    return max(map(farthest_m, site.sensors))


def _component_bytes(site: Site) -> int:
    states = motion_of(site).states
    return 2 + 3 * (states * (states + 3) // 2)


def _refuse_oversize(site: Site, length: int) -> None:
    tracker, most = site.tracker, (_BELIEF_ROOM_BYTES - 2 * length) // _component_bytes(site)
    if tracker.components > most:
        raise InputError(
            f'with motion = "{site.target.motion}" and a chain of {length} nodes, a mixture of '
            f"{tracker.components} components does not fit in one frame. Set 'components' in "
            f"[tracker] to {most} or fewer."
        )
    most = limits.PARTICLES // 5 - tracker.components
    if tracker.kernels > most:
        raise InputError(
            f"{tracker.kernels} kernels would overflow the motes' integers. Set 'kernels' in "
            f"[tracker] to {most} or fewer, or use --backend reference."
        )
