"""What the particles expect each slot's sensor to read, kept from training until weighing.

The slots can share one array of readings, and each keep a byte per particle. A span too wide for
that is worked out again when needed, which costs time. So they share where that seldom happens, as
with radio strength, or where an array for each would take too much of the heap.
"""

from micropython import const

from mote.backends.sensor_row import CIRCLE, MODEL, PARAMS, X, Y
from mote.units import UNBOUNDED, zeros

if False:  # types only
    from array import array
    from collections.abc import Sequence

    from mote.backends.interface import Expected, Quantizer
    from mote.config import Config, SensorRow
    from mote.filter.belief import Belief

_MOST_READINGS = const(3500)  # to keep as words: 14 kB


class Forecasts:
    def __init__(
        self, config: "Config", belief: "Belief", quantizer: "Quantizer", awake: "array[int]"
    ) -> None:
        """`awake` is where the roster keeps each slot's sensor."""
        self.awake, slots = awake, len(awake)
        self._cloud = cloud = belief.cloud
        self._sensors = belief.sensors
        self._quantizer = quantizer
        # The first particle's reading, which says in which turn the circular ones lie.
        self.firsts = zeros("i", slots if "bearing" in config["laws"] else 0)
        self.least, self.greatest = zeros("i", slots), zeros("i", slots)
        # A reading that is worked out again would have the next level in it.
        crowded = slots * cloud.count > _MOST_READINGS and not belief.levels.kinds
        pays = (config["laws"] == ["rssi"] or crowded) and cloud.count >= 256
        # If so, `expected` holds only the last made.
        self.shared = pays and quantizer.has_table and not config["published"]
        if self.shared:
            self.expected = [cloud.new_readings()] * slots
            self._entries = [bytearray(cloud.count) for _ in range(slots)]
        else:
            self.expected = [cloud.new_readings() for _ in range(slots)]
            self._entries = [bytearray()] * slots

    def make(self, slot: int, row: "SensorRow") -> "Expected":
        """As Sensors.expect_and_measure, which would be one more call for every sensor."""
        expected, cloud = self.expected[slot], self._cloud
        if not self._sensors.models[row[MODEL]].expect(row[X], row[Y], row[PARAMS], expected):
            cloud.measure(expected)
        self.least[slot], self.greatest[slot] = cloud.span
        if self.firsts:
            self.firsts[slot] = int(expected[0])
        if self.shared:
            self._quantizer.keep(expected, self._entries[slot])
        return expected

    def allow(self, slot: int, reading: int, margin: int) -> bool:
        return self.least[slot] - margin <= reading <= self.greatest[slot] + margin

    def weigh(self, slot: int, edges: "Sequence[int]", index: int) -> None:
        """By the chance of a reading in that cell."""
        expected, low, high = self.expected[slot], edges[index], edges[index + 1]
        circle = self._sensors.table[self.awake[slot]][CIRCLE] if self.firsts else 0
        if circle:  # the two outer cells meet on its far side
            lowest = (self.firsts[slot] - (circle >> 1)) & -8
            if low == -UNBOUNDED:
                low = min(lowest, high)
            elif high == UNBOUNDED:
                high = max(lowest + (circle & -8), low)
        if not self._quantizer.weigh_quickly(
            expected, self._entries[slot], low, high, circle, self.least[slot], self.greatest[slot]
        ):
            if self.shared:
                self._sensors.expect(self.awake[slot], expected)
            self._quantizer.weigh(expected, low, high, circle)
