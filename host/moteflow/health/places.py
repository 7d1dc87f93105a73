"""A second opinion that owes the filter nothing: the readings, tried all over the area."""

import math

import numpy as np

from moteflow.health.residuals import LEAST_LAMPS_FOR_AMBIENT, Residuals
from moteflow.records import Ints
from moteflow.site import Site
from moteflow.site.sensing import DB_PER_DECADE, Floats, expected_reading, wrap_angle

_CELLS = 400
_LEAST_GAIN = 1e-3
_GAIN_SPREAD = 3.0
_PLACE_MEMORY_S, _STRENGTH_MEMORY_S = 3.0, 0.5
_MOST_ADVANTAGE = 5.0  # squared noises per step
_SUDDEN_GAIN = 0.4  # a mean of gains would take many steps to fall as far as a lamp that is off


def gain_db(kind: str, gain: float) -> float:
    return DB_PER_DECADE[kind] * math.log10(max(gain, _LEAST_GAIN))


class Places:
    """At each place the common levels are fitted anew in every step."""

    def __init__(self, site: Site) -> None:
        self._site = site
        sides = [high - low for low, high in (site.area.x, site.area.y)]
        columns = min(max(round(math.sqrt(_CELLS * sides[0] / sides[1])), 4), _CELLS // 4)
        shares = ((np.arange(n) + 0.5) / n for n in (columns, _CELLS // columns))
        grid = np.stack(np.meshgrid(*shares), -1).reshape(-1, 2)
        xy = grid * sides + (site.area.x[0], site.area.y[0])
        self._laws = np.array([expected_reading(site, sensor, xy) for sensor in site.sensors])
        self._kinds = np.array([sensor.kind for sensor in site.sensors])
        self._ambient = np.array([sensor.ambient for sensor in site.sensors])
        self._keep = max(math.exp(-site.period / _PLACE_MEMORY_S), 0.5)
        self._keep_strength = math.exp(-site.period / _STRENGTH_MEMORY_S)
        self._excess = np.zeros(len(xy))  # of the squared misses, over those of the estimates
        self._strengths: dict[str, float] = {}  # dB for rssi; else a gain, which noise may negate

    @property
    def share_of_limit(self) -> float:
        """By how much of late the best place beat the estimates."""
        return float(-self._excess.min()) / _MOST_ADVANTAGE

    def strength_db(self, kind: str) -> float | None:
        value = self._strengths.get(kind)
        return value if value is None or kind == "rssi" else gain_db(kind, value)

    def forget_estimates(self) -> None:
        self._excess[:] = 0

    def take(self, xy: Floats, readings: Floats, residuals: Residuals) -> Floats:
        """Returns by sensor how much better the other readings fit some place without it."""
        sensors, costs, strengths = residuals.sensors, np.zeros(len(self._excess) + 1), {}
        own_costs = np.zeros((len(sensors), len(costs)))
        at_estimate = [expected_reading(self._site, self._site.sensors[i], xy) for i in sensors]
        laws = np.column_stack([self._laws[sensors], at_estimate])
        for kind in sorted(set(self._kinds[sensors].tolist())):
            own = self._kinds[sensors] == kind
            weights = residuals.noise[own] ** -2
            misses, strength = self._fit(kind, sensors[own], laws[own], readings, weights)
            costs += weights @ misses**2
            free = kind == "rssi" or kind in DB_PER_DECADE  # the level moves without the sensor
            rest = np.maximum(1 - free * weights / weights.sum(), 0.1)
            own_costs[own] = (weights / rest)[:, None] * misses**2
            if strength is not None:
                strengths[kind] = strength[:-1]
        excess = np.maximum(costs[:-1] - costs[-1], -3 * _MOST_ADVANTAGE)  # soon to be forgotten
        self._excess += (1 - self._keep) * (excess - self._excess)
        odds = np.exp((costs[:-1].min() - costs[:-1]) / 2)
        for kind, strength in strengths.items():
            now = float(odds @ strength / odds.sum())
            fall = self._strengths.get(kind, now) - now
            sudden = kind != "rssi" and fall > _SUDDEN_GAIN
            self._strengths[kind] = now if sudden else now + self._keep_strength * fall
        relief = np.zeros(len(readings))
        relief[sensors] = costs.min() - (costs - own_costs).min(axis=1)
        return relief

    def _fit(
        self, kind: str, sensors: Ints, laws: Floats, readings: Floats, weights: Floats
    ) -> tuple[Floats, Floats | None]:
        """misses[sensor, place] under the best levels, and the strength by place."""
        misses, shares = readings[sensors, None] - laws, weights / weights.sum()
        if kind == "rssi":
            return misses - shares @ misses, shares @ misses
        if kind not in DB_PER_DECADE:
            return wrap_angle(misses) if kind == "bearing" else misses, None
        lit = laws - self._ambient[sensors, None]
        if kind == "lamp" and len(sensors) >= LEAST_LAMPS_FOR_AMBIENT:
            misses, lit = misses - shares @ misses, lit - shares @ lit
        change = weights @ (lit * misses) / (weights @ lit**2 + _GAIN_SPREAD**-2)
        return misses - np.maximum(change, -1) * lit, 1 + change
