"""Radio strength: a log-distance law, plus a radio map where the sensor has one."""

import base64
import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mote.units import READING_LOW, SIGMA
from moteflow.node_config.encoding import Encoding, distance_params, too_fine
from moteflow.node_config.scale import Scale
from moteflow.site import Site, limits
from moteflow.site.common import STRENGTH_DB
from moteflow.site.schema import list_of, number, setting
from moteflow.site.sensor import Floats, NaturalScale, Sensor

_MAP = list_of(
    list_of(number(-100, 100), 2, limits.MAP_POINTS_PER_SIDE), 2, limits.MAP_POINTS_PER_SIDE
)


class Params(NamedTuple):
    height: int
    least: int
    level: int  # the reading at a distance of one unit
    slope: int  # the loss per log2(distance²) in Q10, times 2^slope_shift
    slope_shift: int
    map_step: int  # the reading that one count of the map stands for
    grid: str  # base64 of a byte per point, offset by 128; empty without a map


class Rssi(Sensor):
    kind, title, unit, reading_unit = "rssi", "radio", "dB", "dBm"
    power = setting(number(-120, 30), -59.0, label="Strength at 1 m", unit="dBm")
    exponent = setting(number(0.1, 10), 3.0)
    noise = 3.0
    map = setting(_MAP, ())  # dB on an even grid over the area: map[row in y][column in x]
    fading = setting(
        number(0, 100), 0.0, unit=None, digits=2
    )  # of `noise`, what stays with a place

    nearest_m, possible = 0.1, (-127.0, 0.0)
    by_radio, level_sensors = True, 3
    fitted = ("power", "exponent", "noise", "fading")
    natural_scale = NaturalScale(2.0, (15.0, 1.0), (3.0, 0.3, 3.0))

    def at_distance(self, distance_m: Floats) -> Floats:
        return self.power - 10 * self.exponent * np.log10(distance_m)

    def expected(self, site: Site, xy: Floats) -> Floats:
        dbm = super().expected(site, xy)
        return dbm + self._map_db(site, xy) if self.map else dbm

    @property
    def by_distance(self) -> bool:
        return not self.map

    @property
    def line(self) -> tuple[float, float]:
        return self.power, self.exponent

    def feature(self, distance_m: Floats) -> Floats:
        return -10 * np.log10(distance_m)

    def with_levels(self, levels: tuple[Any, ...]) -> Self:
        return self.having(power=self.power + levels[STRENGTH_DB])

    def encode(self, site: Site, scale: Scale) -> Encoding:
        if self.noise < 0.02:
            raise too_fine(self, 0.02)
        gain = SIGMA / self.noise
        zero = READING_LOW + math.ceil(127 * gain)
        per_log = 5 * self.exponent * math.log10(2) * gain / 1024  # of log2(distance²) in Q10
        shift = min(30, 13 - math.ceil(math.log2(per_log)))
        slope = round(per_log * 2**shift)
        at_one_metre = 2 * math.log2(scale.units_per_m) * 1024 * slope / 2**shift
        level = round(zero + self.power * gain + at_one_metre)
        step, grid = 0, ""
        if self.map:
            units = np.array(self.map) * gain
            step = max(1, math.ceil(np.abs(units).max() / 127))
            counts = (np.round(units / step) + 128).astype(np.uint8)
            grid = base64.b64encode(counts.tobytes()).decode()
        params = Params(*distance_params(site, scale, self), level, slope, shift, step, grid)
        return Encoding("rssi", gain, zero, params)

    def _map_db(self, site: Site, xy: Floats) -> Floats:
        """Bilinear between the grid points; outside the area, the value at its edge."""
        grid = np.asarray(self.map)
        column, across = _cell(xy[..., 0], site.area.x, grid.shape[1])
        row, up = _cell(xy[..., 1], site.area.y, grid.shape[0])
        lower = grid[row, column] * (1 - across) + grid[row, column + 1] * across
        upper = grid[row + 1, column] * (1 - across) + grid[row + 1, column + 1] * across
        return lower * (1 - up) + upper * up


def _cell(values: Floats, extent: tuple[float, float], points: int) -> tuple[NDArray, Floats]:
    place = np.clip((values - extent[0]) / (extent[1] - extent[0]), 0, 1) * (points - 1)
    index = np.minimum(place.astype(int), points - 2)
    return index, place - index
