"""What the host works out beforehand, so that a mote can interpret estimates for its app.

A mote has no readings to learn the site's error from, so the maps are for the assumed one.
mote/board/position.py reads them.
"""

import base64
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from moteflow.interpret import interpreter, presence, zones
from moteflow.interpret.chances import Chances
from moteflow.interpret.ellipse import anywhere, vagueness, widened
from moteflow.interpret.presence import steps_in
from moteflow.interpret.site_error import assumed_error
from moteflow.node_config import NetworkConfig
from moteflow.node_config.quotas import awake_count
from moteflow.node_config.scale import Scale
from moteflow.plugins import KINDS
from moteflow.records import Ints
from moteflow.site import Site
from moteflow.site.app import app_path, app_source
from moteflow.site.polygon import grid_xy
from moteflow.site.sensor import Floats

_RADIUS_CELLS, _ZONE_CELLS = 8, 24  # along a side
_PATIENCE_S, _PATIENCE_PERIODS = 1.0, 2.5  # without an estimate, before the app is told


def app_keys(site: Site, network: NetworkConfig, index: int) -> dict[str, Any]:
    """What that node's config gains with an app. `app_file`, its name and text, is the host's."""
    if not (path := app_path(site, site.nodes[index])):
        return {}
    return {"app_file": [str(path), app_source(path)], "app": _rules(site, network, index)}


def _rules(site: Site, network: NetworkConfig, index: int) -> dict[str, Any]:
    node, timeline, scale = site.nodes[index], network.timeline, network.scale
    only_listens = node.role == "B" and not node.relay and not site.sensors_of(index)
    busy_ms = 0 if only_listens else timeline.finish_ms + timeline.round_ms
    maps = _Maps(site, scale)
    return {
        "budget_ms": site.step_ms - busy_ms,
        "patience_ms": round(1000 * max(_PATIENCE_S, _PATIENCE_PERIODS * site.period)),
        "targets": [target or None for target in site.targets],
        "own": site.targets.index(node.target) if node.role == "tag" else None,
        "unit_m": 1 / scale.units_per_m,
        "centre_m": list(scale.centre_m),
        "radii": maps.radii(),
        "sensors": min(len(maps.used(xy)) for xy in maps.middles),
        "keep": math.exp(-site.period / interpreter.REMEMBERED_S),
        "most_vague": [math.sqrt(limit) for limit in interpreter.MOST_VAGUE],
        "calm_steps": steps_in(site, interpreter.CALM_S),
        "levels": [
            [
                level.unit * KINDS[level.kind].by_radio,
                KINDS[level.kind].db_per_decade / math.log(10),
            ]
            for level in network.levels
        ],
        "away_db": site.target.away,
        "back_db": presence.BACK_DB,
        "silent_steps": steps_in(site, presence.SILENT_S),
        "away_steps": steps_in(site, presence.AWAY_S),
        "back_steps": steps_in(site, presence.BACK_S),
        "usual_steps": steps_in(site, presence.USUAL_MEMORY_S),
        "zones": [*(zone.name for zone in site.zones), None],
        "zone_map": maps.zones() if site.zones else None,
        "zone_rule": [zones.MARGIN, zones.PATIENCE_S / site.period, zones.LEAST_JITTER],
    }


class _Maps:
    def __init__(self, site: Site, scale: Scale) -> None:
        self._site, self._scale = site, scale
        self._edges = list(np.linspace(*site.area.bounds, num=_RADIUS_CELLS + 1).T)
        self.middles = _middles(self._edges)
        self._reach_m = np.array([sensor.reach or math.inf for sensor in site.sensors])
        self._floor = functools.cache(self._floor_in)

    def used(self, xy: Floats) -> Ints:
        apart_m = np.hypot(*(self._site.sensor_xy - xy).T)
        count = min(max(int(np.sum(apart_m <= self._reach_m)), 1), awake_count(self._site))
        return np.argsort(apart_m)[:count]

    def radii(self) -> list[Any]:
        """The least radius, and that of an estimate which says nothing."""

        def cell(xy: Floats) -> list[int]:
            floor = self._floor_near(xy)
            least_m = _radius_m(floor)
            vague_m = least_m / math.sqrt(vagueness(self._site, xy, floor))
            units = np.array([least_m, min(vague_m, _radius_m(anywhere(self._site, xy)))])
            codes = 16 * np.log2(units * self._scale.units_per_m / 64)
            return list(np.clip(codes.round(), 0, 255).astype(int))

        return self._map(self._edges, cell)

    def zones(self) -> list[Any]:
        """The most probable zone, and its lead over the next in hundredths."""
        site, chances = self._site, Chances(self._site)
        own = (site.target.speed * site.period / 2) ** 2 * np.eye(2)

        def cell(xy: Floats) -> list[int]:
            of_zones, elsewhere = chances.of(xy, self._floor_near(xy) + own)
            scores = np.append(of_zones[:-1], elsewhere)
            second, best = np.sort(scores)[-2:]
            return [int(scores.argmax()), round(100 * (best - second) / (best + second + 1e-12))]

        corners = np.concatenate([zone.corners for zone in site.zones])
        sides = zip((site.area.x, site.area.y), corners.T)
        return self._map([_zone_edges(side, at) for side, at in sides], cell)

    def _floor_near(self, xy: Floats) -> Floats:
        return self._floor(int(np.hypot(*(self.middles - xy).T).argmin()))

    def _floor_in(self, cell: int) -> Floats:
        site, xy = self._site, self.middles[cell]
        ellipse, used = anywhere(site, xy), self.used(xy)
        point = np.eye(2) / self._scale.units_per_m**2
        for _ in range(3):
            ellipse = widened(site, xy, point, used, assumed_error(site), ellipse)
        return ellipse

    def _map(self, edges: list[Floats], cell: Callable[[Floats], Iterable[int]]) -> list[Any]:
        cuts = [[self._scale.place(at, axis) for at in edges[axis][1:-1]] for axis in (0, 1)]
        cells = bytes(byte for xy in _middles(edges) for byte in cell(xy))
        return [*cuts, base64.b64encode(cells).decode()]


def _middles(edges: list[Floats]) -> Floats:
    return grid_xy(*((at[1:] + at[:-1]) / 2 for at in edges))


def _zone_edges(side: tuple[float, float], corners: Floats) -> Floats:
    """The zones' corners, so that a rectangle keeps its walls however small it is; then halves."""
    margin = 0.05 * (side[1] - side[0]) * np.array([-1, 1])  # an open field goes on beyond a zone
    inner = np.unique([*side, *corners])
    edges = np.sort([*inner, *(inner[[0, -1]] + margin)])
    while len(edges) > _ZONE_CELLS + 1:
        edges = np.delete(edges, 1 + np.argmin(edges[2:] - edges[:-2]))
    while len(edges) < _ZONE_CELLS + 1:
        widest = int(np.diff(edges).argmax())
        edges = np.insert(edges, widest + 1, edges[widest : widest + 2].mean())
    return edges


def _radius_m(ellipse: Floats) -> float:
    """As mote.board.position has it."""
    return math.sqrt(np.linalg.eigvalsh(ellipse) @ (2.15, 3.84))
