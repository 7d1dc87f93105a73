"""A truth from another system, which has its own clock, origin, axes and unit."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from moteflow.files.options import DEFAULT_OPTIONS, ReaderOptions
from moteflow.records import Truth
from moteflow.site.sensing import Floats


@dataclass(frozen=True)
class FileTruth(Truth):
    """It remembers what the file said, so that a warning can give other options for it."""

    options: ReaderOptions = DEFAULT_OPTIONS
    written: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 4)))  # time, x, y, z
    z_column: int | str | None = None  # the one after y, as --truth-columns would name it
    start_s: float = 0.0  # of the run, if the times count from there


def axes_of(options: ReaderOptions) -> Floats:
    """The matrix that scales and mirrors a place, and then turns it."""
    turn_rad = math.radians(options.truth_turn)
    cos, sin = round(math.cos(turn_rad), 15), round(math.sin(turn_rad), 15)
    signs = [-1 if options.truth_mirror == axis else 1 for axis in "xy"]
    return options.truth_scale * np.array([[cos, -sin], [sin, cos]]) * signs


def placed(xy: Floats, options: ReaderOptions) -> Floats:
    return xy @ axes_of(options).T + options.truth_origin
