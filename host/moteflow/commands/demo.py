"""moteflow demo: track a simulated walk through a built-in room."""

import argparse
from pathlib import Path

from moteflow.commands import Outcome
from moteflow.commands.tracking_run import describe
from moteflow.files import refuse_to_replace_data, write_track
from moteflow.files.output import write_file
from moteflow.paths import EXAMPLES
from moteflow.report import room_picture, write_run_report
from moteflow.simulation.tracking import summarize, track
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import load_site

_STEPS = 200
_SEED = 0
_TOO_SMOOTH = (
    "This room is simulated, and smoother than a real one, where the error is several times as\n"
    "large. For a rough one, run 'moteflow init' and 'moteflow simulate site.toml --fading 4'."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo"
    )


def run(arguments: argparse.Namespace) -> Outcome:
    files = [arguments.out / name for name in ("track.csv", "room.svg", "report.html")]
    refuse_to_replace_data(files[0])
    site = load_site(EXAMPLES / "rssi.toml")
    recording, truth = simulated_recording(site, _STEPS, _SEED)
    result = track(site, recording, truth, seed=_SEED, tag=True, progress=True)
    summary = summarize(result)
    write_track(files[0], result.track)
    write_file(files[1], room_picture(site, result.track, truth))
    write_run_report(files[2], result, summary, summary["at"])
    text = f"{describe(summary, *files)}\n\n{_TOO_SMOOTH}"
    return Outcome(summary | {"files": [str(file) for file in files]}, text)
