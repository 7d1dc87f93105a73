"""Fits a common level at a grid of places across a box, and blends the fits.

Each place is tried under each hypothesis: that the level only drifted, or that it jumped. This is
in integers on either backend, so all nodes get the same bits.

Offsets count in 1/256 of the kind's typical noise, and the fit in 2^shift of those. Qn means times
2^n. Each fit is a scalar Kalman update; moteflow.reference.level has the same in floats.
"""

from micropython import const

from mote.backends.fixed.cloud import Cloud
from mote.backends.fixed.kernels import level as kernels
from mote.backends.fixed.kernels.rows import fill
from mote.backends.sensor_row import MODEL, PARAMS, X, Y
from mote.filter.sensors import Sensors
from mote.units import FACTOR, STATE_ZERO, new_gaussian, zeros

if False:  # types only
    from array import array

    from mote.config import Config, LevelParams

SIDE = const(5)
PLACES = const(SIDE * SIDE)
_MOST_READINGS = const(32)
_LEAST_READINGS = const(b"\1\3\5\5")  # by hypothesis: with fewer, a wrong place passes for a jump
_MOST_NOISE = const(1 << 17)
_RULED_OUT = const(1 << 29)


class LevelFit:
    """Of an offset alone. A hypothesis is a bit for each unknown that jumped."""

    _unknowns = 1
    _shape = (2, 1)  # the words of `_sums` for a place, and the rows of `_fits`
    _coarseness = 0  # a reading of weight 1 has 2^this times the kind's typical noise

    def __init__(self, config: "Config", params: "LevelParams") -> None:
        self._first, self._noises = params["first"], params["noises"]
        self._end = self._first + len(self._noises)
        self._shift = params["shift"]  # the fit counts in 2^this units of the offset
        self.count = 0  # of the readings to fit
        self._room = room = min(len(self._noises), _MOST_READINGS)
        self._heard, self._readings = zeros("H", room), zeros("i", room)
        # The result of `run`: a change and its variance as a Level has them, and the best fit.
        self.offset = self.offset_variance = 0
        self.jumped = False
        self.misfit = 0  # its mean square, in eighths of the noise's variance
        self._places = Cloud(PLACES, 2)
        in_integers = config.copy()
        in_integers["backend"], in_integers["raw_light"] = "fixed", True
        self._sensors = Sensors(in_integers, self._places)  # type: ignore[arg-type]
        self._expected = self._places.new_readings()
        self._sums = zeros("i", self._shape[0] * PLACES)
        self._fits = Cloud(PLACES << self._unknowns, self._shape[1])  # by hypothesis, then place
        self._moments = new_gaussian()
        self._misses = zeros("i", room)  # in the middle of the box

    def hear(self, sensor: int, reading: int) -> None:
        count = self.count
        if count < self._room and sensor >= self._first and sensor < self._end:
            self._heard[count], self._readings[count], self.count = sensor, reading, count + 1

    def run(self, box: "array[int]", variance: int, misfit: int, jump_cost: int) -> None:
        """`variance` and `misfit` are the Level's. `jump_cost` is the odds against a jump."""
        fits, hypotheses = self._fits, 1 << self._unknowns
        kernels.place_grid(SIDE, self._places.state, box)
        self._sensors.prepare()
        fill(len(self._sums), self._sums, 0, kernels.SUM_ZERO)
        weights = self._add_readings()
        coarseness, misfit = self._coarseness, max(misfit, 8)
        # The noise's sd is 2^(8 + coarseness - shift) in the fit's unit, and this its square.
        unit = 64 >> 2 * (self._shift - coarseness - 5) or 1
        # R, the variance of the readings' mean, in 16 offsets² so that it stays a small integer:
        # 256² (misfit / 8) / (weights / 2^8) / 16, times 4^coarseness.
        mean_variance = min((misfit << 17) // weights << 2 * min(coarseness, 5), _MOST_NOISE)
        # The Kalman gain P / (P + R) in Q12, where P is the level's variance.
        keep = 4096 - (mean_variance << 12) // ((variance >> 4) + mean_variance)
        fill(fits.count, fits.cost, 0, _RULED_OUT)
        for jumps in range(hypotheses):
            if self.count >= _LEAST_READINGS[jumps]:
                self._fit(jumps, weights, 4096 if jumps & 1 else keep, unit * misfit >> 3)
        fits.measure(fits.cost)
        least = fits.span[0]
        mean_square = least // max(self.count - self._unknowns, 1)  # per degree of freedom
        self.misfit = (mean_square << 3) // unit
        for jumps in range(hypotheses):  # a poor fit says less
            extra = jump_cost * ((jumps & 1) + (jumps >> 1))
            kernels.temper(PLACES, fits.cost, jumps * PLACES, least, max(mean_square, unit), extra)
        self._blend(keep, mean_variance)

    def drop_wildest(self) -> None:
        """Of the readings last fitted, put the one that misses least like the others at `count`."""
        misses, sensors, readings = list(self._misses[: self.count]), self._heard, self._readings
        ordered, last = sorted(misses), self.count - 1
        middle = ordered[self.count >> 1] + ordered[last >> 1]
        i = misses.index(ordered[0 if middle > ordered[0] + ordered[-1] else -1])
        sensors[i], sensors[last] = sensors[last], sensors[i]
        readings[i], readings[last] = readings[last], readings[i]
        self.count = last

    def best_place(self, axis: int) -> int:
        weights = self._fits.weights
        return self._places.value(axis, list(weights).index(max(weights)) % PLACES)

    def _add_readings(self) -> int:
        """Fill `_sums` and `_misses`. Returns the sum of the readings' squared weights, in Q8."""
        table, first, shift = self._sensors.table, self._first, self._shift
        readings, noises = self._readings, self._noises
        expect = self._sensors.models[table[first][MODEL]].expect  # radio strength has one model
        add, sums, expected, misses = kernels.add_reading, self._sums, self._expected, self._misses
        for i in range(self.count):
            sensor = self._heard[i]
            row = table[sensor]
            expect(row[X], row[Y], row[PARAMS], expected)
            misses[i] = add(PLACES, sums, expected, readings[i], shift, noises[sensor - first])
        return self.count << 8

    def _fit(self, jumps: int, weights: int, keep: int, noise: int) -> None:
        fits = self._fits
        kernels.fit(PLACES, self._sums, fits.cost, fits.state, jumps * PLACES, weights, keep)

    def _blend(self, keep: int, mean_variance: int) -> None:
        """The fits' weighted mean. Its variance is that between them plus that within them."""
        fits, moments = self._fits, self._moments
        fits.normalize()
        fits.summarize(fits.row_count, moments)
        weights = memoryview(fits.weights)
        self.jumped = sum(weights[:PLACES]) < 16384  # of 2^15
        # The share, in Q12, of fits whose offset jumped. Their variance is R, the others' keep R.
        free = sum(weights[PLACES : 2 * PLACES]) + sum(weights[3 * PLACES :]) >> 3
        within = mean_variance * (free + ((4096 - free) * keep >> 12)) >> 8
        spread = min(moments[FACTOR] << self._shift >> 4, 2047)  # the moments are in Q4
        self.offset = (moments[0] - STATE_ZERO) << self._shift >> 4
        self.offset_variance = spread * spread + within
