"""Measures what apps are told against the PC's track.

python tools/measure_apps.py          the rssi example, with an app on each class, and lost frames
python tools/measure_apps.py HALL     also the hall's walks; HALL is the folder of its recordings
"""

import dataclasses
import io
import sys
import tempfile
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np

from moteflow import cli
from moteflow.files import read_readings, read_truth
from moteflow.paths import EXAMPLES
from moteflow.records import Recording, Run, Track, Truth
from moteflow.simulation import Conditions
from moteflow.simulation.tracking import track
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import Site, load_site
from moteflow.site.model import Zone, outline

PRINTER = """\
def on_position(p):
    print(p.x, p.y, p.radius, p.state, p.zone or "-", p.target, p.own)
"""
HALL_ZONES = {
    "west": [[0, 0], [7, 17.64]],
    "south": [[7, 0], [20.66, 6]],
    "desks": [[10, 7], [15, 12]],
    "corner": [[14, 17.64], [20.66, 17.64], [20.66, 10]],
}

Told = list[list[str]]  # the words of each line


def with_app(site: Site, folder: Path, names: list[str], source: str = PRINTER) -> Site:
    (folder / "app.py").write_text(source)
    nodes = [dataclasses.replace(n, app="app.py") if n.name in names else n for n in site.nodes]
    return dataclasses.replace(site, nodes=tuple(nodes), folder=folder)


def with_zones(site: Site, zones: dict[str, Any]) -> Site:
    return dataclasses.replace(site, zones=tuple(Zone(n, outline(c)) for n, c in zones.items()))


def run_apps(
    site: Site, recording: Recording, tag: bool = True, **conditions: Any
) -> tuple[Run, dict[str, Told]]:
    with redirect_stderr(io.StringIO()) as printed:
        run = track(site, recording, conditions=Conditions(apps=True, **conditions), tag=tag)
    told: dict[str, Told] = {node.name: [] for node in site.nodes if node.app}
    for line in printed.getvalue().splitlines():
        name, _, text = line.partition(": ")
        told.get(name, []).append(text.split())
    return run, told


def share_told(own: Track, told: Told) -> float:
    """Of the track's rows, those that the app was given to 1 cm, in their order."""
    row = found = 0
    for x, y, *_ in told:
        near = np.hypot(*(own.xy[row : row + 25] - (float(x), float(y))).T) < 0.01
        if near.any():
            row, found = row + int(near.argmax()) + 1, found + 1
    return found / len(own.xy)


def agreement(own: Track, told: Told, truth: Truth) -> dict[str, Any]:
    """For each row of a track that the app was given whole."""
    _, _, radius, state, zone, *_ = np.array(told).T
    errors_m = own.errors_m(truth)
    return {
        "within_radius": (errors_m <= radius.astype(float))[~np.isnan(errors_m)],
        "same_state": state == own.state,
        "same_zone": np.where(zone == "-", "", zone) == own.zone,
        "radius_m": radius.astype(float),
    }


def in_the_hall(site: Site, walks: list[Path], folder: Path) -> dict[str, float]:
    site = with_app(
        with_zones(site, HALL_ZONES), folder, [name := site.nodes[site.a_nodes[0]].name]
    )
    found = []
    for path in walks:
        recording = Recording.from_readings(read_readings(path, site), site.period)
        run, told = run_apps(site, recording, tag=False)
        truth = read_truth(path.with_name(path.name.replace("readings", "truth")))
        found.append(agreement(run.track, told[name], truth))
    return {key: float(np.concatenate([one[key] for one in found]).mean()) for key in found[0]}


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        site = with_app(load_site(EXAMPLES / "rssi.toml"), folder, ["door", "desk", "tag"])
        for loss in (0, 0.3):
            run, told = run_apps(site, simulated_recording(site, 500, 0)[0], loss=loss)
            shares = {name: round(share_told(run.track, own), 3) for name, own in told.items()}
            print(f"loss {loss}: the share of the track that each app is told: {shares}")
        for hall in map(Path, sys.argv[1:]):
            out = folder / "hall.toml"
            with redirect_stderr(io.StringIO()):
                cli.main(
                    ["calibrate", f"{hall}/site.toml", f"{hall}/survey.csv", "--out", str(out)]
                )
            print(in_the_hall(load_site(out), sorted(hall.glob("*.readings.csv")), folder))


if __name__ == "__main__":
    main()
