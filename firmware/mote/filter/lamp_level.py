"""The common level of lamp sensors: daylight is its offset, and the lamp's brightness a gain."""

from array import array

from micropython import const

from mote.backends.fixed.kernels import lamp_level as kernels
from mote.backends.fixed.logarithm import log2
from mote.backends.sensor_row import KNEE, LOG_GAIN, OFFSET, PARAMS
from mote.filter.level import Level
from mote.filter.level_fit import PLACES, LevelFit
from mote.units import FACTOR, GAIN_ONE, STATE_ZERO

if False:  # types only
    from mote.config import Config, LevelParams

_LEAST_GAIN = const(32)
_MOST_GAIN = const(65535)
_JUMP_RIDGE = const(4)  # a gain jumps by about a half


class LampLevel(Level):
    def __init__(self, config: "Config", params: "LevelParams") -> None:
        self._lamp_fit = _LampFit(config, params, self)
        super().__init__(config, params, self._lamp_fit)
        self._log_gains = [own[LOG_GAIN] for own in self._params]  # as the site has them

    def _follow_gain(self) -> None:
        self._set_gain(self.gain + self._lamp_fit.gain, self._lamp_fit.gain_variance)

    def _set_gain(self, gain: int, variance: int) -> None:
        super()._set_gain(gain, variance)
        self.gain = max(_LEAST_GAIN, min(gain, _MOST_GAIN))
        change = log2(self.gain) - (12 << 16)  # log2 in Q16 of a gain in Q12
        for params, log_gain in zip(self._params, self._log_gains):
            params[LOG_GAIN] = log_gain + change


class _LampFit(LevelFit):
    """In a hypothesis, bit 0 is a jump of the offset, and bit 1 of the gain."""

    _unknowns = 2
    _shape = (kernels.SUM_WORDS, 3)

    def __init__(self, config: "Config", params: "LevelParams", level: Level) -> None:
        super().__init__(config, params)
        self.gain = self.gain_variance = 0  # a change, as `offset` is
        self._level, self._least_shift = level, self._shift
        self._weights = array("H", [256] * self._room)  # of the readings, in Q8
        self._uneven = any(
            _knee(self._params_of(sensor)) for sensor in range(self._first, self._end)
        )

    def _params_of(self, sensor: int) -> "list[int]":
        return self._sensors.table[sensor][PARAMS]  # type: ignore[return-value]

    def _add_readings(self) -> int:
        if self._uneven:
            self._weigh_readings()
        self._choose_shift()
        sums, expected, squares = self._sums, self._expected, 0
        for i in range(self.count):
            sensor, reading, weight = self._heard[i], self._readings[i], self._weights[i]
            scale = self._noises[sensor - self._first] * weight >> 12 or 1  # in Q8
            squares += weight * weight
            self._sensors.expect(sensor, expected)  # type: ignore[arg-type]  # the fixed backend's
            # In the middle of the box. Only their order counts.
            self._misses[i] = (reading - expected[PLACES >> 1] >> 4) * weight
            kernels.add_reading(
                PLACES, sums, expected, reading, self._params_of(sensor)[OFFSET], self._shift - 5,
                scale, scale * GAIN_ONE // self._level.gain, weight,
            )  # fmt: skip
        return squares + 128 >> 8  # from Q16 to Q8

    def _weigh_readings(self) -> None:
        """Where the noise grows with the light, a bright reading counts for less."""
        least, weights, coarseness = 65535, self._weights, 0
        for i in range(self.count):
            params = self._params_of(self._heard[i])
            knee, lit = _knee(params), max(self._readings[i] - params[OFFSET], 0)
            weights[i] = min(16 + (lit << 4) // knee, 65535) if knee else 16  # its noise, in Q4
            least = min(least, weights[i])
        while least >= 32 << coarseness:
            coarseness += 1
        for i in range(self.count):
            weights[i] = (4096 << coarseness) // weights[i] or 1  # 2^coarseness / noise, in Q8
        self._coarseness = coarseness

    def _choose_shift(self) -> None:
        """So that the brightest weighted reading is at most 640 of the kernel's ±1023 units."""
        shift = self._least_shift + self._coarseness
        for i in range(self.count):
            sensor = self._heard[i]
            lit = abs(self._readings[i] - self._params_of(sensor)[OFFSET])
            lit //= 256 // self._weights[i]
            while (lit >> shift) > (640 << 12) // self._noises[sensor - self._first]:
                shift += 1
        self._shift = shift

    def _fit(self, jumps: int, weights: int, keep: int, noise: int) -> None:
        fits, level = self._fits, self._level
        # Ridge regression: the noise's variance over the prior's, which is in Q20.
        ridge = min((noise << 20) // level.gain_variance + 1, 1 << 26)
        kernels.fit(
            PLACES, self._sums, fits.cost, fits.state, jumps * PLACES, fits.count, weights, keep,
            noise * _JUMP_RIDGE if jumps & 2 else ridge, _LEAST_GAIN - level.gain, noise,
        )  # fmt: skip

    def _blend(self, keep: int, mean_variance: int) -> None:
        super()._blend(keep, mean_variance)
        moments = self._moments
        self.gain = moments[1] - STATE_ZERO
        between = moments[FACTOR + 1] ** 2 + moments[FACTOR + 2] ** 2 >> 4  # from Q24 to Q20
        self.gain_variance = between + moments[2]


def _knee(params: "list[int]") -> int:
    return params[KNEE] if len(params) > KNEE else 0  # a bare bulb's model has none
