"""The places of a survey: points at which to stand, legs to walk, or zones to stroll about."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moteflow.errors import InputError
from moteflow.site import Site
from moteflow.site.polygon import midmost, spread_within
from moteflow.site.sensing import Floats

Point = tuple[float, float]

_DEFAULT_POINTS = 12
_MOST_POINTS = 2500
_SAME_PLACE_M = 0.002  # files hold millimetres


@dataclass(frozen=True)
class Stage:
    start: Point
    end: Point  # the same, for a point at which to stand
    zone: str | None = None  # to stroll about; the points are then a place in it

    @property
    def is_walk(self) -> bool:
        return self.start != self.end

    def at(self, share: float) -> Point:
        x, y = (round(a + share * (b - a), 3) for a, b in zip(self.start, self.end))
        return x, y

    def passes(self, places: Floats) -> NDArray[np.bool_]:
        """Which of the places lie at this point, or on this leg."""
        offsets, leg = places - self.start, np.subtract(self.end, self.start)
        shares = np.clip(offsets @ leg / (leg @ leg or 1), 0, 1)
        return np.hypot(*(offsets - np.outer(shares, leg)).T) < _SAME_PLACE_M

    def is_among(self, places: Floats) -> bool:
        """Whether a survey with rows at these places has this walk already."""
        length_m = math.dist(self.start, self.end)
        along = np.unique(np.hypot(*(places[self.passes(places)] - self.start).T))
        # Its own rows lie all along it, and more densely than a grid's or those of crossing legs.
        return len(along) >= 4 and bool(np.diff([0, *along, length_m]).max() < length_m / 3)


def points(site: Site, words: list[str]) -> list[Stage]:
    return [Stage(point, point) for point in dict.fromkeys(_places(site, words, "--points"))]


def path(site: Site, words: list[str]) -> list[Stage]:
    corners = _places(site, words, "--path")
    legs = [Stage(start, end) for start, end in zip(corners, corners[1:]) if start != end]
    if not legs:
        raise InputError("--path needs at least two different corners, such as 1,1 5,1.")
    return legs


def zones(site: Site) -> list[Stage]:
    if not site.zones:
        raise InputError("--zones needs zones, and the site has none. Add each as a [[zone]].")
    if not any(sensor.by_radio for sensor in site.sensors):
        raise InputError("--zones is for rssi sensors, and the site has none. Survey points.")
    stages = []
    for zone in site.zones:
        x, y = midmost(spread_within(zone.corners)).round(2).tolist()
        stages.append(Stage((x, y), (x, y), zone.name))
    return stages


def grid(site: Site, shape: str | None) -> list[Stage]:
    """The middles of even cells, to and fro, so that the next point is always near."""
    (x0, x1), (y0, y1) = site.area.x, site.area.y
    if shape is None:
        columns = min(max(round(math.sqrt(_DEFAULT_POINTS * (x1 - x0) / (y1 - y0))), 2), 6)
        rows = round(_DEFAULT_POINTS / columns)
    else:
        match = re.fullmatch(r"\s*(\d{1,4})\s*[xX×]\s*(\d{1,4})\s*", shape)
        columns, rows = map(int, match.groups()) if match else (0, 0)
        if not 1 <= columns * rows <= _MOST_POINTS:
            raise InputError(
                f"--grid is {shape!r}. Give columns and rows, such as 4x3, for at most "
                f"{_MOST_POINTS} points."
            )
    xs = [round(x0 + (i + 0.5) * (x1 - x0) / columns, 2) for i in range(columns)]
    ys = [round(y0 + (i + 0.5) * (y1 - y0) / rows, 2) for i in range(rows)]
    places = [(x, y) for row, y in enumerate(ys) for x in (xs[::-1] if row % 2 else xs)]
    return [Stage(place, place) for place in dict.fromkeys(places)]


def _places(site: Site, words: list[str], option: str) -> list[Point]:
    places = []
    for word in re.sub(r"\s*,\s*", ",", " ".join(words)).replace(";", " ").split():
        try:
            x, y = map(float, word.strip("()").split(","))
        except ValueError:
            raise InputError(f"{option} has {word!r}. Write each place like 1.5,2") from None
        if not (site.area.x[0] <= x <= site.area.x[1] and site.area.y[0] <= y <= site.area.y[1]):
            raise InputError(f"{option} has {word}, which is outside the site's area. Correct it.")
        places.append((round(x, 3), round(y, 3)))
    if not places:
        raise InputError(f"{option} is empty. Write each place like 1.5,2")
    return places
