"""The zones of a finished track, step by step as the monitor would have chosen them."""

import dataclasses

import numpy as np

from moteflow.records import Track
from moteflow.site import Site
from moteflow.zones.chooser import ZoneChooser


def zoned(site: Site, track: Track) -> Track:
    if track.state is None:
        return track
    rows = track.xy, track.covariance, track.state.tolist()
    names = [name or "" for name in map(ZoneChooser(site).choose, *rows)]
    return dataclasses.replace(track, zone=np.array(names, dtype=str))


def seconds_by_zone(site: Site, track: Track) -> dict[str, float]:
    return {
        zone.name: round(site.period * int(np.sum(track.zone == zone.name)), 3)
        for zone in site.zones
    }
