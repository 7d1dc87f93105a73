"""The light of a lamp that the target carries."""

import math
from typing import Any, Self

import numpy as np

from mote.units import SIGMA
from moteflow.calibration.light import fit_lights
from moteflow.node_config.encoding import Encoding, power_law
from moteflow.node_config.scale import Scale
from moteflow.site import Site
from moteflow.site.common import AMBIENT_LUX, BRIGHTNESS
from moteflow.site.schema import number, setting
from moteflow.site.sensor import Floats, Sensor

_LEAST_NOISE_SHARE = 0.001


class Lamp(Sensor):
    kind, title, unit = "lamp", "light", "lux"
    intensity = setting(number(1e-6, 1e9), 80.0, label="Lamp at 1 m", unit="lux")
    ambient = setting(number(0, 2e5), 5.0, label="Ambient light", unit="lux")
    exponent = setting(number(0.1, 10), 2.0)
    noise_share = setting(number(0, 1), 0.0, label="Noise, as a share of the light", digits=3)

    db_per_decade, has_ambient, level_sensors = 10, True, 4
    tells_targets_apart = False
    fitted = ("ambient", "intensity", "exponent", "noise", "noise_share")
    fit = staticmethod(fit_lights)

    def at_distance(self, distance_m: Floats) -> Floats:
        return self.ambient + self.intensity / distance_m**self.exponent

    @property
    def possible(self) -> tuple[float, float]:
        return -8 * self.noise, 2e5

    def noise_at(self, expected: Floats) -> Floats:
        return np.hypot(self.noise, self.noise_share * (expected - self.ambient))

    def evened(self, values: Floats) -> Floats:
        if not self.noise_share:
            return values
        knee, lit = self.noise / self.noise_share, values - self.ambient
        return self.ambient + np.where(lit > 0, knee * np.arcsinh(lit / knee), lit)

    def with_levels(self, levels: tuple[Any, ...]) -> Self:
        ambient = self.ambient + levels[AMBIENT_LUX]
        return self.having(ambient=ambient, intensity=self.intensity * levels[BRIGHTNESS])

    @property
    def line(self) -> tuple[float, float]:
        return self.ambient, self.intensity

    def feature(self, distance_m: Floats) -> Floats:
        return distance_m**-self.exponent

    def rising_together(self, distance_m: Floats, value: Floats) -> tuple[Floats, Floats]:
        """Roots, so that the one brightest place does not decide."""
        return distance_m**-1.5, np.sqrt(value - value.min())

    def blurred(self, distance_m: float, blur_m: float) -> Self:
        share = math.hypot(self.noise_share, blur_m * self.exponent / distance_m)
        return self.as_written(noise_share=share)

    def encode(self, site: Site, scale: Scale) -> Encoding:
        knee = round(SIGMA / self.noise_share) if self.noise_share >= _LEAST_NOISE_SHARE else 0
        exponent = max(round(1024 * self.exponent), 1)
        encoding = power_law(site, scale, self, self.ambient, self.intensity, -exponent / 1024)
        if exponent == 2048 and not knee:
            return encoding
        # The knee is the light that doubles the noise, and the exponent is in Q10.
        return encoding._replace(model="lamp", params=(*encoding.params[:4], exponent, knee))
