"""The paper's own weighing, which takes a cell's codeword for the reading."""

from mote.backends.sensor_row import CIRCLE, THRESHOLD
from mote.trackers.quantized.forecasts import Forecasts
from mote.units import SIGMA

if False:  # types only
    from collections.abc import Sequence

_LIMIT = 64 * SIGMA


class PublishedForecasts(Forecasts):
    def weigh(self, slot: int, book: "Sequence[int]", index: int) -> None:
        row = self._sensors.table[self.awake[slot]]
        if row[THRESHOLD]:
            super().weigh(slot, book, index)
        else:
            codeword = book[(len(book) >> 1) + 1 + index]
            self._cloud.weigh_reading(self.expected[slot], codeword, row[CIRCLE], _LIMIT)
