"""The distance to the target."""

import numpy as np

from moteflow.calibration.ranges import fit_ranges
from moteflow.node_config.encoding import Encoding, power_law
from moteflow.node_config.scale import Scale
from moteflow.site import Site
from moteflow.site.schema import number, setting
from moteflow.site.sensor import Floats, NaturalScale, Sensor


class Range(Sensor):
    kind, unit = "range", "m"
    noise = 0.1
    offset = setting(number(-100, 100), 0.0, label="Reads long by", unit="m", digits=3)

    nearest_m, is_length, peaks = 0.0, True, False
    natural_scale = NaturalScale(1.0, (1.0, 0.05), (0.1, 0.02, 0.1))
    fit = staticmethod(fit_ranges)

    def at_distance(self, distance_m: Floats) -> Floats:
        return distance_m + self.offset

    @property
    def possible(self) -> tuple[float, float]:
        return -8 * self.noise + min(self.offset, 0.0), 1e5

    def with_noise(self, expected: Floats, random: np.random.Generator) -> Floats:
        return np.maximum(super().with_noise(expected, random), min(self.offset, 0.0))

    @property
    def line(self) -> tuple[float, float]:
        return self.offset, 1.0

    def feature(self, distance_m: Floats) -> Floats:
        return distance_m

    def encode(self, site: Site, scale: Scale) -> Encoding:
        return power_law(site, scale, self, self.offset, 1.0, 1)
