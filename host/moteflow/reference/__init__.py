"""Every tracker in numpy floats, with a perfect radio. It shares no code with the firmware."""

from collections.abc import Callable

from moteflow.records import Recording, Track
from moteflow.reference.central import central_track
from moteflow.reference.flow import flow_all_track, flow_track
from moteflow.reference.mixture import mixture_track
from moteflow.reference.parametric import parametric_track
from moteflow.reference.quantized import quantized_track
from moteflow.reference.svm import svm_track
from moteflow.site import Site

__all__ = ["Tracker", "central_track", "track"]

Tracker = Callable[[Site, Recording, int], Track]  # the last argument is the seed

_TRACKERS: dict[str, Tracker] = {
    "quantized": quantized_track,
    "parametric": parametric_track,
    "flow": flow_track,
    "flow-all": flow_all_track,
    "mixture": mixture_track,
    "svm": svm_track,
}


def track(site: Site, recording: Recording, seed: int) -> Track:
    """Run the tracker that the site names, with the site's settings."""
    return _TRACKERS[site.tracker.algorithm](site, recording, seed)
