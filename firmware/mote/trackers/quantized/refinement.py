"""What the common level needs of the indices: a byte that says where in its cell a reading lies.

The cells suit the readings that are expected. When the level jumps, they are far from those, and
the index alone would say too little. In an outer cell the byte is right to 3% of the distance
from the edge, up to 30,000 times the noise.
"""

from micropython import const

from mote.backends.sensor_row import CIRCLE, KNEE, MODEL, PARAMS, THRESHOLD
from mote.trackers.quantized.indices import FAR, INDEX
from mote.units import FAR_MARGIN, SIGMA

if False:  # types only
    from mote.filter.belief import Belief
    from mote.trackers.quantized.codebooks import Codebooks
    from mote.trackers.quantized.forecasts import Forecasts
    from mote.trackers.quantized.indices import Indices

_UNIT = const(16)  # of the distance from an outer cell's edge, in reading units


class Refinement:
    def __init__(
        self, belief: "Belief", codebooks: "Codebooks", forecasts: "Forecasts", indices: "Indices"
    ) -> None:
        self._belief, self._forecasts = belief, forecasts
        self._books, self._last = codebooks.books, codebooks.cells - 1
        self._codes, self._bytes = indices.codes, indices.refinements

    def take(self, slot: int, index: int, reading: int, always: bool) -> bool:
        """False if the index says enough."""
        if 0 < index < self._last:
            if always:
                low, high = self.cell(slot, index, False)
                self._bytes[slot] = (reading - low) // ((high - low >> 8) + 1)
            return always
        low, high = self.cell(slot, index, False)
        if low <= reading < high and not always:
            return False
        # Four bits of exponent, then four of mantissa.
        size, exponent = (reading - low if index else high - 1 - reading) // _UNIT + 16, 0
        while size >= 32 << exponent and exponent < 15:
            exponent += 1
        self._bytes[slot] = exponent << 4 | min(size >> exponent, 31) - 16
        return True

    def cell(self, slot: int, index: int, refined: int) -> "tuple[int, int]":
        """Where a reading lies. The ends are a multiple of 8 apart.

        In an outer cell, one that needed no refining is at most the noise beyond the codeword.
        """
        book, byte = self._books[slot], self._bytes[slot]
        low, high = book[index], book[index + 1]
        if 0 < index < self._last:
            if not refined:
                return low, high
            width = (high - low >> 8) + 1
            return low + byte * width, low + byte * width + (width + 15 & -8)
        if not refined:
            codeword = book[self._last + 2 + index]
            if index:
                return low, max(codeword + SIGMA + 7 & -8, low)
            return min(codeword - SIGMA & -8, high), high
        width = _UNIT << (byte >> 4)
        near = (16 + (byte & 15)) * width - 16 * _UNIT
        return (low + near, low + near + width) if index else (high - near - width, high - near)

    def follow_levels(self) -> bool:
        """True if one jumped. Else the forecasts, made with the last levels, will do."""
        belief, codes = self._belief, self._codes
        books, first_codeword = self._books, self._last + 2
        hear, has_lamps = belief.levels.hear, belief.sensors.lamp_model >= 0
        slot, refined = 0, False
        for sensor in self._forecasts.awake:
            code = codes[slot]
            if code:
                if code & FAR:
                    reading, refined = sum(self.cell(slot, code & INDEX, FAR)) >> 1, True
                else:
                    reading = books[slot][first_codeword + (code & INDEX)]
                hear(sensor, belief.sensors.unaligned(sensor, reading) if has_lamps else reading)
            slot += 1
        if belief.levels.update(belief.cloud.box):
            return True
        for slot in range(len(codes) if refined else 0):  # a refined reading need not be far
            if codes[slot] & FAR and self._is_plain(slot):
                reading = sum(self.cell(slot, codes[slot] & INDEX, FAR)) >> 1
                codes[slot] ^= FAR * self._forecasts.allow(slot, reading, FAR_MARGIN)
        return False

    def weigh_after_jump(self) -> None:
        """The cells still hold the readings, but what the particles expect has moved.
        So has the scale of an evened lamp, whose cells are therefore left out."""
        forecasts, sensors = self._forecasts, self._belief.sensors
        for slot, sensor in enumerate(forecasts.awake):
            code, row = self._codes[slot], sensors.table[sensor]
            if code and not (row[MODEL] == sensors.lamp_model and row[PARAMS][KNEE]):  # type: ignore[misc]
                forecasts.make(slot, row)
                if self._is_plain(slot):
                    forecasts.weigh(slot, self.cell(slot, code & INDEX, code & FAR), 0)
                else:
                    forecasts.weigh(slot, self._books[slot], code & INDEX)

    def _is_plain(self, slot: int) -> bool:
        row = self._belief.sensors.table[self._forecasts.awake[slot]]
        return not (row[THRESHOLD] or row[CIRCLE])
