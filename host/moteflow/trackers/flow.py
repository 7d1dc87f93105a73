"""The two flow trackers."""

import base64
import math
import random
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from mote.units import SIGMA
from moteflow.errors import InputError
from moteflow.node_config.flow_steps import flow_step_count
from moteflow.node_config.quotas import awake_count, quotas_of
from moteflow.node_config.scale import Scale, motion_params
from moteflow.node_config.timeline import Rounds
from moteflow.node_config.topology import Topology
from moteflow.node_config.tracker import Tracker
from moteflow.node_config.work import Work, Workload, a_neighbours, reader_count, total
from moteflow.records import Recording, Track
from moteflow.reference.flow import flow_all_track, flow_track
from moteflow.site import Site
from moteflow.site.motion import JUMP_TRANSITIONS
from moteflow.site.polygon import sunflower
from moteflow.site.schema import setting, whole
from moteflow.site.sensing import Floats
from motesim.stages import LEVEL_STAGE

_MOST_READINGS = 255  # a record counts them in one byte
_NOISE_COLUMNS = {"walk": 0, "velocity": 2, "turn": 3, "jump": 1}
_READINGS_PER_FRAME = 30
_PROBES = 16  # where no model peaks within a cloud, so few particles fit it as well as many
_DRAWS_TRIED = 4096


class Flow(Tracker):
    name = costs_of = "flow"
    flow_steps = setting(whole(1, 16), 10, label="Steps of the flow")

    default_particles, has_weights = 32, False
    follows_levels = journaled = keeps_readings_local = True
    takes_turns = True
    stages = ("Motion.draw", "FlowBelief.predict", "FlowBelief.update")
    allowances = (0.3, 0.25)  # its seeds hardly differ, so it needs the most

    def rounds(self, site: Site, topology: Topology, work: Work) -> Rounds:
        return consensus_rounds(
            site, topology, work, total(work, "FlowBelief.update", LEVEL_STAGE), 0
        )

    def settings(self, site: Site, scale: Scale) -> dict[str, Any]:
        tracker, motion = site.tracker, _with_normal_noise(motion_params(site, scale))
        columns = len(motion["start"]) + _NOISE_COLUMNS[motion["kind"]] + 2 * bool(motion["wander"])
        if tracker.particle_count < columns + 2:
            raise InputError(
                f'{self.name} with motion = "{site.target.motion}" needs {columns + 2} or more '
                "particles to span its states and their noise. Raise 'particles'; 16 to 64 is "
                "usual."
            )
        smooth = not any(sensor.peaks for sensor in site.sensors)
        few_probes = smooth and tracker.particle_count > _PROBES
        # Equal steps, or ones that double. Not the reference's, which is a check on these.
        steps = (1.0 if tracker.form == "published" else 2.0) ** np.arange(flow_step_count(site))
        steps /= steps.sum()
        return {
            "motion": motion,
            "most_readings": min(len(site.sensors), _MOST_READINGS),
            # A step of length Δλ counts a reading as if its variance were R / Δλ.
            "step_noises": [round(SIGMA / math.sqrt(length)) for length in steps],
            "draws": _as_text(unit_draws(tracker.particle_count, columns)),
            "probe_draws": _as_text(unit_draws(_PROBES, 2)) if few_probes else [],
        }

    def workload(self, site: Site) -> Workload:
        readings = super().workload(site).readings
        if self.keeps_readings_local and site.tracker.form == "default":  # it overhears B nodes
            readings = min(awake_count(site), reader_count(site) + 1)
        return Workload(site.tracker.particle_count, readings, readings * flow_step_count(site))

    def reference(self, site: Site, recording: Recording, seed: int) -> Track:
        return flow_track(site, recording, seed)

    def as_on_motes(self, site: Site, recording: Recording, seed: int) -> Track:
        return flow_track(site, recording, seed, overhearing=site.tracker.form == "default")


class FlowAll(Flow):
    name = costs_of = "flow-all"

    keeps_readings_local = False
    reference = as_on_motes = staticmethod(flow_all_track)
    allowances = (0.2, 0.15)

    def rounds(self, site: Site, topology: Topology, work: Work) -> Rounds:
        update = total(work, "FlowBelief.update", LEVEL_STAGE)
        return consensus_rounds(site, topology, work, 0, update)

    def settings(self, site: Site, scale: Scale) -> dict[str, Any]:
        most_readings = min(len(site.sensors), _READINGS_PER_FRAME)
        return super().settings(site, scale) | {"most_readings": most_readings}


def consensus_rounds(site: Site, topology: Topology, work: Work, before: int, after: int) -> Rounds:
    """`before` and `after` are the instructions that flow through the readings."""
    after += total(work, "Motion.draw", "FlowBelief.predict")
    calls = bool(quotas_of(site))  # then the prediction must be made in time to wake B nodes
    return Rounds(
        gather=topology.hops + 1,  # one more for the digests of nodes that had no news
        spread=1,
        repair=10,
        keeper_lag_steps=topology.hops,  # without a flood, news of it may make one hop a step
        gather_work=before + 2 * a_neighbours(site, topology) * work["frame"],
        commit_work=after * calls,
        finish_work=after * (not calls),
        takes_readings_late=False,
    )


def _with_normal_noise(motion: dict[str, Any]) -> dict[str, Any]:
    """A Gaussian belief keeps only a step's variance, and a few random draws would miss it."""
    if motion["kind"] == "disc":
        wander = math.hypot(motion["wander"], motion["stride"] / 2)
        return motion | {"kind": "walk", "wander": round(wander)}
    if motion["kind"] == "jump":
        begins, ends = 1 - JUMP_TRANSITIONS[0][0], JUMP_TRANSITIONS[1][0]
        turns = motion["turn"] * math.sqrt(begins / (begins + ends))
        return motion | {"turn": 0, "turn_noise": round(math.hypot(motion["turn_noise"], turns))}
    return motion


@cache
def unit_draws(count: int, columns: int) -> Floats:
    """draws[particle, column] in Q12, with zero mean and, to that rounding, unit covariance.

    The first particle is the mean, round which angles are unwrapped. The same draws
    serve every step, so of several candidates the least skewed is taken.
    """
    dice = random.Random(count)  # whose sequence, unlike numpy's, is the same in every release
    tries = range(max(_DRAWS_TRIED // count, 1))
    candidates = [_whitened(_spread_evenly(count - 1, columns, dice)) for _ in tries]
    draws = 4096 * min(candidates, key=_skew) * math.sqrt(count / (count - 1))
    # Rounding the running sums leaves each column's sum exactly zero.
    rounded = np.diff(np.round(np.cumsum(draws, axis=0)), axis=0, prepend=0)
    return np.vstack([np.zeros(columns), rounded])


def _as_text(draws: Floats) -> list[str]:
    columns = (draws.T + 32768).astype("<u2")
    return [base64.b64encode(column.tobytes()).decode() for column in columns]


def _spread_evenly(count: int, columns: int, dice: random.Random) -> Floats:
    """A sunflower for the position, and shuffled quantiles for each other column."""
    shares = (np.arange(count) + 0.5) / count
    radii = np.sqrt(-2 * np.log(1 - np.minimum(shares, 0.998)))
    quantiles = np.clip([NormalDist().inv_cdf(share) for share in shares], -3, 3)
    rest = [quantiles[np.argsort([dice.random() for _ in shares])] for _ in range(columns - 2)]
    return np.column_stack([sunflower(radii), *rest])


def _whitened(draws: Floats) -> Floats:
    basis, factor = np.linalg.qr(draws - draws.mean(axis=0))
    return basis * np.sign(np.diag(factor)) * math.sqrt(len(draws))


def _skew(draws: Floats) -> float:
    third_moments = np.einsum("pi,pj,pk->ijk", draws, draws, draws)
    return math.inf if np.abs(draws).max() > 3.8 else float(np.square(third_moments).sum())
