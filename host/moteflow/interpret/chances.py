"""How probable each zone is, given an estimate and its ellipse."""

import math

import numpy as np

from moteflow.records import CHI_SQUARE_95, Ints
from moteflow.site import Site
from moteflow.site.polygon import area_m2, contains, signed_distance_m, sunflower
from moteflow.site.sensor import Floats

_POINTS = 600
_REACH = 1.4  # times the 95% ellipse
_WALL_M = 0.6  # a narrower gap between two zones, or a zone and the area's edge, is a wall
# The ellipse's size is itself a guess, so the error has Student's t: a sharp core, and long tails.
_FREEDOM = 4
# "Elsewhere" is not one place. It competes with its best part, of this share of the zone's size.
_RIVAL_SIZE = 0.5


def _points_and_weights() -> tuple[Floats, Floats]:
    """Even points from the middle outwards, in spreads of the ellipse, and their weights."""
    share = _REACH * np.sqrt((np.arange(_POINTS) + 0.5) / _POINTS)
    points = sunflower(math.sqrt(CHI_SQUARE_95) * share)
    return points, (1 + share**2 * (0.05 ** (-2 / _FREEDOM) - 1)) ** (-1 - _FREEDOM / 2)


class Chances:
    def __init__(self, site: Site) -> None:
        self._corners = [zone.corners for zone in site.zones]
        self._largest_first = np.argsort([-area_m2(c) for c in self._corners], kind="stable")
        self._lows, self._highs = (
            np.reshape([end(c, axis=0) for c in self._corners], (-1, 2)) for end in (np.min, np.max)
        )
        self._area = np.array(site.area.bounds) if site.area.walls else None
        self._points, self._weights = _points_and_weights()

    def of(self, xy: Floats, ellipse: Floats) -> tuple[Floats, float]:
        """By zone, and last that of none; and the part of that last which rivals the best zone."""
        middle = xy if self._area is None else np.clip(xy, *self._area)
        points, weights = middle + self._points @ np.linalg.cholesky(ellipse).T, self._weights
        if self._area is not None:
            inside = ((self._area[0] <= points) & (points <= self._area[1])).all(axis=1)
            if inside.any():
                points, weights = points[inside], weights[inside]
        owners, none = self.owners(points), len(self._corners)
        chances = np.bincount(owners, weights, none + 1) / weights.sum()
        size = max(_RIVAL_SIZE * np.sum(owners == chances[:none].argmax()), 1)
        return chances, float(weights[owners == none][: int(size)].sum() / weights.sum())

    def owners(self, points: Floats) -> Ints:
        """Each point's zone, or their count for none. Where zones overlap, the smaller has it."""
        low, high = points.min(axis=0) - _WALL_M, points.max(axis=0) + _WALL_M
        touched = ((self._lows <= high) & (low <= self._highs)).all(axis=1)
        near, none = self._largest_first[touched[self._largest_first]], len(self._corners)
        owners = np.full(len(points), none)
        for zone in near:
            owners[contains(self._corners[zone], points)] = zone
        if len(near) and (loose := np.flatnonzero(owners == none)).size:
            rest = points[loose]
            to_zones_m = np.array([signed_distance_m(self._corners[zone], rest) for zone in near])
            to_edge_m = np.full(len(rest), np.inf)
            if self._area is not None:
                to_edge_m = np.abs(rest - self._area[:, None]).min(axis=(0, 2))
            in_wall = np.sort([*to_zones_m, to_edge_m], axis=0)[:2].sum(axis=0) < _WALL_M
            owners[loose[in_wall]] = near[to_zones_m.argmin(axis=0)[in_wall]]
        return owners
