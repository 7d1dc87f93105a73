"""The amplitude of a sound that the target makes."""

from moteflow.node_config.encoding import Encoding, power_law
from moteflow.node_config.scale import Scale
from moteflow.plugins import KINDS
from moteflow.site import Site
from moteflow.site.schema import number, setting
from moteflow.site.sensor import Floats, Sensor

_FAINTEST_SIGMAS = 3  # a fainter sound is taken to be this loud, or its range would be endless


class Sound(Sensor):
    kind = "sound"
    amplitude = setting(number(1e-6, 1e9), 100.0)
    noise = 0.1

    nearest_m, db_per_decade, tests_proximity = 0.1, 20, True
    fitted = ()

    def at_distance(self, distance_m: Floats) -> Floats:
        return self.amplitude / distance_m

    @property
    def possible(self) -> tuple[float, float]:
        return -8 * self.noise, 1e3 * self.amplitude

    def straightened(self, value: float) -> tuple[Sensor, float]:
        """The range that it implies."""
        range_m = self.amplitude / max(value, _FAINTEST_SIGMAS * self.noise)
        noise_m = range_m**2 * self.noise / self.amplitude
        return KINDS["range"](self.node, self.label, self.position, noise=noise_m), range_m

    def encode(self, site: Site, scale: Scale) -> Encoding:
        return power_law(site, scale, self, 0.0, self.amplitude, -1)
