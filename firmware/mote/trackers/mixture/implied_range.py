"""Sound and light are far from linear in position, and the range that they imply is not.

A strength z = gain / r^p gives r to one part in p z sd. So it is a range sensor that reads p z at
distance r. Only a site with such sensors loads this.
"""

from micropython import const

from mote.backends import part
from mote.backends.fixed.logarithm import log2
from mote.backends.sensor_row import LOG_GAIN, MODEL, PARAMS, X, Y
from mote.units import READING_HIGH, READING_LOW, SIGMA

if False:  # types only
    from mote.backends.interface import Cloud, Expected
    from mote.config import Config, PowerParams, SensorRow

_FAINTEST = 3 * SIGMA  # a fainter reading gives no range
# Places in the params of a power law.
_HEIGHT = const(0)
_LEAST = const(1)


class ImpliedRange:
    def __init__(self, config: "Config", probes: "Cloud") -> None:
        self._power_law = config["laws"].index("power_law")
        self._model = part(config["backend"], "power_law").SensorModel(probes, config)
        self._params = [0, 0, READING_LOW, 0, 1]  # refilled, but for offset and power

    def expect(self, sensor: "SensorRow", reading: int, out: "Expected") -> int:
        """Returns the reading as a range, or 0 for one that is no strength or too faint."""
        if sensor[MODEL] != self._power_law:
            return 0
        params: "PowerParams" = sensor[PARAMS]  # type: ignore[assignment]
        height, least, offset, log_gain, power = params
        strength = reading - offset
        if power > 0 or strength < _FAINTEST:
            return 0
        reading = min(0 - power * strength, READING_HIGH >> 2)
        log_range = (log_gain - log2(strength)) // (0 - power)
        params = self._params
        params[_HEIGHT], params[_LEAST], params[LOG_GAIN] = height, least, log2(reading) - log_range
        self._model.expect(sensor[X], sensor[Y], params, out)
        return READING_LOW + reading
