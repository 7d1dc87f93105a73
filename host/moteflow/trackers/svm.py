"""The svm tracker."""

import math
from typing import Any, NamedTuple

import numpy as np

from moteflow.errors import InputError
from moteflow.node_config.quotas import awake_count
from moteflow.node_config.scale import Scale
from moteflow.node_config.timeline import Rounds
from moteflow.node_config.topology import Topology, topology_of
from moteflow.node_config.tracker import BELIEF_STAGES, Tracker
from moteflow.node_config.work import Work, Workload, a_neighbours, total
from moteflow.reference.svm import svm_track
from moteflow.site import Site, motion_of
from moteflow.site.common import MOST_LEVELLED_READINGS
from moteflow.site.schema import number, one_of, setting, whole
from moteflow.trackers.parametric import uplink_rounds
from motesim.stages import LEVEL_STAGE

_LEAST_PARTICLES = 8
_MOST_POINTS = 128  # of the machine, whose Gram matrix takes two bytes a pair
_LEAST_PAYING_POINTS = 20  # below this, a bitmap is no longer than a single support vector
_BODY_BYTES = 216  # of a frame, less its header, mesh block and seal
_SUMMARY_BYTES = 25  # of a SUMMARY frame, without its mask and its particles
_FUSED_BYTES = 22  # of a FUSED frame, without its mask and the ids in its call


class ReadingRounds(NamedTuple):
    """After how many rounds the keeper settles the readings, nodes ask for them, and give up."""

    settle: int
    ask: int
    give_up: int


class Svm(Tracker):
    name = costs_of = "svm"
    encoding = setting(one_of("shortest", "svm", "bitmap"), "shortest")
    exchange = setting(whole(0, 10), 5, label="Particles exchanged")
    svm_c = setting(number(0.1, 1000), 100.0, label="The SVM's C")
    svm_gamma = setting(number(0.01, 100), 0.5, label="The SVM's γ")

    takes_turns = True
    stages = (*BELIEF_STAGES, "Element.update")
    reference = staticmethod(svm_track)

    def rounds(self, site: Site, topology: Topology, work: Work) -> Rounds:
        frames = (1 + a_neighbours(site, topology)) * work["frame"] + work[LEVEL_STAGE]
        return Rounds(
            gather=_reading_rounds(topology).give_up + uplink_rounds(topology),
            spread=topology.hops,
            repair=6,
            gather_work=total(work, "Element.update", "Belief.estimate", "Belief.renew") + frames,
            commit_work=work["frame"],  # fusing costs about as much
            repair_work=work["Belief.predict"],
        )

    def settings(self, site: Site, scale: Scale) -> dict[str, Any]:
        tracker, nodes = site.tracker, len(site.a_nodes)
        each, left_over = divmod(tracker.particle_count, nodes)
        if each < _LEAST_PARTICLES:
            raise InputError(
                f"svm splits its particles among {nodes} class A nodes, and each needs at least "
                f"{_LEAST_PARTICLES}. Set 'particles' to {_LEAST_PARTICLES * nodes} or more."
            )
        _refuse_long_frames(site)
        exchanges = tracker.form == "default" and nodes > 1
        return {
            "chain": [],
            "svm": {
                "particles": [each + (node < left_over) for node in range(nodes)],
                "exchange": min(tracker.exchange, each // 2, _room_for_migrants(site)) * exchanges,
                "rounds": list(_reading_rounds(topology_of(site))),
                **machine_params(site),
            },
        }

    def has_room_for_levels(self, site: Site) -> bool:
        sends_all = not site.tracker.awake and all(s.node in site.a_nodes for s in site.sensors)
        return not sends_all or len(site.sensors) <= MOST_LEVELLED_READINGS

    def workload(self, site: Site) -> Workload:
        """Each node has a part of the particles, and all readings."""
        share = site.tracker.particle_count / len(site.a_nodes)
        return super().workload(site)._replace(particles=share)


def machine_params(site: Site) -> dict[str, Any]:
    """The places run from -1 to 1, times the factor that makes the kernel a power of two."""
    tracker = site.tracker
    places = np.array([s.position[:2] for s in site.sensors if s.binary]).reshape(-1, 2)
    points = min(len(places), awake_count(site), _MOST_POINTS)
    least_points = {"svm": 1, "shortest": _LEAST_PAYING_POINTS, "bitmap": math.inf}
    if points < least_points[tracker.encoding] or len(site.a_nodes) == 1:
        return {"most_points": 0, "always": False}
    low, side = places.min(axis=0), np.ptp(places, axis=0)
    gain = 4096 * math.sqrt(tracker.svm_gamma * math.log2(math.e))
    scaled = 2 * gain * (places - low) / np.where(side > 0, side, 1.0)
    return {
        "most_points": points,
        "always": tracker.encoding == "svm",
        "first_binary": [s.binary for s in sorted(site.sensors, key=lambda s: s.kind)].index(True),
        "places": np.round(scaled).astype(int).ravel().tolist(),
        "penalty": round(4096 * tracker.svm_c),
    }


def _reading_rounds(topology: Topology) -> ReadingRounds:
    settle = topology.hops + 2
    return ReadingRounds(settle, ask=settle + 2, give_up=settle + 4 + topology.hops)


def _room_for_migrants(site: Site) -> int:
    rows = motion_of(site).states + (site.target.motion == "jump")
    return (_BODY_BYTES - _SUMMARY_BYTES - math.ceil(len(site.a_nodes) / 8)) // (3 * rows)


def _refuse_long_frames(site: Site) -> None:
    total, awake = len(site.sensors), awake_count(site)
    plain = min(sum(not sensor.binary for sensor in site.sensors), awake)
    naming_bits = 3 + min(total, (awake + 1) * total.bit_length() + 1)
    reading_bytes = math.ceil((naming_bits + 24 * plain + awake - plain) / 8)
    call_bytes = 2 * awake if awake < total else 0
    fused_bytes = _FUSED_BYTES + call_bytes + math.ceil(len(site.a_nodes) / 8)
    if max(reading_bytes, fused_bytes) > _BODY_BYTES:
        raise InputError(
            f"svm sends all of a step's readings in one frame, and those of {awake} sensors do "
            "not fit. Set 'awake' in [tracker] to 32 or less."
        )
