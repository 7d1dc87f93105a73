"""The figures of docs/targets.md: python tools/measure_targets.py crowd|absence|hall [HALL_FOLDER]

The folder is as for measure_tracking.py.
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

from measure_tracking import example, read_hall
from moteflow import api
from moteflow.api import Conditions, Run, Site
from moteflow.site import Node

SEEDS = range(5)


def with_targets(site: Site, count: int) -> Site:
    tags = [Node("tag", f"tag{i}", target=f"t{i}") for i in range(count)]
    nodes = (*(node for node in site.nodes if node.role != "tag"), *tags)
    return dataclasses.replace(site, nodes=nodes, period=1.0)


def simulate(site: Site, steps: int, seed: int, conditions: Conditions) -> dict[str, Run]:
    walks = api.simulated_targets(site, steps, seed)
    return api.track_targets(site, *walks, seed=seed, conditions=conditions, tag=True)


def crowd() -> None:
    site = with_targets(example("rssi"), 8)
    for seed in SEEDS:
        found = api.summarize_targets(simulate(site, 60, seed, Conditions(loss=0.1, cycles=3)))
        used = found["heard_per_step"] / len(site.sensors)
        print(f"seed {seed}: {used:.1%} of the sensors, {found['late_steps']} late steps in 480")


def absence() -> None:
    site = with_targets(example("rssi"), 3)
    harm = Conditions(faults=("off:tag2:20-50", "reboot:shelf:70"))
    for seed in SEEDS:
        calm, upset = (simulate(site, 100, seed, own) for own in (Conditions(), harm))
        for name in ("t0", "t1"):
            before, after = (api.summarize(runs[name]) for runs in (calm, upset))
            ratio = after["rmse_m"] / before["rmse_m"]
            print(f"seed {seed}, {name}: {after['rows']} of 100 estimates, error x {ratio:.3f}")


def hall(folder: Path) -> None:
    alone, walks = read_hall(folder)
    site = with_targets(alone, len(walks))
    recordings, truths = {}, {}
    for name, (recording, truth) in zip(site.targets, walks):
        recordings[name] = dataclasses.replace(recording, start_s=0.0)
        truths[name] = api.Truth(truth.time_s - recording.start_s, truth.xy)
    runs = api.track_targets(site, recordings, truths)
    together = [run.track.errors_m(truths[t])[: recordings[t].steps] for t, run in runs.items()]
    singly = [api.track(alone, recording).track.errors_m(truth) for recording, truth in walks]
    pooled_m = [np.sqrt(np.nanmean(np.concatenate(own) ** 2)) for own in (together, singly)]
    print("{:.3f} m together, {:.3f} m alone".format(*pooled_m))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["crowd", "absence", "hall"])
    parser.add_argument("folder", type=Path, nargs="?")
    arguments = parser.parse_args()
    if arguments.what != "hall":
        {"crowd": crowd, "absence": absence}[arguments.what]()
    elif arguments.folder:
        hall(arguments.folder)
    else:
        parser.error("hall needs the folder")


if __name__ == "__main__":
    main()
