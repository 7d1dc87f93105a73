"""Warns of a truth that does not fit its track, with the options to use. It never applies them."""

import math
import shlex
from dataclasses import fields

import numpy as np

from moteflow.errors import joined
from moteflow.files.options import ReaderOptions
from moteflow.files.truth import FileTruth
from moteflow.files.truth_search import UNITS, TruthSearch, rmse_m
from moteflow.records import Recording, Track, Truth
from moteflow.site import Site


def truth_warnings(
    site: Site, recording: Recording, track: Track, truth: Truth | None
) -> list[str]:
    if not isinstance(truth, FileTruth):
        return []
    # A target may leave an open field, but not by far.
    outside = site.area.beyond(truth.xy, 0.05 if site.area.walls else 4).mean()
    facts = [f"{outside:.0%} of the truth lies outside the area."] if outside > 0.25 else []
    search = TruthSearch(site, recording, track, truth)
    found = search.options(is_outside=bool(facts))
    if found != truth.options:
        given_m = rmse_m(track, truth)
        error = f"{rmse_m(track, search.truth_with(found)):.2f} m"
        error += f", not {given_m:.2f} m" if math.isfinite(given_m) else ""
        facts.append(
            f"The truth seems to have {_causes(truth.options, found)}. The error would be {error}. "
            "A truth that is fitted to the track flatters it, so check how it was recorded, and "
            f"then add: {_as_typed(truth.options, found)}"
        )
    elif facts:
        facts.append("Check its unit (--truth-scale), its origin (--truth-origin) and its axes.")
    return [" ".join(facts)] if facts else []


def _causes(given: ReaderOptions, found: ReaderOptions) -> str:
    unit = UNITS.get(found.truth_scale)
    words = {
        "truth_time_unit": f"times in {found.truth_time_unit}",
        "truth_offset": "another clock",
        "truth_columns": "its height in y",
        "truth_scale": f"places in {unit}" if unit else "another scale",
        "truth_mirror": "a mirrored axis",
        "truth_turn": "turned axes",
        "truth_origin": "another origin",
    }
    return joined((w for key, w in words.items() if vars(given)[key] != vars(found)[key]), "and")


def _as_typed(given: ReaderOptions, found: ReaderOptions) -> str:
    """The last of each option counts, so these may follow the ones that were given."""
    typed = []
    for name in (field.name for field in fields(found)):
        value = getattr(found, name)
        if value == getattr(given, name):
            continue
        if isinstance(value, dict):
            value = ",".join(f"{role}={column}" for role, column in value.items())
        elif isinstance(value, tuple | float):
            value = ",".join(f"{number:.14g}" for number in np.atleast_1d(value))
        typed.append(f"--{name.replace('_', '-')} {shlex.quote(value or 'none')}")
    return " ".join(typed)
