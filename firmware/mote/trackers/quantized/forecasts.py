"""What the particles expect each slot's sensor to read, kept from training until weighing."""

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
    """Keeps an array of readings for each slot."""

    def __init__(
        self, config: "Config", belief: "Belief", quantizer: "Quantizer", awake: "array[int]"
    ) -> None:
        """`awake` is where the roster keeps each slot's sensor."""
        self.awake, slots = awake, len(awake)
        self._cloud = belief.cloud
        self._sensors = belief.sensors
        self._quantizer = quantizer
        # The first particle's reading, which says in which turn the circular ones lie.
        self.firsts = zeros("i", slots if "bearing" in config["laws"] else 0)
        self.least, self.greatest = zeros("i", slots), zeros("i", slots)
        self.expected, self._entries = self._allocate(slots)

    def _allocate(self, slots: int) -> "tuple[list[Expected], list[bytearray]]":
        return [self._cloud.new_readings() for _ in range(slots)], [bytearray()] * slots

    def make(self, slot: int, row: "SensorRow") -> "Expected":
        """As Sensors.expect_and_measure, which would be one more call for every sensor."""
        expected, cloud = self.expected[slot], self._cloud
        if not self._sensors.models[row[MODEL]].expect(row[X], row[Y], row[PARAMS], expected):
            cloud.measure(expected)
        self.least[slot], self.greatest[slot] = cloud.span
        if self.firsts:
            self.firsts[slot] = int(expected[0])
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
            self._quantizer.weigh(self._recall(slot), low, high, circle)

    def _recall(self, slot: int) -> "Expected":
        return self.expected[slot]


class PackedForecasts(Forecasts):
    """Keeps a byte per particle for each slot, and the readings of only the last one made.
    A span too wide for a byte is worked out again when needed."""

    def _allocate(self, slots: int) -> "tuple[list[Expected], list[bytearray]]":
        cloud = self._cloud
        return [cloud.new_readings()] * slots, [bytearray(cloud.count) for _ in range(slots)]

    def make(self, slot: int, row: "SensorRow") -> "Expected":
        expected = super().make(slot, row)
        self._quantizer.keep(expected, self._entries[slot])
        return expected

    def _recall(self, slot: int) -> "Expected":
        self._sensors.expect(self.awake[slot], self.expected[slot])
        return self.expected[slot]


def packing_pays(config: "Config", slots: int) -> bool:
    """Where a span is seldom too wide, as with radio strength, or the arrays would be too large."""
    particles = config["particles"]
    # A reading that is worked out again would have the next level in it.
    crowded = slots * particles > _MOST_READINGS and not config.get("levels")
    return (config["laws"] == ["rssi"] or crowded) and particles >= 256
