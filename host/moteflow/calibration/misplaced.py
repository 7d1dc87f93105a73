"""Finds a survey point whose readings were taken somewhere else.

Each point in turn is left out of a plain fit, with a level for each node and one slope. It is
misplaced if, by that fit, some distant place explains its readings far better than its own does.
A change that all nodes share proves nothing: the target may have been held otherwise.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from moteflow.calibration.diagnose import candidates_xy, is_a_real_move
from moteflow.calibration.places import PLACE_SIDE_M, Places, gather
from moteflow.records import Survey
from moteflow.site import Site
from moteflow.site.sensing import Floats

_FEWEST_PLACES, _FEWEST_NODES = 5, 3
_FALSE_ALARMS = 0.002  # per survey, if the fading is Gaussian
_PLACES_PER_MISTAKE = 5  # with more mistakes than this allows, the rest is no standard


@dataclass(frozen=True)
class MisplacedPoint:
    xy: tuple[float, float]  # as the survey has it
    better_xy: tuple[float, float]
    rows: int

    @property
    def warning(self) -> str:
        return (
            "the survey's point at ({:g}, {:g}) was left out: its readings fit far better at about "
            "({:g}, {:g}). Correct its x and y, or delete its rows and take it again"
        ).format(*self.xy, *self.better_xy)

    def summary(self) -> dict[str, Any]:
        return {"position": self.xy, "better_position": self.better_xy, "rows": self.rows}


def without_misplaced(site: Site, survey: Survey) -> tuple[Survey, list[MisplacedPoint]]:
    found: list[MisplacedPoint] = []
    while True:
        nodes = [node for node in gather(site, survey)[0].values() if node.sensor.natural_scale]
        nodes = [node for node in nodes if node.sensor.kind == nodes[0].sensor.kind]
        places = max((len(node.value) for node in nodes), default=0)
        if places < max(_FEWEST_PLACES, _PLACES_PER_MISTAKE * (len(found) + 1)):
            return survey, found
        if not (worst := _worst(site, nodes)):
            return survey, found
        kept = (_squares(survey.xy) != _squares(worst[0])).any(axis=1)
        if kept.all():  # a long walk's places are wider than a square
            return survey, found
        (x, y), (better_x, better_y) = worst[0].round(3).tolist(), worst[1].round(1).tolist()
        found.append(MisplacedPoint((x, y), (better_x, better_y), int((~kept).sum())))
        columns = ("xy", "sensor", "value", "count")
        survey = replace(survey, **{name: getattr(survey, name)[kept] for name in columns})


def _squares(xy: Floats) -> Floats:
    return np.round(xy / PLACE_SIDE_M)


def _worst(site: Site, nodes: list[Places]) -> tuple[Floats, Floats] | None:
    """The stated and the better place of the point that is most surely misplaced."""
    all_xy = np.vstack([node.xy for node in nodes])
    _, first, place = np.unique(_squares(all_xy), axis=0, return_index=True, return_inverse=True)
    node = np.repeat(np.arange(len(nodes)), [len(node.value) for node in nodes])
    feature, value = np.full((2, len(first), len(nodes)), np.nan)
    feature[place.ravel(), node] = np.concatenate([node.feature for node in nodes])
    value[place.ravel(), node] = np.concatenate([node.value for node in nodes])
    anywhere = candidates_xy(site)
    features = np.column_stack(
        [node.sensor.feature(node.sensor.distance_m(site, anywhere)) for node in nodes]
    )
    worst, most = None, 2 * math.log(len(first) / _FALSE_ALARMS)
    for index, xy in enumerate(all_xy[first]):
        evidence, best = _evidence(feature, value, index, features)
        if evidence > most and is_a_real_move(site, math.dist(xy, anywhere[best])):
            worst, most = (xy, anywhere[best]), evidence
    return worst


def _evidence(feature: Floats, value: Floats, place: int, candidates: Floats) -> tuple[float, int]:
    """-2 ln of the chance that a sound place gains so much by a move; and the best candidate.

    The arrays are by place and node. A move has two unknowns, so this is an F test's tail.
    """
    others = np.isfinite(value).sum(axis=0) - 1
    heard = np.isfinite(value[place]) & (others >= _FEWEST_PLACES - 1)
    if heard.sum() < _FEWEST_NODES:
        return 0.0, 0
    rest = [np.delete(table[:, heard], place, axis=0) for table in (feature, value)]
    means = [np.nanmean(table, axis=0) for table in rest]
    across, up = (np.nan_to_num(table - mean) for table, mean in zip(rest, means))
    slope = (across * up).sum() / max((across**2).sum(), 1e-12)
    if slope <= 0:
        return 0.0, 0
    tried = np.vstack([feature[place], candidates])[:, heard]
    misses = value[place, heard] - means[1] - slope * (tried - means[0])
    squares = misses.var(axis=1) * heard.sum() / (1 + 1 / others[heard].mean())
    best = int(squares[1:].argmin())
    left = ((up - slope * across) ** 2).sum() + squares[1 + best] + 1e-12
    freedom = others[heard].sum() - 4  # less a level for each node, the slope, and this place's 3
    return freedom * math.log1p(max(squares[0] - squares[1 + best], 0) / left), best
