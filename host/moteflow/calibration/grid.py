"""The grid on which a site's radio maps are stored."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moteflow.site import Site, limits
from moteflow.site.polygon import grid_xy
from moteflow.site.sensing import Floats

_CELLS_ACROSS = 10
_CELL_RANGE_M = (1.0, 2.0)  # finer than this is fading, which no survey can map
_CELLS_PER_MAP = 400
_CELLS_IN_ALL_MAPS = 6000  # every class A node holds them all


@dataclass(frozen=True)
class Grid:
    x: Floats
    y: Floats

    @classmethod
    def over(cls, site: Site) -> "Grid":
        area_m2 = site.area.sides_m.prod()
        maps = max(1, sum(sensor.by_radio for sensor in site.sensors))
        cell_m = max(
            float(np.clip(math.sqrt(area_m2) / _CELLS_ACROSS, *_CELL_RANGE_M)),
            math.sqrt(area_m2 / min(_CELLS_PER_MAP, _CELLS_IN_ALL_MAPS / maps)),
        )
        points = (np.round(site.area.sides_m / cell_m) + 1).clip(2, limits.MAP_POINTS_PER_SIDE)
        return cls(*map(np.linspace, *site.area.bounds, points.astype(int)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def cell_m(self) -> float:
        return float(max(self.x[1] - self.x[0], self.y[1] - self.y[0]))

    @cached_property
    def xy(self) -> Floats:
        return grid_xy(self.x, self.y)

    @cached_property
    def separations_m(self) -> Floats:
        return separations_m(self.xy, self.xy)

    def weights(self, xy: Floats) -> Floats:
        """weights[place, grid point], with which a map is interpolated."""
        across, up = (
            np.maximum(
                0, 1 - np.abs(np.clip(at, *axis[[0, -1]])[:, None] - axis) / np.diff(axis)[0]
            )
            for at, axis in zip(xy.T, (self.x, self.y))
        )
        return (up[:, :, None] * across[:, None, :]).reshape(len(xy), -1)


def separations_m(one: Floats, other: Floats) -> Floats:
    return np.linalg.norm(one[:, None] - other[None], axis=-1)
