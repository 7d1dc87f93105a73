"""Writes track, readings and truth files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from moteflow.files.names import text_cell
from moteflow.output import write_file
from moteflow.records import Recording, Track, Truth
from moteflow.sensing import Floats
from moteflow.site import Site


def write_track(path: str | Path, track: Track) -> None:
    columns = {"time": _decimals(track.time_s)}
    columns |= zip(("x", "y"), map(_decimals, track.xy.T))
    for name, values in zip(("sxx", "sxy", "syy"), track.covariance.T):
        columns[name] = (f"{value + 0.0:.8g}" for value in values.tolist())
    columns |= {name: map(str, values.tolist()) for name, values in track.extra.items()}
    _write(path, columns)


def write_readings(path: str | Path, site: Site, recording: Recording) -> None:
    """Each reading is stamped with the start of its step, and its value is not rounded."""
    labels = [text_cell(sensor.label) for sensor in site.sensors]
    columns = {
        "time": _decimals(recording.start_s + recording.period_s * recording.step),
        "node": (labels[sensor] for sensor in recording.sensor.tolist()),
        "value": map(repr, recording.value.tolist()),
    }
    _write(path, columns)


def write_truth(path: str | Path, truth: Truth) -> None:
    _write(path, dict(zip(("time", "x", "y"), map(_decimals, (truth.time_s, *truth.xy.T)))))


def _decimals(values: Floats) -> Iterable[str]:
    return (
        f"{value:.6f}".rstrip("0").rstrip(".") for value in (np.round(values, 6) + 0.0).tolist()
    )


def _write(path: str | Path, columns: dict[str, Iterable[str]]) -> None:
    rows = [",".join(map(text_cell, columns)), *map(",".join, zip(*columns.values()))]
    write_file(Path(path), "\n".join(rows) + "\n")
