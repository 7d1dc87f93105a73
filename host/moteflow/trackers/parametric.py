"""The parametric tracker."""

from dataclasses import replace
from typing import Any

from moteflow.node_config.scale import Scale
from moteflow.node_config.timeline import Rounds
from moteflow.node_config.topology import Topology, topology_of
from moteflow.node_config.tracker import BELIEF_STAGES, Tracker
from moteflow.node_config.work import Work, a_neighbours, own_readings
from moteflow.records import Recording, Track
from moteflow.reference.parametric import parametric_track
from moteflow.site import Site
from moteflow.site.schema import one_of, setting
from moteflow.trackers.quantized import commit_rounds
from motesim.stages import LEVEL_STAGE

_MOST_RETRIED_HOPS = 3


class Parametric(Tracker):
    name = costs_of = "parametric"
    route = setting(one_of("tree", "chain"), "tree")

    synchronized = follows_levels = keeps_readings_local = True
    takes_turns = True
    stages = (
        *BELIEF_STAGES,
        *(f"Parametric.{m}" for m in ("prepare", "add_reading", "fit", "weigh")),
    )
    reference = staticmethod(parametric_track)

    def rounds(self, site: Site, topology: Topology, work: Work) -> Rounds:
        fitting = own_readings(site) * work["Parametric.add_reading"] + work["Parametric.fit"]
        reports = (1 + a_neighbours(site, topology)) * work["frame"]
        gather = uplink_rounds(topology)
        rounds = commit_rounds(site, topology, work, "Parametric", gather, fitting + reports)
        keepers_work = work["Parametric.fit"] + work[LEVEL_STAGE]
        slot_work = 2 * work["frame"] if site.tracker.route == "chain" else 0
        return replace(rounds, commit_work=rounds.commit_work + keepers_work, slot_work=slot_work)

    def settings(self, site: Site, scale: Scale) -> dict[str, Any]:
        if site.tracker.route == "tree":
            return {"chain": []}
        colours = topology_of(site).colours
        return {"chain": [colours[a] for a in site.a_nodes]}

    def as_on_motes(self, site: Site, recording: Recording, seed: int) -> Track:
        return parametric_track(site, recording, seed, focused=True)


def uplink_rounds(topology: Topology) -> int:
    """The rounds in which a sum reaches the keeper: one per hop, one for a way round a dead node,
    one for telling the keeper twice, and two for each earlier hop that may need a second try."""
    return topology.hops + 2 + 2 * min(topology.hops - 1, _MOST_RETRIED_HOPS)
