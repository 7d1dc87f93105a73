"""A site as the room drawing needs it."""

from typing import Any

from moteflow.site import Site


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
        if node.role != "tag"
    ]
    windows = sorted({sensor.window for sensor in site.sensors if sensor.kind == "shadow"})
    corners = [*zip(site.area.x, site.area.y), *((node["x"], node["y"]) for node in nodes)]
    corners += [end for window in windows for end in window]
    return {
        "name": site.name,
        "x": site.area.x,
        "y": site.area.y,
        "view": [(min(axis), max(axis)) for axis in zip(*corners)],  # nodes may stand outside
        "walls": site.area.walls,
        "nodes": nodes,
        "windows": windows,
    }
