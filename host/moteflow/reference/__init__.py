"""Every tracker in numpy floats, with a perfect radio. It shares no code with the firmware."""

from collections.abc import Callable

from moteflow.records import Recording, Track
from moteflow.reference.central import central_track
from moteflow.site import ALGORITHMS, Site

__all__ = ["Tracker", "central_track", "track"]

Tracker = Callable[[Site, Recording, int], Track]  # the last argument is the seed


def track(site: Site, recording: Recording, seed: int) -> Track:
    """Run the tracker that the site names, with the site's settings."""
    return ALGORITHMS[site.tracker.algorithm]().reference(site, recording, seed)
