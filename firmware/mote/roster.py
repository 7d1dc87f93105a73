"""Which sensors are awake in a step: all of them, or the nearest of each kind."""

from array import array

from mote.sensors import NODE, X, Y
from mote.units import zeros

if False:  # types only
    from mote.belief import Belief


class Roster:
    def __init__(self, config: dict) -> None:
        self._table = table = config["sensors"]
        self._first_b = config["a_nodes"]
        self._quotas = config["quotas"]  # per kind: first sensor, end, how many to wake
        self.sensors = array("H", range(sum(quota[2] for quota in self._quotas) or len(table)))
        if self._quotas:
            from mote.fixed.kernels import nearest

            self._nearest = nearest
            self._places = array("i", [sensor[axis] for sensor in table for axis in (X, Y)])
            self._distances = zeros("i", len(table))

    def slot_of(self, sensor: int) -> int:
        """Where a sensor stands in `sensors`, or -1."""
        if not self._quotas:
            return sensor
        for slot in range(len(self.sensors)):
            if self.sensors[slot] == sensor:
                return slot
        return -1

    def choose_near(self, x: int, y: int) -> None:
        self._nearest.squared_distances(len(self._table), self._places, self._distances, x, y)
        slot = 0
        for start, end, wanted in self._quotas:
            for _ in range(wanted):
                self.sensors[slot] = self._nearest.take_least(end, self._distances, start)
                slot += 1

    def choose_for(self, belief: "Belief") -> None:
        """Choose round the middle of the predicted cloud or, in a search, a random particle."""
        if not self._quotas:
            return
        cloud = belief.cloud
        if belief.searching:
            particle = cloud.uniform() % cloud.count
            self.choose_near(cloud.value(0, particle), cloud.value(1, particle))
        else:
            box = cloud.box
            self.choose_near((box[0] + box[1]) >> 1, (box[2] + box[3]) >> 1)

    def write_call(self, frame: bytearray, at: int) -> int:
        """Name the B nodes that are to wake: a count, then their ids. Nobody is named where all
        are always awake. Returns where the list ends."""
        end = at + 1
        for sensor in self.sensors if self._quotas else ():
            node = self._table[sensor][NODE]
            if node >= self._first_b:
                frame[end], frame[end + 1] = node & 255, node >> 8
                end += 2
        frame[at] = (end - at) >> 1
        return end
