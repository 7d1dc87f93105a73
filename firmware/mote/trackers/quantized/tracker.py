"""The distributed filter with adaptive encoding (Coates, section 3.3 and figure 2).

All A nodes hold the same particles, so all train the same codebooks, and only indices travel.

1. Predict the particles.                                              Belief.predict
2. Train a quantizer for each sensor on what they expect it to read.   prepare
3. Quantize the readings, and share the indices.                       take_reading
4. Weigh the particles by the indices, estimate and resample.          weigh, then Belief

CommitRounds calls these in turn. A slot is a sensor's place on the roster.
"""

from mote.backends import part
from mote.backends.sensor_row import THRESHOLD
from mote.exchanges.commit import CommitRounds
from mote.filter import roster_of
from mote.filter.belief import Belief
from mote.net.frames import MAX_FRAME
from mote.trackers.quantized.codebooks import Codebooks
from mote.trackers.quantized.forecasts import Forecasts, PackedForecasts, packing_pays
from mote.trackers.quantized.indices import FAR, HEARD, INDEX, Indices
from mote.units import BINARY_MARGIN, FAR_MARGIN

if False:  # types only
    from mote.config import Config
    from mote.exchanges.interface import Node


class Quantized(Indices):
    kept = "belief roster"

    def __init__(self, config: "Config") -> None:
        self.belief = belief = Belief(config, config["particles"])
        self.roster = roster_of(config)
        self._table = belief.sensors.table
        self._quantizer = quantizer = part(config["backend"], "quantizer").Quantizer(belief.cloud)
        forecasts = Forecasts
        if config["published"]:
            from mote.trackers.quantized.published import PublishedForecasts as forecasts
        elif quantizer.has_table and packing_pays(config, len(self.roster.sensors)):
            forecasts = PackedForecasts
        self._forecasts = forecasts(config, belief, quantizer, self.roster.sensors)
        self.codebooks = Codebooks(len(self.roster.sensors), config["bits"])
        super().__init__(self.codebooks.widths, bool(belief.levels.count))
        self._refinement = None
        if belief.levels.count:
            from mote.trackers.quantized.refinement import Refinement

            self._refinement = Refinement(belief, self.codebooks, self._forecasts, self)

    def prepare(self) -> None:
        """Step 2."""
        forecast, train, slot = self._forecasts.make, self._quantizer.train, 0
        table, books, cells = self._table, self.codebooks.books, self.codebooks.cells
        for sensor in self.roster.sensors:
            row = table[sensor]
            expected = forecast(slot, row)
            if row[THRESHOLD]:
                self.codebooks.make_binary(slot, row[THRESHOLD])
            else:
                train(expected, books[slot], cells)
            slot += 1

    def take_reading(self, sensor: int, reading: int, ours: bool) -> None:
        """Step 3. Any A node gives a reading the same index, so all may take it."""
        slot = self.roster.slot_of(sensor)
        if slot < 0:
            return
        model, _, _, _, circle, threshold, _ = self._table[sensor]
        if circle or model == self.belief.sensors.lamp_model:
            first = self._forecasts.firsts[slot] if circle else 0
            reading = self.belief.sensors.align(sensor, reading, (first,))
        cells = 2 if threshold else self.codebooks.cells
        index = self._quantizer.encode(self.codebooks.books[slot], cells, reading)
        if self._refinement and not (threshold or circle):
            far = self._refinement.take(slot, index, reading, self.belief.searching)
        else:
            margin = BINARY_MARGIN if threshold else FAR_MARGIN
            far = not self._forecasts.allow(slot, reading, margin)
        self.codes[slot] = HEARD | FAR * far | index

    def decide(self) -> None:
        """Every node works out the same from the indices."""

    def inputs(self) -> bytes:
        """For the journal: the indices, as a commit has them."""
        packed = bytearray(MAX_FRAME)
        return bytes(packed[: self.write(packed, 0)])

    def weigh(self) -> int:
        """Step 4. Returns how many sensors were heard."""
        self.belief.avoid_obstacles()
        heard = self.count(HEARD)
        if self._refinement and self._refinement.follow_levels():
            self._refinement.weigh_after_jump()
            self.belief.judge(heard, 0)
            return heard
        far, shadows = self.count(FAR), self.belief.sensors.shadows
        if shadows:
            for sensor, code in zip(self.roster.sensors, self.codes):
                if code & INDEX and self._table[sensor][THRESHOLD]:
                    shadows.note(sensor, True, code & FAR > 0)
            far = shadows.conclude(heard, far)
        left_out = 0 if self.belief.judge(heard, far) else FAR
        weigh, books, slot = self._forecasts.weigh, self.codebooks.books, 0
        for code in self.codes:
            if code and not code & left_out:
                weigh(slot, books[slot], code & INDEX)
            slot += 1
        return heard


def build(config: "Config", node: "Node") -> CommitRounds:
    return CommitRounds(config, node, Quantized(config))
