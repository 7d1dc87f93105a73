"""Every tracker in numpy floats, with a perfect radio. It shares no code with the firmware."""

from moteflow.records import Recording, Track
from moteflow.reference.central import central_track
from moteflow.reference.quantized import quantized_track
from moteflow.site import Site

__all__ = ["central_track", "track"]

_TRACKERS = {
    "quantized": quantized_track,
}


def track(site: Site, recording: Recording, seed: int) -> Track:
    """Run the tracker that the site names, with the site's settings."""
    return _TRACKERS[site.tracker.algorithm](site, recording, seed)
