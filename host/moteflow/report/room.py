"""A site as the room drawing needs it."""

from typing import Any

import numpy as np

from moteflow.site import Site
from moteflow.site.picture import picture_url
from moteflow.site.polygon import area_m2, grid_xy, signed_distance_m

_LABEL_PLACES = 21  # tried along each side of a zone


def room_data(site: Site) -> dict[str, Any]:
    """The `site` argument of Room in assets/room.js."""
    nodes: list[dict[str, Any]] = [
        {
            "name": node.name,
            "class": node.role,
            "x": node.position[0],
            "y": node.position[1],
            "sensor": " and ".join(site.sensors[s].kind for s in site.sensors_of(i)) or "no sensor",
        }
        for i, node in enumerate(site.nodes)
        if node.position
    ]
    windows = sorted({sensor.window for sensor in site.sensors if sensor.binary})
    corners = [*zip(site.area.x, site.area.y), *((node["x"], node["y"]) for node in nodes)]
    corners += [end for window in windows for end in window]
    corners += [corner for zone in site.zones for corner in zone.corners]
    corners += [corner for obstacle in site.obstacles for corner in obstacle.corners]
    return {
        "name": site.name,
        "x": site.area.x,
        "y": site.area.y,
        "view": [(min(axis), max(axis)) for axis in zip(*corners)],  # nodes may stand outside
        "walls": site.area.walls,
        "nodes": nodes,
        "windows": windows,
        "picture": picture_url(site),
        "obstacles": [obstacle.corners for obstacle in site.obstacles],
        "zones": _zones(site),
    }


def _zones(site: Site) -> list[dict[str, Any]]:
    """Each label stands deep in its zone, clear of the labels of the smaller zones."""
    labels: dict[str, list[float]] = {}
    for zone in sorted(site.zones, key=lambda zone: area_m2(zone.corners)):
        corners = np.array(zone.corners)
        places = grid_xy(*np.linspace(corners.min(axis=0), corners.max(axis=0), _LABEL_PLACES).T)
        clear_m = -signed_distance_m(zone.corners, places)
        for taken in labels.values():
            clear_m = np.minimum(clear_m, np.hypot(*(places - taken).T))
        off_middle_m = np.hypot(*(places - places.mean(axis=0)).T)
        labels[zone.name] = places[np.argmax(clear_m - 0.01 * off_middle_m)].round(3).tolist()
    return [
        {"name": zone.name, "corners": zone.corners, "label": labels[zone.name]}
        for zone in site.zones
    ]
