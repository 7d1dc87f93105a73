"""The common level of a kind of sensor, such as the tag's strength.

It is one Gaussian that all particles share, and it works by changing the params of the sensors'
models. So every tracker and codebook allows for it. In each step:

1. The level is fitted to the readings by least squares, at a grid of places across the particles.
2. Each place is tried twice: with the level only drifting, and with it having jumped.
3. The fits are blended by how well they explain the readings.

The drift is small, or a poor model would slide to "at the edge, with a stronger tag". If the
readings keep missing, the whole area is tried, and the filter starts again where they fit better.
In `quantized` and `flow-all` every A node fits the same level. Elsewhere one node's fit is sent.
"""

from array import array
from binascii import crc32
from struct import pack_into, unpack_from

from micropython import const

from mote.backends.sensor_row import OFFSET, PARAMS
from mote.filter.level_fit import SIDE, LevelFit
from mote.units import GAIN_ONE, LEVEL_BYTES, READING_LOW, zeros

if False:  # types only
    from collections.abc import Sequence

    from mote.config import Config, LevelParams

_WIRE = const("<iiHiBB")  # offset, its variance, gain, its variance, misfit, age
_MOST_VARIANCE = const(1 << 22)
# 6 and 4.5 nats. At first a jump is likelier: the site may be of another tag. A still cheaper one
# hardly helps a weak tag, and unsettles one that is as surveyed, most of all if it stands still.
_JUMP_COST = const(2220)
_FIRST_JUMP_COST = const(1665)
_MOST_MISFIT = const(128)  # in eighths of the noise's variance
_WILD_MISFIT = const(40)
_LEAST_READINGS = const(3)
_FEW_READINGS = const(5)
_MISFIT_TO_SEARCH = const(20)
# Many readings show a wrong place at a lower misfit. This much above the usual, summed over them,
# starts a search for a weaker tag: with twelve readings, at a mean square of 1.25.
_USUAL_MISFIT = const(6)
_EXCESS_TO_SEARCH = const(48)
# An age counts the steps since the start or, from _SEARCHED on, since a search.
_MAY_SEARCH = const(9)
_SEARCHED = const(128)
_FOUND_ELSEWHERE = const(255)


class Level:
    """An offset, with a gain that stays at 1. It serves as the Levels of a site with one kind."""

    count = 1
    size_bytes = LEVEL_BYTES

    def __init__(
        self, config: "Config", params: "LevelParams", fit: "LevelFit | None" = None
    ) -> None:
        self.offset, self.gain, self.misfit, self.age = 0, GAIN_ONE, 8, 0
        self.offset_variance, self.gain_variance = params["start"]
        self._offset_drift, self._gain_drift = params["drift"]
        self._least, self._most, self._noises = params["least"], params["most"], params["noises"]
        rows = config["sensors"][params["first"] :][: len(self._noises)]
        self._params: "list[list[int]]" = [row[PARAMS] for row in rows]  # type: ignore[misc]
        self._offsets = [own[OFFSET] for own in self._params]  # as the site has them
        self._fit = fit or LevelFit(config, params)
        self.hear = self._fit.hear
        self._area = array("i", config["motion"]["area"])
        self._box = zeros("i", 4)
        self._state = bytearray(LEVEL_BYTES)

    def clear(self) -> None:
        self._fit.count = 0

    def update(self, box: "Sequence[int]") -> bool:
        fit, own = self._fit, self._box
        if self.age == _FOUND_ELSEWHERE:
            self.age = _SEARCHED
        if not fit.count:
            return False
        own[0], own[1], own[2], own[3] = box
        self.age += 1 if self.age % _SEARCHED < 120 else -7  # it stays a byte, and keeps its beat
        self.offset_variance += self._offset_drift
        self.gain_variance += self._gain_drift
        self._fit_tame(_FIRST_JUMP_COST if self.age == 1 else _JUMP_COST)
        self.misfit += min(fit.misfit, _MOST_MISFIT) - self.misfit + 2 >> 2
        waited = self.age % _SEARCHED - _MAY_SEARCH
        if waited >= 0 and self.misfit > _MISFIT_TO_SEARCH:
            self.age = _SEARCHED + 1
            self._search(False)
        elif waited >= 0 and waited % 8 == 0:
            if (self.misfit - _USUAL_MISFIT) * fit.count > _EXCESS_TO_SEARCH:
                self._search(True)
        fit.count = 0
        if fit.misfit > _WILD_MISFIT and not fit.jumped:
            return False  # the position is more likely at fault than the level
        self._set(self.offset + fit.offset, fit.offset_variance)
        self._follow_gain()
        return fit.jumped

    def restarts(self) -> bool:
        return self.age == _FOUND_ELSEWHERE

    def report(self, values: "list[int]", at: int) -> None:
        values[at], values[at + 1] = self.offset, self.gain

    def write(self, frame: bytearray, at: int) -> int:
        pack_into(
            _WIRE, frame, at,
            self.offset, self.offset_variance, self.gain, self.gain_variance, self.misfit, self.age,
        )  # fmt: skip
        return at + LEVEL_BYTES

    def read(self, frame: bytearray, at: int) -> None:
        """Whatever the bytes, the result is within the range that the kernels take."""
        fields: "tuple[int, ...]" = unpack_from(_WIRE, frame, at)
        offset, variance, gain, gain_variance, misfit, self.age = fields
        self.misfit = min(misfit, _MOST_MISFIT)
        self._set(offset, variance)
        self._set_gain(gain, gain_variance)

    def digest(self, running: int) -> int:
        self.write(self._state, 0)
        total: int = crc32(self._state, running)
        return total & 0x3FFFFFFF

    def _try(self, box: "array[int]", jump_cost: int) -> int:
        """Returns the misfit."""
        self._fit.run(box, self.offset_variance, self.misfit, jump_cost)
        return self._fit.misfit

    def _fit_tame(self, jump_cost: int) -> None:
        """Leave out a wild reading, as of a covered sensor, where the others fit far better."""
        fit, misfit = self._fit, self._try(self._box, jump_cost)
        for _ in range(1 + (fit.count > _FEW_READINGS)):
            if misfit <= _WILD_MISFIT or fit.count <= _LEAST_READINGS:
                return
            fit.drop_wildest()
            before, misfit = misfit, self._try(self._box, jump_cost)
            if 3 * misfit > 2 * before:
                fit.count += 1
                self._try(self._box, jump_cost)
                return

    def _search(self, only_weaker: bool) -> None:
        """A wrong place and a wrong level can hold each other up. So try the whole area."""
        misfit, area, near = self._fit.misfit, self._area, zeros("i", 4)
        self._try(area, _FIRST_JUMP_COST)
        for axis in (0, 1):
            low, high, best = area[2 * axis], area[2 * axis + 1], self._fit.best_place(axis)
            near[2 * axis] = max(best - (high - low) // SIDE, low)
            near[2 * axis + 1] = min(best + (high - low) // SIDE, high)
        if 2 * self._try(near, _FIRST_JUMP_COST) < misfit and not (
            only_weaker and self._fit.offset >= 0
        ):
            self.age, self.misfit = _FOUND_ELSEWHERE, 8
        else:
            self._try(self._box, _JUMP_COST)

    def _set(self, offset: int, variance: int) -> None:
        offset = max(self._least, min(offset, self._most))
        self.offset_variance = max(1, min(variance, _MOST_VARIANCE))
        if offset != self.offset:
            self.offset, shifted, i = offset, offset << 12, 0
            offsets, noises = self._offsets, self._noises
            for params in self._params:
                params[OFFSET] = max(offsets[i] + shifted // noises[i], READING_LOW)
                i += 1

    def _follow_gain(self) -> None:
        """This and `_set_gain` are for a lamp to replace. The variance travels all the same."""
        self.gain_variance = 1

    def _set_gain(self, gain: int, variance: int) -> None:
        self.gain_variance = max(1, min(variance, _MOST_VARIANCE))
