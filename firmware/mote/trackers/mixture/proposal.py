"""Where to draw particles: the received mixture after a Gaussian sum filter (section IV-B)."""

from micropython import const

from mote.backends import part
from mote.backends.sensor_row import CIRCLE, THRESHOLD
from mote.filter import sensors_of

if False:  # types only
    from mote.backends.interface import Cloud
    from mote.config import Config
    from mote.trackers.mixture.form import Mixture

_PROBES = const(5)


class Proposal:
    def __init__(self, config: "Config", cloud: "Cloud", received: "Mixture") -> None:
        backend = config["backend"]
        self._published = config["published"]
        self._kernels = config["kernels"]
        self._spread = config["kernel_spread"]
        components = self._kernels + len(received.weights) if config["proposal"] else 1
        probes = part(backend, "cloud").Cloud(_PROBES * components, 2)
        self.sampler = part(backend, "mixture").Sampler(cloud, probes, received)
        self._sensors = sensors_of(config, probes)
        self._expected = probes.new_readings()
        self._range = None
        if "power_law" in config["laws"] and not self._published:
            from mote.trackers.mixture.implied_range import ImpliedRange

            self._range = ImpliedRange(config, probes)

    def has_slope(self, sensor: int) -> bool:
        return not self._sensors.table[sensor][THRESHOLD]

    def start(self) -> None:
        """g0: many narrow kernels in place of a few wide components, so that each linearizes well.
        Kernels leave the tails thin, so the default form keeps the components too."""
        self.sampler.expand(self._kernels, self._spread, not self._published)

    def add(self, index: int, reading: int) -> None:
        """Equation 8 or 9."""
        sensors, expected = self._sensors, self._expected
        sensor = sensors.table[index]
        self.sampler.place_probes()
        sensors.prepare()
        as_range = self._range and self._range.expect(sensor, reading, expected)
        if as_range:
            reading = as_range
        else:
            sensors.expect(index, expected)
            reading = sensors.align(index, reading, expected)
        self.sampler.update(expected, reading, sensor[CIRCLE])
