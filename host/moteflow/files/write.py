"""Writes track and links files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from moteflow.files.names import text_cell
from moteflow.files.output import write_file
from moteflow.records import Links, Track
from moteflow.site import Site
from moteflow.site.sensing import Floats


def write_track(path: str | Path, track: Track) -> None:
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
    rows = [",".join(map(text_cell, columns)), *map(",".join, zip(*columns.values()))]
    write_file(Path(path), "\n".join(rows) + "\n")


def write_links(path: str | Path, site: Site, links: Links) -> None:
    names = [text_cell(node.name) for node in site.nodes]
    columns = (links.sender, links.receiver, _decimals(links.value), _decimals(links.count))
    rows = [f"{names[s]},{names[r]},{value},{count}\n" for s, r, value, count in zip(*columns)]
    write_file(Path(path), "".join(["sender,node,value,count\n", *rows]))


def _decimals(values: Floats) -> Iterable[str]:
    return (
        f"{value:.6f}".rstrip("0").rstrip(".") for value in (np.round(values, 6) + 0.0).tolist()
    )
