"""Fits the lamp nodes, by reweighted least squares at each of a list of exponents.

A reading's noise is taken as proportional to hypot(knee, the lamp's light). All nodes share the
knee, below which the sensor's own noise is the greater part. A blocked sensor gets any share of
the light, and each reading counts by the chance that it was not blocked.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moteflow.calibration import robust
from moteflow.calibration.diagnose import Problem
from moteflow.calibration.noise import drawn_together
from moteflow.calibration.places import FEW_PLACES, Places
from moteflow.records import Ints
from moteflow.reference.likelihood import normal_cdf
from moteflow.site import Sensor
from moteflow.site.sensing import Floats

_EXPONENTS = np.arange(20, 161) / 20
_FIRST_EXPONENT = 3.0  # between a bulb's and an LED's
_EXPONENTS_APART = 0.4  # between nodes, where they prove to differ
_ROUNDS, _ROUNDS_BEFORE_BLOCKING = 21, 3
_GLITCHES = 1e-4
_CONVINCING = 8.0  # twice the log-likelihood ratio at which one more parameter is fitted
_LEAST_NOISE = 0.002  # of a node's bright readings: no law is better than that
_FLAT_KNEE_LUX = 1e12


class _Lamp:
    def __init__(self, node: Places) -> None:
        self.node, self.rows = node, node.rows
        self.exponents = np.append(_EXPONENTS, node.sensor.exponent)  # the old one is the last
        self._features = self.rows.distance_m ** -self.exponents[:, None]
        self.bright_lux = max(float(np.percentile(self.rows.value, 95)), 1e-3)
        self.has_few_places = len(node.value) < FEW_PLACES
        self.exponent, self.ambient = (
            _FIRST_EXPONENT,
            max(np.percentile(self.rows.value, 15) / 2, 0),
        )
        above = (self.rows.value - self.ambient) * self.rows.distance_m**self.exponent
        self.intensity = max(robust.median(above, self.rows.distance_m**-2.0), 1e-6)
        self.clear = np.full(len(above), 0.8)

    @property
    def lit(self) -> Floats:
        return self.intensity / self.rows.distance_m**self.exponent

    def shape(self, knee_lux: float) -> Floats:
        """Each row's noise, as a multiple of the noise in the dark."""
        return np.hypot(1, self.lit / knee_lux)

    def residuals(self, knee_lux: float) -> Floats:
        return (self.rows.value - self.ambient - self.lit) / self.shape(knee_lux)

    def spread(self, knee_lux: float) -> robust.Spread:
        least = _LEAST_NOISE * self.bright_lux
        if self.has_few_places:  # the fit passes through them, whatever the noise
            least = max(least, self.node.sensor.noise)
        return robust.spread_of(self.rows, self.residuals(knee_lux), least, self.clear)

    def _densities(self, knee_lux: float) -> tuple[Floats, Floats]:
        """Of each row: that it is so and was not blocked, and that it is so at all."""
        dark, lit, above = self.spread(knee_lux).sigma, self.lit, self.rows.value - self.ambient
        sigma = dark * self.shape(knee_lux)
        if_clear = np.exp(-(((above - lit) / sigma) ** 2) / 2) / (sigma * math.sqrt(math.tau))
        width = np.maximum(lit, dark / 10)
        if_blocked = (normal_cdf(above / dark) - normal_cdf((above - width) / dark)) / width
        share = np.clip(np.average(self.clear, weights=robust.place_shares(self.rows)), 0.6, 0.995)
        glitch = _GLITCHES / (sigma + np.abs(above - lit))
        return share * if_clear, share * if_clear + (1 - share) * if_blocked + glitch

    def find_blocked(self, knee_lux: float) -> None:
        clear, any_way = self._densities(knee_lux)
        self.clear = np.maximum(clear / any_way, 1e-6)

    def surprise(self, knee_lux: float) -> float:
        """Twice the negative log-likelihood, counting each place once."""
        return float(robust.place_shares(self.rows) @ np.log(self._densities(knee_lux)[1])) * -2

    def profile(self, knee_lux: float) -> Floats:
        """By exponent: the least weighted sum of squares, with its ambient and intensity."""
        weight = self.spread(knee_lux).weight / self.shape(knee_lux) ** 2
        value, features = self.rows.value, self._features
        # One faint reading of the old ambient settles what a single place leaves open.
        faint = min(self.bright_lux**-2, weight.sum() / 100)
        ones, of_value = weight.sum() + faint, weight @ value + faint * self.node.sensor.ambient
        cross, squares, pull = features @ weight, features**2 @ weight, features @ (weight * value)
        free = (of_value * squares - cross * pull) / (ones * squares - cross**2)
        ambient = free.clip(0, max(of_value / ones, 0))
        intensity = np.maximum((pull - ambient * cross) / squares, 1e-6)
        misses = value - ambient[:, None] - intensity[:, None] * features
        return np.array([misses**2 @ weight, ambient, intensity])


def fit_lights(
    nodes: list[Places], problems: Sequence[Problem | None]
) -> tuple[list[Sensor], float]:
    """The fitted sensors, and the share of readings that were far out."""
    lamps = [_Lamp(node) for node in nodes]
    sound = np.array([problem is None or all(problems) for problem in problems])
    trusted = [lamp for lamp, is_sound in zip(lamps, sound) if is_sound]
    bright_lux = float(np.median([lamp.bright_lux for lamp in trusted]))
    knee_lux = bright_lux / 4
    for done in range(_ROUNDS):
        profiles = np.array([lamp.profile(knee_lux) for lamp in lamps])
        if all(len(node.value) < 5 for node in nodes):
            chosen = np.full(len(lamps), -1)
        else:
            chosen = _exponents(profiles[:, 0], sound, settle=done >= _ROUNDS - 2)
        for lamp, profile, index in zip(lamps, profiles, chosen):
            lamp.exponent = lamp.exponents[index]
            lamp.ambient, lamp.intensity = profile[1:, index]
            if done >= _ROUNDS_BEFORE_BLOCKING:
                lamp.find_blocked(knee_lux)
        if done % 3 == 2 and done < _ROUNDS - 1:
            knee_lux = _knee(trusted, bright_lux)
    spreads = [lamp.spread(knee_lux) for lamp in lamps]
    # A fit lies nearer to its own places than to new ones.
    own = np.array([s.noise * math.sqrt(1 + 4 / len(n.rows.value)) for s, n in zip(spreads, nodes)])
    sensors = [
        lamp.node.sensor.as_written(
            ambient=lamp.ambient,
            intensity=lamp.intensity,
            exponent=lamp.exponent,
            noise=noise,
            noise_share=round(noise / knee_lux, 4),
        )
        for lamp, noise in zip(lamps, drawn_together(nodes, own, 0))
    ]
    return sensors, float(np.mean([spread.wild_share for spread in spreads]))


def _exponents(costs: Floats, sound: NDArray[np.bool_], settle: bool) -> Ints:
    """An index for each node: the old exponent, a shared one or its own, as the evidence asks."""
    together = costs[sound, :-1].sum(axis=0)
    shared = int(together.argmin())
    drawn = costs[:, :-1] + ((_EXPONENTS - _EXPONENTS[shared]) / _EXPONENTS_APART) ** 2
    own_cost = drawn[sound].min(axis=1).sum() + 2 * sound.sum() + _CONVINCING
    old_cost = costs[sound, -1].sum() - _CONVINCING if settle else np.inf
    if own_cost < min(together[shared], old_cost):
        return drawn.argmin(axis=1)
    return np.full(len(costs), -1 if old_cost < together[shared] else shared)


def _knee(lamps: list[_Lamp], bright_lux: float) -> float:
    knees_lux = [_FLAT_KNEE_LUX, *bright_lux * np.geomspace(0.005, 2, 20)]
    costs = np.array([sum(lamp.surprise(knee) for lamp in lamps) for knee in knees_lux])
    costs[0] -= _CONVINCING
    return float(knees_lux[costs.argmin()])
