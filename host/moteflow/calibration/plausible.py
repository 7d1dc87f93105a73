"""Finds a survey that cannot be right, and the likely cause."""

from collections.abc import Iterator

import numpy as np

from moteflow.calibration.places import FAR_OUTSIDE, Places, gather
from moteflow.records import Survey
from moteflow.site import Site
from moteflow.site.sensing import Floats

_FEWEST_PLACES = 4
_MOST_TELLING_PLACES = 40  # neighbours share their fading, so more of them prove no more
_CONVINCING = 14.0  # twice the log-likelihood ratio: a thousand to one
_LEAST_GAIN = 0.1  # in the mean correlation of reading and nearness
_STANDARD_ERRORS = 2.5
_CLEAR = 3.0  # standard errors of a correlation
_METRES_PER_FOOT = 0.3048


def objection(site: Site, survey: Survey) -> str | None:
    """Why the survey should not be used, or None."""
    inside, everywhere = (
        [
            node
            for node in gather(site, survey, anywhere)[0].values()
            if len(node.value) >= _FEWEST_PLACES
        ]
        for anywhere in (False, True)
    )
    flat = sum(_does_not_fall(site, node) for node in inside)
    symptom = f"for {flat} of {len(inside)} nodes the survey's readings do not follow the distance"
    is_flat = 0 < len(inside) <= 2 * flat
    if mistake := _mistake_in_the_axes(site, everywhere):
        lead = f"{symptom}. They fit" if is_flat else "the survey's readings fit"
        return f"{lead} far better {mistake}. Correct the survey's x and y, or the nodes' positions"
    # In an echoing room some nodes are flat. If half are clearly not, the tag did move, and
    # where the survey says; unless others run clearly the wrong way, as exchanged nodes do.
    trends = np.array([_trend(site, node) for node in inside])
    if not is_flat or (
        2 * (trends > _CLEAR).sum() >= max(len(inside), 4) and trends.min() > -_CLEAR
    ):
        return None
    if 2 * sum(map(_hardly_changes, inside)) >= len(inside):
        return (
            f"{symptom}, and hardly change from place to place: it seems that the tag never moved. "
            "Survey again with the tag in hand, and check that the nodes listen to that tag"
        )
    return (
        f"{symptom}, even with the axes mirrored or exchanged. Perhaps the tag never moved, or "
        "the nodes' names or positions are mixed up"
    )


def _line(site: Site, node: Places, xy: Floats) -> tuple[Floats, Floats]:
    """Measures of nearness and of the reading, which rise together in about a straight line."""
    return node.sensor.rising_together(node.sensor.distance_m(site, xy), node.value)


def _correlation(one: Floats, other: Floats) -> float:
    if len(one) < _FEWEST_PLACES or min(one.std(), other.std()) < 1e-9:
        return 0.0
    return float(np.clip(np.corrcoef(one, other)[0, 1], -0.999, 0.999))


def _trend(site: Site, node: Places) -> float:
    """How surely the readings follow the distance, in standard errors (Fisher's z)."""
    telling = min(len(node.value), _MOST_TELLING_PLACES) - 3
    return float(np.arctanh(_correlation(*_line(site, node, node.xy))) * np.sqrt(telling))


def _does_not_fall(site: Site, node: Places) -> bool:
    """The slope is small, and not merely since the places are few or the readings noisy."""
    nearness, value = _line(site, node, node.xy)
    if nearness.std() < 1e-9:
        return False
    alike = _correlation(nearness, value)
    if not (scale := node.sensor.natural_scale):
        return bool(
            alike < 0.4 and np.arctanh(alike) + 2 / np.sqrt(len(value) - 3) < np.arctanh(0.85)
        )
    ratio = value.std() / nearness.std() / scale.slope
    error = ratio * np.sqrt((1 - alike**2) / (len(value) - 2))
    return bool(alike * ratio < 0.25 and alike * ratio + _STANDARD_ERRORS * error < 1)


def _hardly_changes(node: Places) -> bool:
    at_one_place = node.scatter or node.sensor.noise
    return bool(node.value.std() <= 1.5 * at_one_place)


def _mistake_in_the_axes(site: Site, nodes: list[Places]) -> str | None:
    if not nodes:
        return None
    rows = [
        {name: _compare(site, node, xy) for name, xy in _corrections(site, node.xy)}
        for node in nodes
    ]
    best, best_evidence = None, _CONVINCING
    for name in rows[0]:
        gain, evidence = np.transpose([row[name] for row in rows])
        helps_most = 2 * (gain > 0).sum() > len(gain) and gain.mean() > _LEAST_GAIN
        if helps_most and evidence.sum() > best_evidence:
            best, best_evidence = name, evidence.sum()
    return best


def _compare(site: Site, node: Places, corrected_xy: Floats) -> tuple[float, float]:
    """What the correction adds to the correlation, and twice the log of its likelihood ratio."""
    kept = ~site.area.beyond(corrected_xy, FAR_OUTSIDE)
    if kept.mean() < 0.9:  # no correction puts a survey outside the room
        return 0.0, 0.0
    stated, corrected = (
        max(_correlation(*(column[kept] for column in _line(site, node, xy))), 0.0)
        for xy in (node.xy, corrected_xy)
    )
    telling = min(int(kept.sum()), _MOST_TELLING_PLACES) - 3
    return corrected - stated, telling * float(np.log((1 - stated**2) / (1 - corrected**2)))


def _corrections(site: Site, xy: Floats) -> Iterator[tuple[str, Floats]]:
    walls = np.add(*site.area.bounds)
    mirrors = {"x": (True, False), "y": (False, True), "both x and y": (True, True)}
    yield "with x and y exchanged", xy[:, ::-1]
    for axes, flips in mirrors.items():
        yield (
            f"with {axes} mirrored, as if measured from the opposite wall",
            np.where(flips, walls - xy, xy),
        )
        yield (
            f"with x and y exchanged, and then {axes} mirrored",
            np.where(flips, walls - xy[:, ::-1], xy[:, ::-1]),
        )
    yield "with x and y in feet", xy * _METRES_PER_FOOT
