"""Foresees what a step costs a site's busiest class A node, and the air.

The timeline leaves room for that work, the simulator takes its time from it, and `check` judges it.
Each figure is a weighted sum of the site's sizes. tools/fit_costs.py fits the weights to counted
steps, and keeps them in work.json.
"""

import functools
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from moteflow.node_config.quotas import awake_count
from moteflow.node_config.topology import Topology
from moteflow.site import Node, Site, motion_of
from moteflow.site.common import MOST_LEVELLED_READINGS, levelled_kinds
from moteflow.site.profiles import Profile, load_profile
from motesim.processor import MOST_COLLECTION
from motesim.stages import FRAME, LEVEL_STAGE

WORK_FILE = Path(__file__).with_name("work.json")
CLOCK_MHZ = 160  # the least at which any board runs
USUAL_ULAB_BOARD, _ROOMIER_ULAB_BOARD = "esp32", "esp32s3"
Features = dict[str, float]
Work = dict[str, int]  # instructions per call, by stage of motesim.stages, and per "frame"

_LARGE_CLOUD = 256  # from which the firmware may weigh by a table
_LEAST_ROOM_BYTES = 8000  # a node with less does not fit, which is for `check` to say
_TRAITS = ("by_radio", "map", "has_ambient", "circular", "binary")  # that set a reading's cost


class Workload(NamedTuple):
    particles: float
    readings: int  # that it weighs
    passes: int  # over the particles, for all those readings


class Cost(NamedTuple):
    """Of all calls of a stage in one step, or of the whole step."""

    calls: float = 0
    with_fpu: float = 0  # instructions, without collections
    without_fpu: float = 0
    in_kernels: float = 0
    garbage_bytes: float = 0  # not foreseen for the fixed backend, which collects it while idle

    def instructions(self, profile: Profile, room_bytes: float) -> float:
        """With a collection whenever the garbage has filled its room. Each counts as a dear one,
        since the allocations after it must search the whole heap."""
        own = self.with_fpu if profile.fpu else self.without_fpu
        return own + MOST_COLLECTION * self.collections(room_bytes)

    def collections(self, room_bytes: float) -> float:
        return self.garbage_bytes / max(room_bytes, _LEAST_ROOM_BYTES)


def whole(parts: dict[str, Cost]) -> Cost:
    return Cost(*map(sum, zip(*parts.values())))


@dataclass(frozen=True)
class Costs:
    features: Features
    parts: dict[str, Cost]  # by stage, and for the frames
    airtime_us: int  # per step without loss, the tag's frames left out
    ram_bytes: int  # that is not free for garbage
    complete: bool  # else the tracker's own stages are left out

    @property
    def step(self) -> Cost:
        """The dearest. A stage that may not run in it counts by its chance."""
        return whole({n: Cost(*(min(c.calls, 1) * v for v in c)) for n, c in self.parts.items()})

    def room_bytes(self, profile: Profile) -> int:
        return ram_of(profile) - self.ram_bytes

    def work(self, *boards: Profile | None) -> Work:
        """On the slowest of these, as `assumed_board` gives them."""

        def on(cost: Cost, board: Profile | None) -> float:
            return cost.instructions(board, self.room_bytes(board)) if board else cost.without_fpu

        return {LEVEL_STAGE: 0} | {
            name: round(max(on(cost, board) for board in boards) / max(cost.calls, 1))
            for name, cost in self.parts.items()
        }


def assumed_board(site: Site, node: Node) -> Profile | None:
    """None but for ulab, since the fixed backend takes as many instructions on any chip."""
    on_ulab = site.tracker.backend == "ulab" and node.role == "A"
    return load_profile(node.board or USUAL_ULAB_BOARD) if on_ulab else None


def simulated_board(site: Site, node: Node, costs: Costs) -> Profile | None:
    """Unless the site names it, a board on which the node could not even start is not simulated."""
    board = assumed_board(site, node)
    if board and not node.board and costs.room_bytes(board) < _LEAST_ROOM_BYTES:
        return load_profile(_ROOMIER_ULAB_BOARD)
    return board


def clock_mhz_of(board: Profile | None) -> int:
    return board.clock_mhz if board else CLOCK_MHZ


def ram_of(profile: Profile) -> int:
    internal = profile.first_heap_bytes + profile.system_free_bytes + profile.instruction_ram_bytes
    return internal + profile.psram_bytes


def reader_count(site: Site) -> int:
    """How many B nodes send a reading in each step."""
    followers = {sensor.node for sensor in site.sensors} - set(site.a_nodes)
    return min(len(followers), awake_count(site))


def own_readings(site: Site) -> int:
    """The most readings that one A node takes as their parent."""
    by_parent = Counter(site.parents_of(sensor.node)[0] for sensor in site.sensors)
    return min(awake_count(site), max(by_parent.values()))


def a_neighbours(site: Site, topology: Topology) -> int:
    a_nodes = list(site.a_nodes)
    return int(topology.in_range[a_nodes][:, a_nodes].sum(axis=1).max())


def features_of(site: Site, topology: Topology, load: Workload, readers: int) -> Features:
    count, far = len(site.a_nodes), topology.hops > 1
    neighbours, levelled = a_neighbours(site, topology), levelled_kinds(site)
    levelled_readings = min(awake_count(site), MOST_LEVELLED_READINGS) * bool(levelled)
    hidden_states = motion_of(site).states - 2
    few = load.particles < _LARGE_CLOUD
    shares = {t: fmean(bool(getattr(s, t)) for s in site.sensors) for t in _TRAITS}
    shares["other"] = fmean(not any(getattr(s, t) for t in _TRAITS) for s in site.sensors)
    return {
        "one": 1,
        "hidden states": hidden_states,
        "particles, all": load.particles,
        "particles * hidden states": load.particles * hidden_states,
        "particles, graded": load.particles * (1 - shares["binary"]),
        "particles, map": load.particles * shares["map"],
        "readings": load.readings,
        "passes": load.passes,
        "particles * passes": load.particles * load.passes,
        **{f"passes, {t}": load.passes * share for t, share in shares.items()},
        **{f"particles * passes, {t}": load.particles * load.passes * s for t, s in shares.items()},
        "particles * passes, by_radio, few": load.particles
        * load.passes
        * shares["by_radio"]
        * few,
        "level": bool(levelled),
        "levelled readings": levelled_readings,
        "levelled readings, has_ambient": levelled_readings * shares["has_ambient"],
        "sensors": len(site.sensors),
        "readers": readers,
        "neighbours": neighbours,
        "neighbours over several hops": neighbours * far,
        "A nodes": count,
        "A nodes beyond one": count - 1,
        "several A nodes": count > 1,
        "single A node": count == 1,
        "pairs of A nodes in one room": count * (count - 1) // 2 * (not far),
        "A nodes over several hops": count * far,
    }


@functools.cache
def _weights() -> dict[str, Features]:
    return json.loads(WORK_FILE.read_text(encoding="utf-8"))["weights"]


def figure_name(tracker: str, backend: str, part: str, field: str) -> str:
    """What a stage costs is fitted over all the trackers that have it."""
    owner = tracker if part == FRAME or field == "calls" else "any"
    return f"{owner}, {backend}, {part}, {field}"


def costs_of(
    site: Site, features: Features, fitted_as: str | None, stages: tuple[str, ...]
) -> Costs:
    """A tracker that was never fitted gets the dearest figures of those that were."""
    weights, backend = _weights(), site.tracker.backend
    fitted = {figure.partition(", ")[0] for figure in weights}
    trackers = {fitted_as or ""} & fitted or fitted

    def foresee(figures: Iterable[str]) -> float:
        known = (weights.get(figure, {}).items() for figure in figures)
        return max(sum(weight * features.get(name, 0) for name, weight in terms) for terms in known)

    parts = {
        part: Cost(
            *(foresee(figure_name(t, backend, part, f) for t in trackers) for f in Cost._fields)
        )
        for part in (*stages, *[LEVEL_STAGE] * bool(features["level"]), FRAME)
    }
    airtime_us = foresee(f"{tracker}, airtime_us" for tracker in trackers)
    ram_bytes = foresee(f"{tracker}, {backend}, ram_bytes" for tracker in trackers)
    return Costs(features, parts, round(airtime_us), round(ram_bytes), fitted_as in fitted)


def total(work: Work, *stages: str) -> int:
    return sum(work[stage] for stage in stages)
