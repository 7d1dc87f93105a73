"""One processing element (the SVM paper's section 4): a node's own part of the particles.

It resamples locally, so that its particles then weigh the same, and together as much as before.
Weights are held as costs, in 1/256 bit, on a scale that all nodes share.
"""

from array import array

from micropython import const

from mote.backends import part
from mote.backends.fixed.kernels.bitfields import pack, unpack
from mote.backends.sensor_row import CIRCLE, THRESHOLD
from mote.filter.belief import Belief
from mote.net.fields import get_uint
from mote.trackers.svm.fusion import COST_BYTES, put_cost
from mote.trackers.svm.readings import reading_of
from mote.units import FAR_MARGIN, STATE_LIMIT, zeros

if False:  # types only
    from mote.config import Config

# The cost of all nodes' particles together as a step begins. The room below it is for particles
# that a broken ring has doubled.
_WHOLE = const(1024)
# A node that joins a running network knows nothing, and must not pull the estimate.
_NEWCOMER = const(24 * 256)
_LIGHTEST = const(1 << 20)
_LAST_MODE = const(2)


class Element:
    kept = "belief belief.cloud.cost _cost_before"

    def __init__(self, config: "Config") -> None:
        own = config.copy()
        own["seed"] = (config["seed"] & 0xFFFFFFF) + 104729 * config["id"]
        self.belief = Belief(own, config["svm"]["particles"][config["id"]])
        cloud = self.belief.cloud
        self._island = part(config["backend"], "island").Island(cloud)
        self._expected = cloud.new_readings()
        self._split = -self._island.total_cost()  # a particle's cost less that of them all
        exchange = config["svm"]["exchange"]
        places = [(2 * i + 1) * cloud.count // (2 * exchange) for i in range(exchange)]
        self._places = array("H", places)
        self._states = zeros("i", exchange * cloud.row_count)  # of one migrant after another
        self.migrant_bytes = COST_BYTES + 3 * len(self._states) if exchange else 0
        self._immigrants = bytearray(self.migrant_bytes)
        self._has_immigrants = False
        self._cost = self._cost_before = _NEWCOMER  # of each particle
        self.belief.predict()
        self._island.charge_all(self._cost)

    def update(self, readings: "dict[int, int]") -> int:
        """Weight, summarize into belief.gaussian, and resample. Returns the aggregated cost."""
        belief = self.belief
        far = 0
        for sensor in sorted(readings):
            far += self._weigh(sensor, readings[sensor])
        if belief.sensors.shadows:
            far = belief.sensors.shadows.conclude(len(readings), far)
        belief.judge(len(readings), far)
        belief.avoid_obstacles()
        total = self._island.total_cost()
        belief.estimate(2)
        if readings:
            belief.renew()
        else:
            belief.cloud.resample()  # immigrants may weigh more or less than the others
        self._cost, self._has_immigrants = total + self._split, False
        return total

    def write_emigrants(self, frame: bytearray, at: int) -> int:
        if self.migrant_bytes:
            self._island.copy_out(self._places, self._states)
            pack(len(self._states), frame, 8 * put_cost(frame, at, self._cost), 24, self._states)
        return at + self.migrant_bytes

    def hold_immigrants(self, frame: bytearray, at: int) -> None:
        """They take the emigrants' places when the step ends. A later call replaces them."""
        self._immigrants[:] = memoryview(frame)[at : at + self.migrant_bytes]
        self._has_immigrants = True

    def advance(self, fused_cost: int) -> None:
        """Normalize by the cost of all nodes' particles, and predict. Where that is unknown, -1,
        this node keeps the weight that it had."""
        offset = fused_cost - _WHOLE if fused_cost >= 0 else self._cost - self._cost_before
        self._cost_before = max(0, min(self._cost - offset, _LIGHTEST))
        self._island.charge_all(self._cost_before)
        if self._has_immigrants:
            self._admit(max(0, min(get_uint(self._immigrants, 0, COST_BYTES) - offset, _LIGHTEST)))
        self.belief.predict()

    def _admit(self, cost: int) -> None:
        states, rows = self._states, self.belief.cloud.row_count
        unpack(len(states), self._immigrants, 8 * COST_BYTES, 24, states, STATE_LIMIT - 1)
        for row in range(self.belief.motion.states, rows):
            for at in range(row, len(states), rows):
                states[at] = min(states[at], _LAST_MODE)
        self._island.copy_in(self._places, states, cost)

    def _weigh(self, sensor: int, value: int) -> bool:
        """True if no particle explains the reading. It counts all the same, since the nodes'
        weights can be compared only if all use the same likelihood."""
        sensors, expected = self.belief.sensors, self._expected
        sensors.expect_and_measure(sensor, expected)
        if sensors.shadows and sensors.table[sensor][THRESHOLD]:
            return sensors.shadows.note(sensor, value, sensors.weigh_bit(sensor, value, expected))
        least, greatest = self.belief.cloud.span
        reading = sensors.align(sensor, reading_of(value), expected)
        self._island.weigh_heavy_tailed(expected, reading, sensors.table[sensor][CIRCLE])
        return not least - FAR_MARGIN <= reading <= greatest + FAR_MARGIN
