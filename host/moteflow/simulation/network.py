"""Runs a job, and collects what the simulator prints into a Run."""

import dataclasses
import json
import sys
import tempfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from moteflow.node_config import NetworkConfig
from moteflow.node_config.app_faults import read_report
from moteflow.node_config.levels import common_of
from moteflow.records import Ints, Reception, Recording, Run, Track
from moteflow.simulation.apps import beside_apps
from moteflow.simulation.conditions import Conditions
from moteflow.simulation.job import heap_bytes, in_turns, make_job, simulated_config, write_job
from moteflow.simulation.lateness import lateness_warnings
from moteflow.simulation.runtimes import output_lines, runtime_for
from moteflow.site import Site

_NODE, _STEP, _XY, _FACTOR, _HEARD, _IN_STEP, _DIGEST = 0, 1, slice(2, 4), slice(4, 7), 7, 8, 9
_LEVELS = 10


@dataclasses.dataclass(frozen=True)
class Trial:
    """For tests of the firmware itself: another entry than motesim.run, and how it starts."""

    module: str = "motesim.run"
    first_step: int = 0
    heap_bytes: int | None = None
    chips: Mapping[str, Conditions] | None = None  # by node: its own speed and radio


def run_network(site: Site, recording: Recording, **options: Any) -> Run:
    """As `run_targets`, for one target. Of a site with several, that is the first, on its own."""
    first = site.targets[0]
    return run_targets(site.for_target(first), {first: recording}, **options)[first]


def run_targets(
    site: Site,
    recordings: Mapping[str, Recording],
    *,
    seed: int = 0,
    runtime: str | None = None,
    conditions: Conditions | None = None,
    tag: bool = False,
    progress: bool = False,
    trial: Trial | None = None,
) -> dict[str, Run]:
    """A run for each of the site's targets, which have a recording each, all as long.

    `runtime` is by default real MicroPython where it is installed. With `tag`, the site's tag
    nodes run too, and the RSSI readings reach the nodes as the strength of their frames."""
    runtime, conditions = runtime_for(site.tracker.backend, runtime), conditions or Conditions()
    trial = trial or Trial()
    network = simulated_config(site, seed, trial.first_step)
    played = in_turns([recordings[target] for target in site.targets])
    job = make_job(site, network, played.steps, seed, conditions, tag, trial.chips)
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        arguments = write_job(Path(folder), job, network, played)
        heap = trial.heap_bytes or heap_bytes(site, job)
        lines = output_lines(runtime, trial.module, arguments, heap)
        reports: dict[int, bytes] = {}
        if conditions.apps:
            lines = beside_apps(site, network, lines, reports.__setitem__)
        estimates, steps, got, totals = _collect(lines, played.steps, progress, len(network.levels))
    node_of = dict(zip(network.node_ids, site.nodes))
    radio_on, asleep = defaultdict(list), defaultdict(list)
    for node_id, _, on_per_10000, asleep_per_10000, _ in sorted(totals):
        radio_on[node_of[node_id].role].append(on_per_10000 / 10000)
        asleep[node_of[node_id].role].append(asleep_per_10000 / 10000)
    counters = {node_of[i].name: dict(sorted(counts.items())) for i, counts, *_ in sorted(totals)}
    links = {i: own for i, *_, own in sorted(totals) if node_of[i].role == "A"}
    settings = {"backend": site.tracker.backend, "runtime": runtime, "seed": seed}
    warnings = tuple(lateness_warnings(network, conditions, counters, played.steps))
    faults = {index: fault for index in sorted(reports) if (fault := read_report(reports[index]))}
    warnings += tuple(fault.event(site.nodes[index])["text"] for index, fault in faults.items())

    def run_of(turn: int, target: str) -> Run:
        count, recording, own_site = len(site.targets), recordings[target], site.for_target(target)
        names = {node.name for node in own_site.nodes}
        rows, air = _of_turn(estimates, _STEP, turn, count), steps[turn::count]
        return Run(
            site=own_site,
            settings=settings | {k: v for k, v in vars(conditions).items() if k != "apps"},
            time_s=recording.end_times_s,
            tracks={
                node_of[i].name: _track(rows[rows[:, _NODE] == i], recording, network)
                for i in links
            },
            frames=air[:, 1],
            payload_bytes=air[:, 2],
            airtime_us=air[:, 3],
            filter_bytes=air[:, 5],
            in_sync=_agreement(rows, air[:, 4]),
            counters={name: counts for name, counts in counters.items() if name in names},
            radio_on={role: float(np.mean(shares)) for role, shares in radio_on.items()},
            asleep={role: float(np.mean(shares)) for role, shares in asleep.items()},
            warnings=warnings,
            receptions={
                node_of[i].name: Reception(
                    _readings(
                        _of_turn(np.reshape(got[i], (-1, 3)), 0, turn, count), recording, network
                    ),
                    {
                        node_of[s].name: (came, lost)
                        for s, came, lost in own
                        if node_of[s].name in names
                    },
                )
                for i, own in links.items()
            },
        )

    return {target: run_of(turn, target) for turn, target in enumerate(site.targets)}


def _of_turn(rows: Ints, step_column: int, turn: int, targets: int) -> Ints:
    """The rows of one target's steps, which are then counted on their own."""
    own = rows[rows[:, step_column] % targets == turn].astype(np.int64)
    own[:, step_column] //= targets
    return own


def _collect(
    lines: Iterable[str], step_count: int, progress: bool, levels: int
) -> tuple[Ints, Ints, dict[int, array], list]:
    pause_s = 0.1 if sys.stderr.isatty() else 5  # so as not to flood a log
    estimates, steps, totals = array("q"), array("q"), []
    got: dict[int, array] = defaultdict(lambda: array("i"))  # by node: step, sensor, reading, ...
    with tqdm(
        total=step_count,
        unit="step",
        delay=2,
        leave=False,
        disable=not progress,
        mininterval=pause_s,
    ) as bar:
        for line in lines:
            if line.startswith("E "):
                estimates.extend(map(int, line.split()[1:]))
            elif line.startswith("R "):
                node, step, *pairs = map(int, line.split()[1:])
                for sensor, reading in zip(pairs[::2], pairs[1::2]):
                    got[node].extend((step, sensor, reading))
            elif line.startswith("S "):
                steps.extend(map(int, line.split()[1:]))
                bar.update()
            elif line.startswith("C "):
                totals = json.loads(line[2:])
    rows = np.array(estimates, dtype=np.int64).reshape(-1, _LEVELS + 2 * levels)
    # A node that changes schedule may give a step twice; its last word stands.
    _, last = np.unique(rows[::-1, [_STEP, _NODE]], axis=0, return_index=True)
    return rows[::-1][last], np.array(steps, dtype=np.int64).reshape(-1, 6), got, totals


def _readings(got: Ints, recording: Recording, network: NetworkConfig) -> Recording:
    step, sensor_id, reading = got.T
    sensor = np.argsort(network.sensor_ids)[sensor_id]
    zero, gain = np.array([(own.zero, own.gain) for own in network.encodings])[sensor].T
    return dataclasses.replace(recording, step=step, sensor=sensor, value=(reading - zero) / gain)


def _track(rows: Ints, recording: Recording, network: NetworkConfig) -> Track:
    return Track(
        time_s=recording.end_times_s[rows[:, _STEP]],
        xy=network.scale.to_metres(rows[:, _XY].astype(float)),
        covariance=network.scale.to_covariance(rows[:, _FACTOR].astype(float)),
        extra={"heard": rows[:, _HEARD], "in_step": rows[:, _IN_STEP]},
        common=common_of(network.levels, rows[:, _LEVELS:].astype(float)),
    )


def _agreement(estimates: Ints, running: Ints) -> np.ndarray:
    """A node that is on but has no estimate yet counts as one that disagrees."""
    majority = np.zeros(len(running))
    for (step, _), count in Counter(zip(*estimates[:, [_STEP, _DIGEST]].T.tolist())).items():
        majority[step] = max(majority[step], count)
    running = np.maximum(running, np.bincount(estimates[:, _STEP], minlength=len(running)))
    return np.where(running > 0, majority / np.maximum(running, 1), 1.0)
