"""What describes a study: a scenario, the methods to compare on it, and what to vary."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from moteflow import reference
from moteflow.records import Recording, Track, Truth
from moteflow.site import Site
from moteflow.site.sensing import Floats


@dataclass(frozen=True)
class Case:
    """One run's field, path and readings. Every method gets the same, on every backend."""

    site: Site
    recording: Recording
    truth: Truth


@dataclass(frozen=True)
class Method:
    name: str
    settings: Mapping[str, Any]  # of [tracker]
    on_motes: bool = False  # whether it also runs as firmware
    tracker: reference.Tracker = reference.track
    # Changes to the case before the method sees it, in order.
    prepare: tuple[Callable[[Case, Generator], Case], ...] = ()
    paper: Mapping[str, float] = field(default_factory=dict)  # its figures, by the row's keys


@dataclass(frozen=True)
class Sweep:
    """The RMSE of some methods, on the reference, as one quantity changes."""

    name: str
    label: str
    values: tuple[float, ...]
    methods: tuple[str, ...]
    vary: Callable[[Method, Any], Method]


@dataclass(frozen=True)
class Study:
    name: str
    scenario: Callable[[int, Generator], Case]  # from the number of steps
    methods: tuple[Method, ...]
    steps: int
    # A run is lost if its mean error over the last steps is above the limit.
    lost_above_m: float
    lost_over_steps: int
    plots: tuple[str, ...] = ("error-by-time", "tracks")  # names in plots.py
    sweeps: tuple[Sweep, ...] = ()
    runs: int = 100

    def lost(self, errors_m: Floats) -> float:
        """The share of the rows of errors_m[run, step] that are lost."""
        return float(np.mean(errors_m[:, -self.lost_over_steps :].mean(axis=1) > self.lost_above_m))


def central(site: Site, recording: Recording, seed: int) -> Track:
    """The central filter, with as many particles as the method's settings give."""
    return reference.central_track(site, recording, seed, site.tracker.particle_count)
