"""Ellipses, states and zones: python tools/measure_states.py RECORDINGS [--only PART ...]

RECORDINGS holds hall/ (as for measure_tracking.py); basement/*/, each with site.toml, links.csv and
still.{readings,truth}.csv; and chamber/, with site.toml and WALK.{readings,zones}.csv.
"Misleading" is the share of all steps that are `tracking` with the truth outside the ellipse.
"""

import argparse
import csv
import dataclasses
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from joblib import Memory

from measure_tracking import Walks, example, read_hall
from moteflow import api
from moteflow.api import Conditions, Recording, Run, Site
from moteflow.commands.init import starting_site
from moteflow.interpret import interpreted
from moteflow.records import CHI_SQUARE_95
from moteflow.simulation import run_network
from moteflow.simulation.job import simulated_config
from moteflow.simulation.trajectory import recording_of
from moteflow.site import site_from_tables
from moteflow.site.model import Zone, outline

GONE_S = (20, 40)


class Trials:
    """With a cache, the motes' estimates are kept, and only the host's part is done again."""

    def __init__(self, folder: Path, cache_folder: Path | None, first_seed: int) -> None:
        self.folder, self.seeds = folder, range(first_seed, first_seed + 5)
        memory = Memory(cache_folder, verbose=0)
        self._run_network = memory.cache(_run_network, ignore=["site"])
        self.hall = cache(partial(memory.cache(read_hall), folder / "hall"))
        self.from_links = memory.cache(_from_links)

    def raw(self, site: Site, recording: Recording, **options: object) -> Run:
        run = self._run_network(site, str(simulated_config(site, 0).configs), recording, **options)
        return dataclasses.replace(run, site=site)

    def track(self, site: Site, walks: Walks, **options: object) -> list[Run]:
        runs = [(self.raw(site, own, **options), own, truth) for own, truth in walks]
        return [
            interpreted(dataclasses.replace(_first_node(run), truth=truth), own)
            for run, own, truth in runs
        ]

    def simulated(self, site: Site, **hardships: object) -> Walks:
        steps = round(60 / site.period)
        return [api.simulated_recording(site, steps, seed, **hardships) for seed in self.seeds]


def _run_network(site: Site, _configs: str, recording: Recording, **options: object) -> Run:
    """Kept by the nodes' configs, so a site with other zones finds the same run."""
    return dataclasses.replace(run_network(site, recording, **options), site=None)


def _first_node(run: Run) -> Run:
    return dataclasses.replace(run, tracks={next(iter(run.tracks)): run.track})


def _from_links(folder: Path) -> Site:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "site.toml")
        files = [folder / "site.toml", "--links", folder / "links.csv", "--out", out]
        command = [sys.executable, "-m", "moteflow", "calibrate", *map(str, files)]
        subprocess.run(command, check=True, capture_output=True)
        return api.load_site(out)


def read(site: Site, path: Path) -> Recording:
    return Recording.from_readings(api.read_readings(path, site), site.period)


def only(recording: Recording, keep: np.ndarray) -> Recording:
    columns = {name: getattr(recording, name)[keep] for name in ("step", "sensor", "value")}
    return dataclasses.replace(recording, **columns)


def say(label: str, result: str) -> None:
    print(f"| {label} | {result} |", flush=True)


def show(label: str, runs: Sequence[Run], more: str = "") -> None:
    misses = np.vstack([run.track.xy - run.truth.at(run.track.time_s) for run in runs])
    known = ~np.isnan(misses[:, 0])
    matrices = np.vstack([run.track.covariance for run in runs])[known][:, [[0, 1], [1, 2]]]
    misses, states = misses[known], np.concatenate([run.track.state for run in runs])[known]
    inside = np.einsum("ra,rab,rb->r", misses, np.linalg.inv(matrices), misses) <= CHI_SQUARE_95
    area_m2 = np.pi * CHI_SQUARE_95 * np.sqrt(np.linalg.det(matrices))
    tracking = states == "tracking"
    causes = Counter(cause for run in runs for cause in {d.cause for d in run.diagnoses})
    say(
        label,
        f"{np.sqrt(np.mean(misses**2) * 2):.2f} m, ellipse {area_m2.mean():.1f} m², "
        f"{inside.mean():.0%} inside, {tracking.mean():.1%} tracking, "
        f"{np.mean(tracking & ~inside):.1%} misleading; warnings in {len(runs)} runs: "
        + (", ".join(f"{cause} {count}" for cause, count in causes.items()) or "none")
        + more,
    )


def hall(trials: Trials) -> None:
    site, walks = trials.hall()
    show("Hall, calibrated", trials.track(site, walks))
    show("Hall, uncalibrated", trials.track(api.load_site(trials.folder / "hall/site.toml"), walks))
    chosen = [(0, 3, 6), (0, 4, 10), (0, 5, 11), (0, 2, 8), (0, 1, 7)]  # each has the gateway
    few = [(only(r, np.isin(r.sensor, own)), truth) for (r, truth), own in zip(walks, chosen)]
    show("Hall, three sensors heard", trials.track(site, few))


def bad_nodes(trials: Trials) -> None:
    """Each sensor in turn, too low and too high, with the walks taken in turn."""
    room = example("rssi")
    cases = ("Hall", *trials.hall(), 14), ("`rssi` example", room, trials.simulated(room), 10)
    for name, site, walks, db in cases:
        runs, named, blamed = [], 0, 0
        for offset_db in (-db, db):
            for index, sensor in enumerate(site.sensors):
                recording, truth = walks[(len(runs) + trials.seeds[0] // 5) % len(walks)]
                value = recording.value + offset_db * (recording.sensor == index)
                runs += trials.track(site, [(dataclasses.replace(recording, value=value), truth)])
                found = {n for d in runs[-1].diagnoses if d.cause == "node" for n in d.nodes}
                named += sensor.label in found
                blamed += bool(found - {sensor.label})
        show(
            f"{name}, one node {db} dB off", runs, f"; it is named in {named}, another in {blamed}"
        )


def basement(trials: Trials) -> None:
    runs = []
    for folder in sorted((trials.folder / "basement").iterdir()):
        site = trials.from_links(folder)
        walk = read(site, folder / "still.readings.csv"), api.read_truth(folder / "still.truth.csv")
        runs += trials.track(site, [walk])
    show("Basement, from links", runs)


def rooms(trials: Trials) -> None:
    site = example("rssi")
    written = site_from_tables(tomllib.loads(starting_site("rssi")))
    for db in (0, 2, 4):
        walks = trials.simulated(site, fading_db=db, boards_db=db)
        show(f"`rssi` example, --fading {db} --boards {db}", trials.track(site, walks, tag=True))
        walks = trials.simulated(written, fading_db=db, boards_db=db)
        show("The same, as `init` writes it", trials.track(written, walks, tag=True))
    lossy = trials.track(site, trials.simulated(site), tag=True, conditions=Conditions(loss=0.7))
    show("`rssi` example, --loss 0.7", lossy)
    show("`lamp` example", trials.track(example("lamp"), trials.simulated(example("lamp"))))


def chamber(trials: Trials) -> None:
    site = api.load_site(trials.folder / "chamber/site.toml")
    for path in sorted((trials.folder / "chamber").glob("*.zones.csv")):
        recording = read(site, Path(str(path).replace(".zones.", ".readings.")))
        track = trials.track(site, [(recording, None)])[0].track
        times_s, names = np.array(list(csv.reader(path.read_text().splitlines()))[1:]).T
        true = names[np.searchsorted(times_s.astype(float), track.time_s, "right") - 1]
        say(
            f"Chamber, {path.name.split('.')[0]}",
            f"the right zone in {np.mean(track.zone == true):.1%}, {changes(track.zone)} changes "
            f"for {changes(true)}, {np.mean(track.state == 'tracking'):.1%} tracking",
        )


def changes(zones: np.ndarray) -> int:
    """After the first zone is entered."""
    zones = zones[np.argmax(zones != "") :]
    return int(np.sum(zones[1:] != zones[:-1]))


def edge(trials: Trials) -> None:
    """Ten minutes 0.3 m inside a zone, then over its edge at the site's speed."""
    site = example("rssi")
    standing, stride_m = round(600 / site.period), site.target.speed * site.period
    path = np.tile([3.0, 2.0], (standing + 25, 1))
    path[standing:, 0] += stride_m * np.arange(1, 26)
    recording = recording_of(site, path, np.random.default_rng(trials.seeds[0]))
    run, found = _first_node(trials.raw(site, recording)), []
    for corners in [[0, 0], [3.3, 4]], [[2.7, 0], [6, 4]], [[0, 0], [6, 2.3]], [[0, 1.7], [6, 4]]:
        zoned = dataclasses.replace(site, zones=(Zone("in", outline(corners)),))
        found.append(interpreted(dataclasses.replace(run, site=zoned), recording).track.zone)
    time_s = run.track.time_s
    late_s = time_s[found[0] == "in"].max() + site.period - 600 - 0.3 / site.target.speed
    counts = [changes(zones[time_s <= 600]) for zones in found]
    say("Standing 0.3 m inside a zone", f"{counts} changes; a crossing shows in {late_s:.1f} s")


def delay_s(run: Run, wanted: Sequence[str], from_s: float, to_s: float) -> float:
    """From when on the state is a wanted one without a break."""
    time_s = run.track.time_s.round(6)
    wrong = (time_s > from_s) & (time_s <= to_s) & ~np.isin(run.track.state, wanted)
    return float(time_s[wrong].max(initial=from_s) + run.site.period - from_s)


def switched_off(recording: Recording) -> Recording:
    time_s = (recording.step + 0.5) * recording.period_s
    return only(recording, (time_s < GONE_S[0]) | (time_s > GONE_S[1]))


def absences(trials: Trials) -> None:
    for name, site in {"`rssi` example": example("rssi"), "Hall's site": trials.hall()[0]}.items():
        outside = trials.simulated(site, leave="{}-{}".format(*GONE_S))
        off = [(switched_off(recording), truth) for recording, truth in trials.simulated(site)]
        for what, walks in {"6 m outside": outside, "off": off}.items():
            runs = trials.track(site, walks)
            gone_s = max(delay_s(run, ("away", "silent"), *GONE_S) for run in runs)
            back_s = max(delay_s(run, ("tracking",), GONE_S[1], np.inf) for run in runs)
            say(
                f"{name}, tag {what}",
                f"away or silent within {gone_s:.1f} s; tracking {back_s:.1f} s after its return; "
                f"{sum(len(run.diagnoses) for run in runs)} warnings",
            )


PARTS: dict[str, Callable[[Trials], None]] = {
    part.__name__: part for part in (hall, rooms, chamber, basement, bad_nodes, absences, edge)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS)
    parser.add_argument("--cache", type=Path, help="keep the motes' estimates in this folder")
    parser.add_argument("--first-seed", type=int, default=10, help="settings were chosen on 0 to 4")
    arguments = parser.parse_args()
    trials = Trials(arguments.folder, arguments.cache, arguments.first_seed)
    print("| Case | Result |\n|---|---|")
    for name in arguments.only or PARTS:
        PARTS[name](trials)


if __name__ == "__main__":
    main()
