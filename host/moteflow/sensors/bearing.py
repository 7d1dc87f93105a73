"""The direction of the target, anticlockwise from the x axis."""

import math

import numpy as np

from mote.units import READING_LOW, SIGMA
from moteflow.node_config.encoding import Encoding, too_fine
from moteflow.node_config.scale import Scale
from moteflow.site import Site
from moteflow.site.sensing import wrap_angle
from moteflow.site.sensor import Floats, Sensor


class Bearing(Sensor):
    kind, unit = "bearing", "rad"
    noise = 0.05

    circular, peaks, possible = True, False, (-4 * math.pi, 4 * math.pi)

    def expected(self, site: Site, xy: Floats) -> Floats:
        return np.arctan2(xy[..., 1] - self.position[1], xy[..., 0] - self.position[0])

    def residual(self, value: Floats | float, expected: Floats | float) -> Floats:
        return wrap_angle(super().residual(value, expected))

    def with_noise(self, expected: Floats, random: np.random.Generator) -> Floats:
        return wrap_angle(super().with_noise(expected, random))

    def encode(self, site: Site, scale: Scale) -> Encoding:
        circle = round(math.tau * SIGMA / min(self.noise, math.pi))
        if circle > 2**23:
            raise too_fine(self, math.tau * SIGMA / 2**23)
        # Whole turns are added so that every possible reading, and a mean of them, is positive.
        return Encoding("bearing", circle / math.tau, READING_LOW + 3 * circle, (circle,), circle)
