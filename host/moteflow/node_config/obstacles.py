"""The site's furniture, as the grid of bits that the motes look a particle up in."""

import base64
import math
from typing import Any

import numpy as np

from moteflow.node_config.scale import Scale
from moteflow.site import Site
from moteflow.site.sensing import in_obstacle, obstacle_nats

_MOST_CELLS = 4096


def obstacle_params(site: Site, scale: Scale) -> dict[str, Any]:
    """The config's key for them, where the site's tracker can use it."""
    nats = obstacle_nats(site)
    if not nats:
        return {}
    corners = np.concatenate([obstacle.corners for obstacle in site.obstacles])
    corners = np.clip(corners, *site.area.bounds)
    low, high = (
        np.array([scale.place(end[axis], axis) for axis in (0, 1)])
        for end in (corners.min(axis=0), corners.max(axis=0))
    )
    shift = 0
    while np.prod(((high - low) >> shift) + 3) > _MOST_CELLS:
        shift += 1
    columns, rows = (((high - low) >> shift) + 3).tolist()
    left, bottom = (low - (1 << shift)).tolist()
    middles = np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1) + 0.5
    taken = in_obstacle(site, scale.to_metres(middles * 2**shift + [left, bottom]))
    taken[[0, -1]] = taken[:, [0, -1]] = False
    params = {
        "left": left,
        "bottom": bottom,
        "shift": shift,
        "columns": columns,
        "rows": rows,
        "cost": round(256 * nats / math.log(2)),
        "cells": base64.b64encode(np.packbits(taken, bitorder="little").tobytes()).decode(),
    }
    return {"obstacles": params}
