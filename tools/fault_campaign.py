"""Random fault schedules on the firmware: python tools/fault_campaign.py [--runs N] [--seed N]

Each node has a speed and a radio's start time of its own.
A schedule passes if nothing raises, no index is decoded with a wrong codebook, and all A nodes
agree, and hear the sensors again, in the last steps.
"""

import argparse
import sys
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from moteflow.errors import MoteflowError
from moteflow.records import Recording
from moteflow.simulation import Conditions, Trial, run_network
from moteflow.simulation.conditions import FAULT_KINDS
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import ALGORITHMS, Site, site_from_tables

PERIOD_S = 0.5
FAULTY_STEPS = 24
HEALING_STEPS = 20  # a full send queue blocks for 4 steps, and a silent radio takes 4 to notice
JUDGED_STEPS = 6

# Per layout: the radio's range, how many sensors are awake, and each node's class and place.
LAYOUTS = {
    "room": (None, None, "A0,0 A8,0 A8,6 A0,6 B4,0 B4,6"),
    "chain": (5.0, None, "A0,3 A4,2 A8,3 A12,4 B1,6 B11,0"),
    "relay": (5.0, None, "A0,3 A2,0 R5,3 A9,3 B10,6"),
    "called": (None, 3, "A2,3 A8,3 B0,0 B0,6 B5,0 B5,6 B10,0 B10,6"),
}


@dataclass(frozen=True)
class Verdict:
    seed: int
    problem: str | None
    decoded: int = 0


def make_site(layout: str, algorithm: str) -> Site:
    range_m, awake, places = LAYOUTS[layout]
    nodes = []
    for number, entry in enumerate(places.split()):
        node = {"name": f"n{number}", "position": [float(v) for v in entry[1:].split(",")]}
        role = {"class": "B", "relay": True} if entry[0] == "R" else {"class": entry[0]}
        nodes.append(node | role | {"sensor": "range" if number % 2 else "rssi"})
    tracker = {"algorithm": algorithm, "particles": 32} | ({"awake": awake} if awake else {})
    return site_from_tables(
        {
            "period": PERIOD_S,
            "area": {"x": [0, 12], "y": [0, 6]},
            "tracker": tracker,
            "radio": {"range": range_m} if range_m else {},
            "sensor": {"range": {"noise": 0.5}},
            "node": nodes,
        }
    )


def random_conditions(site: Site, random: np.random.Generator) -> Conditions:
    names = [node.name for node in site.nodes]
    faults = []
    for kind in random.choice([*FAULT_KINDS, "off", "off", "partition"], random.integers(1, 7)):
        count = {"partition": random.integers(1, 3), "oneway": 2}.get(kind, 1)
        who = ",".join(random.choice(names, count, replace=False))
        from_s, to_s = np.sort(random.uniform(0, FAULTY_STEPS * PERIOD_S, 2)) + (0, 0.01)
        times = f"{from_s:.3f}" if kind == "reboot" else f"{from_s:.3f}-{to_s:.3f}"
        faults.append(f"{kind}:{who}:{times}")
    return Conditions(
        loss=float(random.choice([0, 0, 0.05, 0.1])),
        burst=float(random.choice([1, 2])),
        delay_ms=float(random.choice([0, 0, 3, 8])),
        duplicate=float(random.choice([0, 0.1])),
        collisions=bool(random.integers(2)),
        faults=tuple(faults),
    )


def random_chips(site: Site, random: np.random.Generator) -> dict[str, Conditions]:
    return {
        node.name: Conditions(cycles=random.uniform(1, 3), radio_start_ms=random.uniform(0, 120))
        for node in site.nodes
    }


def readings_due(site: Site, recording: Recording) -> int:
    """How many readings a healthy network has in one of the judged steps."""
    if site.tracker.algorithm == "flow":  # keeps only those of the most confident A node
        return int(run_network(site, recording).track.extra["heard"][-JUDGED_STEPS:].min())
    return site.tracker.awake or len(site.sensors)


def run_schedule(seed: int, algorithm: str = "quantized") -> Verdict:
    random = np.random.default_rng(seed)
    layout = list(LAYOUTS)[seed % len(LAYOUTS)]
    site = make_site(layout, algorithm)
    conditions = random_conditions(site, random)
    recording, _ = simulated_recording(site, FAULTY_STEPS + HEALING_STEPS + JUDGED_STEPS, seed)
    first_step = int(random.choice([0, 2**30 - 25]))
    trial = Trial("motesim.trials.audit", first_step, chips=random_chips(site, random))
    try:
        run = run_network(site, recording, seed=seed, conditions=conditions, trial=trial)
    except MoteflowError as error:
        return Verdict(seed, f"{layout}, {conditions}: {error}")
    audit = run.counters[site.nodes[0].name]
    # The radio stays lossy to the end, so single steps may still fail.
    agreed = np.sum(run.in_sync[-JUDGED_STEPS:] == 1)
    heard = run.track.extra["heard"][-JUDGED_STEPS:].max()
    lossless = not (conditions.loss or conditions.collisions)
    problem = None
    if audit.get("wrong_codebook"):
        problem = "an index was decoded with a wrong codebook"
    elif agreed < (JUDGED_STEPS if lossless else 1):
        problem = f"the nodes agree in only {agreed} of the last {JUDGED_STEPS} steps"
    elif heard < readings_due(site, recording) - (not lossless):
        problem = f"only {heard} sensors are heard at the end"
    return Verdict(
        seed, problem and f"{layout}, {conditions}: {problem}", audit.get("right_codebook", 0)
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="of the first schedule")
    parser.add_argument("--algorithm", choices=ALGORITHMS, default="quantized")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    work = (delayed(run_schedule)(seed, arguments.algorithm) for seed in seeds)
    failed = decoded = 0
    for verdict in Parallel(arguments.jobs, prefer="threads", return_as="generator")(work):
        decoded += verdict.decoded
        if verdict.problem:
            failed += 1
            print(f"seed {verdict.seed}: {verdict.problem}", flush=True)
    print(f"{len(seeds) - failed} of {len(seeds)} schedules passed; {decoded} frames audited")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
