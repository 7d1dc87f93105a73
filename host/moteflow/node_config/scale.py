"""The site's length unit, and its motion model in that unit."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mote.units import STATE_LIMIT, STATE_ZERO, TURN
from moteflow.errors import InputError
from moteflow.node_config.rows import Area
from moteflow.site import Site, motion_of
from moteflow.site.sensing import Floats

_OPEN_FIELD_SIDES = 8  # an open field's range, in sides of the area
_LARGEST_STEP = STATE_LIMIT // 4
_LEAST_NOISE = 4


@dataclass(frozen=True)
class Scale:
    centre_m: tuple[float, float]  # at STATE_ZERO
    units_per_m: float

    def length(self, metres: float) -> int:
        return round(metres * self.units_per_m)

    def place(self, metres: float, axis: int) -> int:
        return STATE_ZERO + self.length(metres - self.centre_m[axis])

    def to_metres(self, xy: Floats) -> Floats:
        return (xy - STATE_ZERO) / self.units_per_m + self.centre_m

    def to_covariance(self, factor: Floats) -> Floats:
        """sxx, sxy, syy in m², from rows of xx, yx, yy."""
        xx, yx, yy = np.moveaxis(factor / self.units_per_m, -1, 0)
        return np.stack([xx * xx, xx * yx, yx * yx + yy * yy], axis=-1)


def scale_of(site: Site) -> Scale:
    """The area, the sensors and the start fill at most the middle half of the range."""
    area, centre, side_m = site.area, site.area.middle, float(site.area.sides_m.max())
    places = [*site.sensor_xy, motion_of(site).start[:2]]
    farthest_m = float(np.abs(np.subtract(places, centre)).max())
    height_m = max(abs(sensor.position[2] - site.target.height) for sensor in site.sensors)
    range_m = max(side_m * (2 if area.walls else _OPEN_FIELD_SIDES), 4 * farthest_m, 2 * height_m)
    return Scale(centre, STATE_LIMIT / range_m)


def angle(radians: float) -> int:
    return round(radians / math.tau * TURN)


def motion_params(site: Site, scale: Scale) -> dict[str, Any]:
    motion = motion_of(site)
    walk_m = motion.stride_m if motion.kind == "walk" else 0.0
    hidden = [angle] if motion.kind == "jump" else [scale.length, scale.length, angle]
    converters = [scale.length, scale.length, *hidden]
    start = [scale.place(motion.start[axis], axis) for axis in (0, 1)]
    start += [STATE_ZERO + convert(value) for convert, value in zip(hidden, motion.start[2:])]
    if motion.kind == "jump":
        start[2] = STATE_ZERO + start[2] % TURN
    left, right = (scale.place(x, 0) for x in site.area.x)
    bottom, top = (scale.place(y, 1) for y in site.area.y)
    params: dict[str, Any] = {
        "kind": motion.kind,
        "walls": site.area.walls,
        "area": list(Area(left, right, bottom, top)),
        "wander": scale.length(math.hypot(walk_m, motion.jitter_m)),
        "stride": scale.length(motion.stride_m),
        "kick": scale.length(motion.kick_m) if motion.states >= 4 else 0,
        "damping": round(motion.damping * 32768),
        "turn": angle(motion.turn_rad),
        "turn_noise": angle(motion.turn_noise_rad),
        "known_start": motion.known_start,
        "start": start,
        "start_spread": [convert(v) for convert, v in zip(converters, motion.start_spread)],
        "vague_spread": [convert(v) for convert, v in zip(converters, motion.vague_spread)],
    }
    _refuse_overflow(params)
    return params


def _refuse_overflow(params: dict[str, Any]) -> None:
    steps = [params[key] for key in ("wander", "stride", "kick", "turn_noise")]
    steps += [abs(value - STATE_ZERO) for value in params["start"]]
    if max(steps + params["start_spread"] + params["vague_spread"]) > _LARGEST_STEP:
        raise InputError(
            "the target could cross more than half the area in one step, which would overflow the "
            "motes' integers. Lower 'period', or 'speed' and the other values in [target]."
        )
    if params["stride"] < _LEAST_NOISE:
        raise InputError(
            "the target moves too little in one step for the motes' integers to show it at this "
            "size of site. Raise 'period' or 'speed' in [target], or make the area smaller."
        )
