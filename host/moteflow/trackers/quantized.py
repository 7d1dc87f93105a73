"""The quantized tracker."""

from statistics import fmean

from moteflow.node_config.quotas import quotas_of
from moteflow.node_config.timeline import Rounds
from moteflow.node_config.topology import Topology
from moteflow.node_config.tracker import BELIEF_STAGES, Tracker
from moteflow.node_config.work import Work, a_neighbours, total
from moteflow.reference.quantized import quantized_track
from moteflow.site import Site
from moteflow.site.schema import setting, whole
from motesim.stages import LEVEL_STAGE


class Quantized(Tracker):
    name = costs_of = "quantized"
    bits = setting(whole(1, 5), 4, label="Size of a reading", unit="bits", always_shown=True)

    synchronized = follows_levels = journaled = pays_for_each_sensor = True
    takes_turns = True
    stages = (*BELIEF_STAGES, "Quantized.prepare", "Quantized.weigh")
    reference = staticmethod(quantized_track)

    def reading_bits(self, site: Site) -> float:
        return fmean(1 if sensor.binary else site.tracker.bits for sensor in site.sensors)

    def rounds(self, site: Site, topology: Topology, work: Work) -> Rounds:
        reports = (1 + a_neighbours(site, topology)) * work["frame"]
        work = work | {"Quantized.weigh": total(work, "Quantized.weigh", LEVEL_STAGE)}
        # Two more than the hops: one for a way round a dead node, one for second tries.
        return commit_rounds(site, topology, work, "Quantized", topology.hops + 2, reports)


def commit_rounds(
    site: Site, topology: Topology, work: Work, tracker: str, gather: int, gather_work: int
) -> Rounds:
    """A commit that names the B nodes to wake must wait for the filter. Any other goes first."""
    update = total(work, f"{tracker}.weigh", "Belief.estimate", "Belief.renew", "Belief.predict")
    before = update if quotas_of(site) else 0
    return Rounds(
        gather=gather,
        spread=topology.hops,
        repair=10,
        gather_work=gather_work,
        commit_work=before,
        repair_work=update - before + work[f"{tracker}.prepare"],
    )
