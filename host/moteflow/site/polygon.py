"""Polygons in the plane. Points are arrays of any shape whose last axis is x, y."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Corners = tuple[tuple[float, float], ...]  # in order, either way round
_Floats = NDArray[np.float64]


def contains(corners: Corners, xy: _Floats) -> NDArray[np.bool_]:
    """A point on an edge that two polygons share is in just one of them."""
    x, y = xy[..., 0], xy[..., 1]
    inside = np.zeros(x.shape, bool)
    for edge in zip(corners, corners[1:] + corners[:1]):
        (ax, ay), (bx, by) = sorted(edge)  # so that neighbours round alike
        if ay != by:
            inside ^= ((ay > y) != (by > y)) & (x < ax + (y - ay) * (bx - ax) / (by - ay))
    return inside


def signed_distance_m(corners: Corners, xy: _Floats) -> _Floats:
    """To the nearest edge: negative inside, positive outside."""
    nearest_m = np.full(xy.shape[:-1], np.inf)
    for start, end in zip(*_edges(corners)):
        along, offset = end - start, xy - start
        share = np.clip(offset @ along / (along @ along), 0, 1)
        nearest_m = np.minimum(
            nearest_m, np.linalg.norm(offset - share[..., None] * along, axis=-1)
        )
    return np.where(contains(corners, xy), -nearest_m, nearest_m)


def grid_xy(x: ArrayLike, y: ArrayLike) -> _Floats:
    """Each pair of an x and a y, row by row."""
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def sunflower(radii: _Floats) -> _Floats:
    """Points at these distances from the origin, each a golden angle on from the last."""
    angles = np.arange(len(radii)) * (np.pi * (3 - np.sqrt(5)))
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def spread_within(corners: Corners, per_side: int = 24) -> _Floats:
    """Points spread evenly over it. Of a sliver that they all miss, its corners."""
    shares = (np.arange(per_side) + 0.5) / per_side
    xy = np.min(corners, axis=0) + np.ptp(corners, axis=0) * grid_xy(shares, shares)
    inside = contains(corners, xy)
    return xy[inside] if inside.any() else np.array(corners, float)


def midmost(xy: _Floats) -> _Floats:
    """Of these points, the nearest to their mean, which may itself lie outside a bent zone."""
    return np.array(xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()])


def area_m2(corners: Corners) -> float:
    starts, ends = _edges(corners)
    return abs(float(_cross(starts - starts[0], ends - starts[0]).sum())) / 2


def crosses_itself(corners: Corners) -> bool:
    starts, ends = _edges(corners)
    along = (ends - starts)[:, None]
    sides = [_cross(along, points - starts[:, None]) for points in (starts, ends)]
    straddles = sides[0] * sides[1] < 0
    return bool((straddles & straddles.T).any())


def _edges(corners: Corners) -> tuple[_Floats, _Floats]:
    starts = np.array(corners, float)
    return starts, np.roll(starts, -1, axis=0)


def _cross(one: _Floats, other: _Floats) -> _Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
