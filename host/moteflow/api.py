"""The Python API. These names keep working in later releases; all other modules are internal."""

from moteflow.check.power import energy_j
from moteflow.errors import InputError, MoteflowError
from moteflow.files import (
    ReaderOptions,
    read_readings,
    read_readings_by_target,
    read_track,
    read_truth,
    read_truth_by_target,
    write_track,
)
from moteflow.records import Readings, Recording, Run, Track, Truth
from moteflow.simulation import Conditions
from moteflow.simulation.tracking import summarize, summarize_targets, track, track_targets
from moteflow.simulation.trajectory import simulated_recording, simulated_targets
from moteflow.site import Sensor, Site, load_site, with_tracker
from moteflow.site.driver import Driver
from moteflow.site.keys import with_keys
from moteflow.verify import Verification, verify

__all__ = [
    "Conditions",
    "Driver",
    "InputError",
    "MoteflowError",
    "ReaderOptions",
    "Readings",
    "Recording",
    "Run",
    "Sensor",
    "Site",
    "Track",
    "Truth",
    "Verification",
    "energy_j",
    "load_site",
    "read_readings",
    "read_readings_by_target",
    "read_track",
    "read_truth",
    "read_truth_by_target",
    "simulated_recording",
    "simulated_targets",
    "summarize",
    "summarize_targets",
    "track",
    "track_targets",
    "verify",
    "with_keys",
    "with_tracker",
    "write_track",
]
