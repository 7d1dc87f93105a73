"""Noticing that the target is lost, and searching for it. The published forms do neither."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from moteflow.reference.likelihood import WILD_SIGMAS, Heard, evenly_expected
from moteflow.reference.motion import reflect
from moteflow.site import Sensor, Site, motion_of
from moteflow.site.sensing import Floats

_PATIENCE_STEPS = 3
_MOST_DOUBLINGS = 40
_SHADOW_PATIENCE_STEPS, _STUCK_STEPS = 2, 8


def is_beyond_prediction(site: Site, sensor: Sensor, value: float, xy: Floats) -> bool:
    """Whether a reading is clearly above, or clearly below, what every particle expects.

    Asking for a particle that fits would not do: a widened cloud is too sparse to have one, and
    would be widened for ever.
    """
    if sensor.binary:
        return False
    residuals = sensor.residual(value, evenly_expected(site, sensor, xy))
    return bool(max(residuals.min(), -residuals.max()) > WILD_SIGMAS * sensor.noise)


class _Shadows:
    """Watches for shadows that no particle casts. Wrong bits come and go, but a target's stay."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._steps_shaded: dict[str, int] = {}
        self._unexplained: set[str] = set()

    def stay(self, heard: Heard, xy: Floats) -> bool:
        """Whether twice as many as chance would leave are on the same sensors as a step ago."""
        shaded = [sensor for sensor, value in heard if sensor.binary and value >= 0.5]
        self._steps_shaded = {s.label: self._steps_shaded.get(s.label, 0) + 1 for s in shaded}
        before, now = self._unexplained, set()
        for sensor in shaded:
            is_stuck = self._steps_shaded[sensor.label] > _STUCK_STEPS
            if not is_stuck and not sensor.expected(self._site, xy).any():
                now.add(sensor.label)
        self._unexplained, stayed = now, len(before & now)
        return stayed > 0 and stayed >= 2 * len(before) * len(now) / len(heard)


class Search:
    """Counts the steps in a row at which half the readings were beyond the prediction, and those
    at which shadows stayed unexplained."""

    def __init__(self, site: Site) -> None:
        self._site, self._motion = site, motion_of(site)
        self._shadows = _Shadows(site)
        self._bad_steps = self._shadow_steps = 0

    def check(self, heard: Heard, predicted: Floats) -> None:
        if self._site.tracker.form == "default":
            self.note([is_beyond_prediction(self._site, *pair, predicted[:, :2]) for pair in heard])
            stay = self._shadows.stay(heard, predicted[:, :2])
            self._shadow_steps = self._shadow_steps + 1 if stay else 0

    def note(self, beyond: Sequence[bool]) -> None:
        """Take one flag per reading. One faulty sensor among several does not make a step bad."""
        if beyond and self._site.tracker.form == "default":
            is_bad = sum(beyond) >= max(len(beyond) / 2, min(len(beyond), 2))
            self._bad_steps = self._bad_steps + 1 if is_bad else 0
        elif self._bad_steps:  # silence is no reason to spread further
            self._bad_steps = min(self._bad_steps, _PATIENCE_STEPS - 1)

    def scattered(self, particles: Floats, random: Generator, anywhere: bool = False) -> Floats:
        """While lost, spread the particles by one step's travel, and twice as far each time."""
        if anywhere or self._shadow_steps >= _SHADOW_PATIENCE_STEPS:
            particles, area = particles.copy(), self._site.area
            particles[:, :2] = random.uniform(*area.bounds, (len(particles), 2))
        if self._bad_steps < _PATIENCE_STEPS:
            return particles
        growth = 2.0 ** min(self._bad_steps - _PATIENCE_STEPS, _MOST_DOUBLINGS)
        spread = np.array(self._motion.vague_spread)
        spread[:2] = np.minimum(spread[:2], self._site.target.speed * self._site.period * growth)
        spread[2:] *= min(1.0, growth / 8)
        particles, states = particles.copy(), len(spread)
        particles[:, :states] += spread * random.standard_normal((len(particles), states))
        return reflect(self._motion, self._site.area, particles)
