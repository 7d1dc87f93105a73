"""A sensor as the integers that its model in the firmware takes."""

import math
from typing import Any, NamedTuple

import numpy as np

from mote.units import READING_HIGH, READING_LOW, SIGMA, STATE_LIMIT
from moteflow.errors import InputError
from moteflow.node_config.rows import MapAxis, PowerParams
from moteflow.node_config.scale import Scale
from moteflow.site import Sensor, Site
from moteflow.site.polygon import grid_xy
from moteflow.site.sensor import Floats

_ZERO = READING_LOW + 8 * SIGMA  # leaves room for noise below a true zero
_ROOM_BELOW_A_TABLE = 1024 * SIGMA  # for readings that the model does not foresee
# A table may be off by either: a share of the noise, or what a share of the distance changes.
_NOISE_SHARE, _DISTANCE_SHARE = 0.05, 0.002


class Encoding(NamedTuple):
    """A value in the site's units is the reading `zero + gain * value`."""

    model: str  # its module in each backend
    gain: float
    zero: int
    params: tuple[Any, ...]
    circle: int = 0
    threshold: int = 0


def encoding_of(site: Site, scale: Scale, sensor: Sensor) -> Encoding:
    if sensor.encode:
        return sensor.encode(site, scale)
    if not sensor.by_distance:
        raise InputError(
            f"the motes can hold the model of a {sensor.kind} sensor only if it depends on the "
            "distance alone. Write it as 'at_distance', or use --backend reference."
        )
    return _table(site, scale, sensor)


def input_params(sensor: Sensor, index: int, encoding: Encoding) -> dict[str, Any]:
    """What the sensor's own node needs to turn samples into a reading."""
    low, high = sensor.possible
    divisor = 2 ** max(0, min(29, 24 - math.ceil(math.log2(encoding.gain))))
    return {
        "sensor": index,
        "kind": sensor.kind,
        "possible": [max(low, (READING_LOW - 0.25 - encoding.zero) / encoding.gain), high],
        "scale": [round(encoding.gain * divisor), divisor],
        "zero": encoding.zero,
        "circle": encoding.circle,
    }


def map_axes(site: Site, scale: Scale) -> list[list[int]]:
    grid = next((sensor.map for sensor in site.sensors if sensor.map), None)
    if grid is None:
        return []
    axes = []
    for axis, (extent, points) in enumerate(zip((site.area.x, site.area.y), np.shape(grid)[::-1])):
        side = scale.length(extent[1] - extent[0])
        if side < 2**14:
            raise InputError("the area is too narrow for a radio map. Remove the 'map' keys.")
        shift = side.bit_length() - 15
        gain = round((points - 1) * 128 * 2 ** (15 + shift) / side)
        axes.append(list(MapAxis(scale.place(extent[0], axis), shift, gain, points)))
    return axes


def too_fine(sensor: Sensor, least_noise: float) -> InputError:
    return InputError(
        f"the noise of node '{sensor.label}' is so small that its readings would overflow the "
        f"motes' integers. Set 'noise' to {1.1 * least_noise:.2g} or more."
    )


def distance_params(site: Site, scale: Scale, sensor: Sensor) -> tuple[int, int]:
    """The sensor's height above the target, and log2 of the least distance² in Q16."""
    nearest = max(sensor.nearest_m * scale.units_per_m, 1)
    height = scale.length(abs(sensor.position[2] - site.target.height))
    return height, round(2 * math.log2(nearest) * 65536)


def power_law(
    site: Site, scale: Scale, sensor: Sensor, offset: float, factor: float, power: float
) -> Encoding:
    """Of the reading offset + factor * distance^power. The kernel takes whole powers alone."""
    gain = SIGMA / sensor.noise
    zero = _ZERO + math.ceil(max(-offset, 0) * gain)
    # Bright readings may saturate close to the sensor, but not those of most of the area.
    side_m = float(site.area.sides_m.max())
    usual_m = side_m * 2 if power > 0 else side_m / 8
    if power < -2:  # so steep a law says little about places nearer than the sensor's height
        usual_m = max(usual_m, abs(sensor.position[2] - site.target.height))
    usual = abs(offset) + factor * usual_m**power
    if _ZERO + usual * gain > READING_HIGH:
        raise too_fine(sensor, usual * SIGMA / (READING_HIGH - _ZERO))
    log_gain = round(65536 * (math.log2(factor * gain) - power * math.log2(scale.units_per_m)))
    shared = (*distance_params(site, scale, sensor), round(zero + offset * gain), log_gain)
    return Encoding("power_law", gain, zero, PowerParams(*shared, round(power)))


def _table(site: Site, scale: Scale, sensor: Sensor) -> Encoding:
    """With entries evenly spaced in log2(distance²), as few as will do."""
    height, least = distance_params(site, scale, sensor)
    farthest = sensor.distance_m(site, grid_xy(site.area.x, site.area.y)).max() * scale.units_per_m
    most = 2 * 65536 * math.log2(farthest if site.area.walls else STATE_LIMIT)
    least = max(least, round(2 * 65536 * math.log2(max(height, farthest / 1000))))
    gain = SIGMA / sensor.noise

    def readings(logs: Floats) -> Floats:
        return gain * sensor.at_distance(2 ** (logs / (2 * 65536)) / scale.units_per_m)

    for shift in range(16, 11, -1):
        logs = least + 2.0**shift * np.arange(max(math.ceil((most - least) / 2**shift), 1) + 1)
        table, middles = readings(logs), readings(logs[1:] - 2 ** (shift - 1))
        per_share = np.abs(np.diff(table)) / (math.log(2) * 2 ** (shift - 17))
        allowed = np.maximum(_NOISE_SHARE * SIGMA, _DISTANCE_SHARE * per_share)
        if (np.abs((table[1:] + table[:-1]) / 2 - middles) <= allowed).all():
            break
    if not np.isfinite(table).all():
        raise sensor.faulty_model()
    # Readings may saturate close to the sensor, but not those of most of the area.
    usual = table[logs >= min(most - 6 * 65536, logs[-2])]  # beyond an eighth of the farthest
    room = READING_HIGH - READING_LOW - 2 * _ROOM_BELOW_A_TABLE
    if np.ptp(usual) > room:
        raise too_fine(sensor, sensor.noise * np.ptp(usual) / room)
    zero = READING_LOW + _ROOM_BELOW_A_TABLE - math.floor(max(table.min(), usual.max() - room))
    entries = np.clip(np.round(table + zero), READING_LOW, READING_HIGH).astype(int).tolist()
    return Encoding("table", gain, zero, (height, least, shift, entries))
