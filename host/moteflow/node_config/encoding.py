"""A sensor as the integers that its model in the firmware takes."""

import math
from typing import Any, NamedTuple

from mote.units import READING_HIGH, READING_LOW, SIGMA
from moteflow.errors import InputError
from moteflow.node_config.rows import MapAxis, PowerParams
from moteflow.node_config.scale import Scale
from moteflow.site import Sensor, Site

_ZERO = READING_LOW + 8 * SIGMA  # leaves room for noise below a true zero


class Encoding(NamedTuple):
    """A value in the site's units is the reading `zero + gain * value`."""

    model: str  # its module in each backend
    gain: float
    zero: int
    params: tuple[Any, ...]
    circle: int = 0
    threshold: int = 0


def encoding_of(site: Site, scale: Scale, sensor: Sensor) -> Encoding:
    assert sensor.encode
    return sensor.encode(site, scale)


def input_params(sensor: Sensor, index: int, encoding: Encoding) -> dict[str, Any]:
    """What the sensor's own node needs to turn samples into a reading."""
    divisor = 2 ** max(0, min(29, 24 - math.ceil(math.log2(encoding.gain))))
    return {
        "sensor": index,
        "kind": sensor.kind,
        "possible": list(sensor.possible),
        "scale": [round(encoding.gain * divisor), divisor],
        "zero": encoding.zero,
        "circle": encoding.circle,
    }


def map_axes(site: Site, scale: Scale) -> list[list[int]]:
    grid = next((sensor.map for sensor in site.sensors if sensor.map), None)
    if grid is None:
        return []
    axes = []
    for axis, (extent, points) in enumerate(
        [(site.area.x, len(grid[0])), (site.area.y, len(grid))]
    ):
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
    side_m = max(site.area.x[1] - site.area.x[0], site.area.y[1] - site.area.y[0])
    usual_m = side_m * 2 if power > 0 else side_m / 8
    if power < -2:  # so steep a law says little about places nearer than the sensor's height
        usual_m = max(usual_m, abs(sensor.position[2] - site.target.height))
    usual = abs(offset) + factor * usual_m**power
    if _ZERO + usual * gain > READING_HIGH:
        raise too_fine(sensor, usual * SIGMA / (READING_HIGH - _ZERO))
    log_gain = round(65536 * (math.log2(factor * gain) - power * math.log2(scale.units_per_m)))
    shared = (*distance_params(site, scale, sensor), round(zero + offset * gain), log_gain)
    return Encoding("power_law", gain, zero, PowerParams(*shared, round(power)))
