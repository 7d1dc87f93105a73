"""Noticing that the target is lost, and searching for it. The published forms do neither."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from moteflow.reference.likelihood import WILD_SIGMAS
from moteflow.reference.motion import reflect
from moteflow.sensing import Floats
from moteflow.site import Site, motion_of

# A particle fails to explain a reading whose log-likelihood is below this.
UNEXPLAINED = -0.99 * WILD_SIGMAS**2 / 2
_PATIENCE_STEPS = 3


class Search:
    """Counts the steps in a row at which most readings were unexplained, and widens the belief."""

    def __init__(self, site: Site) -> None:
        self._site, self._motion = site, motion_of(site)
        self._bad_steps = 0

    def note(self, unexplained: NDArray[np.bool_]) -> None:
        """Take one flag per reading. A step without readings says nothing either way."""
        if len(unexplained) and self._site.tracker.form == "default":
            self._bad_steps = self._bad_steps + 1 if unexplained.mean() > 0.5 else 0

    def scattered(self, particles: Floats, random: Generator) -> Floats:
        """While lost, spread the particles by one step's travel, and twice as far each time."""
        if self._bad_steps < _PATIENCE_STEPS:
            return particles
        doublings = min(self._bad_steps - _PATIENCE_STEPS, 40)
        spread = np.array(self._motion.vague_spread)
        spread[:2] = np.minimum(
            spread[:2], self._site.target.speed * self._site.period * 2.0**doublings
        )
        spread[2:] *= min(1.0, 2.0**doublings / 8)
        particles = particles.copy()
        particles[:, : len(spread)] += spread * random.standard_normal(
            (len(particles), len(spread))
        )
        return reflect(self._motion, self._site.area, particles)
