"""Writes track and links files."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from moteflow.files.names import text_cell
from moteflow.files.output import write_file
from moteflow.records import Links, Track
from moteflow.site import Site
from moteflow.site.sensing import Floats


def write_track(path: str | Path, track: Track | Mapping[str, Track]) -> None:
    """Tracks by target are merged in order of time, and a last column has the names."""
    tracks = {"": track} if isinstance(track, Track) else track
    rows: list[tuple[float, str]] = []
    for target, own in tracks.items():
        columns = _columns(own)
        if any(tracks):
            columns["target"] = [text_cell(target)] * len(own.time_s)
        rows += zip(own.time_s.tolist(), map(",".join, zip(*columns.values())))
    if len(tracks) > 1:
        rows.sort(key=lambda row: row[0])
    lines = [",".join(map(text_cell, columns)), *(text for _, text in rows)]
    write_file(Path(path), "\n".join(lines) + "\n")


def _columns(track: Track) -> dict[str, Iterable[str]]:
    columns = {"time": _decimals(track.time_s)}
    columns |= zip(("x", "y"), map(_decimals, track.xy.T))
    for name, values in zip(("sxx", "sxy", "syy"), track.covariance.T):
        columns[name] = (f"{value + 0.0:.8g}" for value in values.tolist())
    columns |= {name: map(str, values.tolist()) for name, values in track.extra.items()}
    if track.state is not None and track.level_db is not None:
        columns |= {"state": track.state.tolist(), "level": _decimals(track.level_db)}
    if track.zone is not None:
        columns["zone"] = map(text_cell, track.zone.tolist())
    if track.zone_chance is not None:
        columns["zone_chance"] = (text.replace("nan", "") for text in _decimals(track.zone_chance))
    return columns


def write_links(path: str | Path, site: Site, links: Links) -> None:
    names = [text_cell(node.name) for node in site.nodes]
    columns = (links.sender, links.receiver, _decimals(links.value), _decimals(links.count))
    rows = [f"{names[s]},{names[r]},{value},{count}\n" for s, r, value, count in zip(*columns)]
    write_file(Path(path), "".join(["sender,node,value,count\n", *rows]))


def _decimals(values: Floats) -> Iterable[str]:
    return (
        f"{value:.6f}".rstrip("0").rstrip(".") for value in (np.round(values, 6) + 0.0).tolist()
    )
