"""Runs a job, and collects what the simulator prints into a Run."""

import dataclasses
import json
import sys
import tempfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from tqdm import tqdm

from moteflow.node_config import NetworkConfig
from moteflow.node_config.levels import common_of
from moteflow.records import Ints, Reception, Recording, Run, Track
from moteflow.simulation.conditions import Conditions
from moteflow.simulation.job import heap_bytes, make_job, simulated_config, write_job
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


def run_network(
    site: Site,
    recording: Recording,
    *,
    seed: int = 0,
    runtime: str | None = None,
    conditions: Conditions | None = None,
    tag: bool = False,
    progress: bool = False,
    trial: Trial | None = None,
) -> Run:
    """`runtime` is by default real MicroPython where it is installed. With `tag`, the site's tag
    node runs too, and the RSSI readings reach the nodes as the strength of its frames."""
    runtime, conditions = runtime_for(site.tracker.backend, runtime), conditions or Conditions()
    trial = trial or Trial()
    network = simulated_config(site, seed, trial.first_step)
    job = make_job(site, network, recording.steps, seed, conditions, tag, trial.chips)
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        arguments = write_job(Path(folder), job, network, recording)
        heap = trial.heap_bytes or heap_bytes(site, job)
        lines = output_lines(runtime, trial.module, arguments, heap)
        estimates, steps, got, totals = _collect(
            lines, recording.steps, progress, len(network.levels)
        )
    index_of = {node_id: index for index, node_id in enumerate(network.node_ids)}
    radio_on = defaultdict(list)
    for node_id, _, on_per_10000, _ in sorted(totals):
        radio_on[site.nodes[index_of[node_id]].role].append(on_per_10000 / 10000)
    counters = {
        site.nodes[index_of[node_id]].name: dict(sorted(counts.items()))
        for node_id, counts, *_ in sorted(totals)
    }
    receptions = {
        site.nodes[index_of[node_id]].name: Reception(
            _readings(got[node_id], recording, network),
            {site.nodes[index_of[sender]].name: (came, lost) for sender, came, lost in links},
        )
        for node_id, *_, links in sorted(totals)
        if index_of[node_id] in site.a_nodes
    }
    settings = {"backend": site.tracker.backend, "runtime": runtime, "seed": seed}
    return Run(
        site=site,
        settings=settings | dataclasses.asdict(conditions),
        time_s=recording.end_times_s,
        tracks={
            site.nodes[a].name: _track(
                estimates[estimates[:, _NODE] == network.node_ids[a]], recording, network
            )
            for a in site.a_nodes
        },
        frames=steps[:, 1],
        payload_bytes=steps[:, 2],
        airtime_us=steps[:, 3],
        filter_bytes=steps[:, 5],
        in_sync=_agreement(estimates, steps[:, 4]),
        counters=counters,
        radio_on={role: float(np.mean(shares)) for role, shares in radio_on.items()},
        warnings=tuple(lateness_warnings(network, conditions, counters, recording.steps)),
        receptions=receptions,
    )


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


def _readings(got: array, recording: Recording, network: NetworkConfig) -> Recording:
    step, sensor_id, reading = np.array(got, dtype=np.int64).reshape(-1, 3).T
    sensor = np.argsort(network.sensor_ids)[sensor_id]
    zero, gain = np.array([(law.zero, law.gain) for law in network.encodings])[sensor].T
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
