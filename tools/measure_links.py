"""Calibration from links alone, in ten rooms of unequal boards: python tools/measure_links.py

The links are collected from the firmware in virtual time, and fitted by the real command.
"""

import dataclasses
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np

from air_rehearsal import KEY, Rehearsal
from moteflow.air.channel import Channel
from moteflow.air.links import collect_links
from moteflow.api import Site, load_site, simulated_recording, summarize, track
from moteflow.files import write_links
from moteflow.paths import EXAMPLES
from moteflow.simulation.radios import Unevenness

EXAMPLE = EXAMPLES / "rssi.toml"
STEPS = 300


def uneven_room(seed: int) -> Unevenness:
    return Unevenness.drawn(load_site(EXAMPLE), seed, receivers_db=10, senders_db=5, fading_db=1.5)


def rmse_m(site: Site, boards: Unevenness, seed: int, room: Site | None = None) -> float:
    """Of that site's tracker, on a walk through the room, or the example's, with those boards."""
    truly = room or load_site(EXAMPLE)
    recording, truth = simulated_recording(truly, STEPS, seed)
    offsets_db = np.array([boards.receivers_db[sensor.label] for sensor in truly.sensors])
    values = np.round(recording.value + offsets_db[recording.sensor] + boards.senders_db["tag"])
    run = track(site, dataclasses.replace(recording, value=values), truth=truth, seed=seed)
    return summarize(run)["rmse_m"]


def measure(seed: int, folder: Path) -> tuple[float, float, float]:
    """The error before and after calibrating, and the seconds that the links took."""
    boards, links, fitted = uneven_room(seed), folder / "links.csv", folder / "fitted.toml"
    tables = tomllib.loads(EXAMPLE.read_text())
    trial = Rehearsal(folder, tables | {"tracker": {"particles": 8}}, seed, boards, loss=0.1)
    began_s = trial.room.now_s()
    write_links(links, trial.site, collect_links(trial.site, Channel(trial.room, KEY)))
    command = ["calibrate", EXAMPLE, "--links", links, "--out", fitted]
    subprocess.run([sys.executable, "-m", "moteflow", *command], check=True, capture_output=True)
    before_m, after_m = (rmse_m(load_site(path), boards, seed) for path in (EXAMPLE, fitted))
    return before_m, after_m, trial.room.now_s() - began_s


def main() -> None:
    rows = []
    for seed in range(10):
        with tempfile.TemporaryDirectory() as folder:
            rows.append(measure(seed, Path(folder)))
        print("room {}: {:.2f} m, calibrated {:.2f} m, after {:.0f} s".format(seed, *rows[-1]))
    print("all: {:.2f} m, calibrated {:.2f} m".format(*np.sqrt(np.mean(np.square(rows), axis=0))))


if __name__ == "__main__":
    main()
