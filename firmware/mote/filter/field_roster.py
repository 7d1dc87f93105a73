"""In a large field, only the nearest sensors of each kind are awake."""

from array import array

from mote.backends.fixed.kernels.nearest import squared_distances, take_least
from mote.backends.sensor_row import NODE, X, Y
from mote.units import zeros

if False:  # types only
    from mote.config import Config
    from mote.filter.interface import Located


class FieldRoster:
    kept = "sensors _slots"

    def __init__(self, config: "Config") -> None:
        self._table = table = config["sensors"]
        self._first_b = config["a_nodes"]
        self._quotas = config["quotas"]
        self.sensors = array("H", range(sum(wanted for _, _, wanted in self._quotas)))
        self._places = array("i", [place for row in table for place in (row[X], row[Y])])
        self._distances = zeros("i", len(table))
        self._slots = zeros("H", len(table))  # of each sensor, plus 1; 0 for one that sleeps

    def slot_of(self, sensor: int) -> int:
        return self._slots[sensor] - 1

    def choose_for(self, belief: "Located") -> None:
        """Choose round the middle of the cloud or, in a search, round a random particle."""
        cloud = belief.cloud
        if belief.searching:
            particle = cloud.uniform() % cloud.count
            self.choose_near(cloud.value(0, particle), cloud.value(1, particle))
        else:
            box = cloud.box
            self.choose_near((box[0] + box[1]) >> 1, (box[2] + box[3]) >> 1)

    def choose_near(self, x: int, y: int) -> None:
        squared_distances(len(self._table), self._places, self._distances, x, y)
        for sensor in self.sensors:
            self._slots[sensor] = 0
        slot = 0
        for start, end, wanted in self._quotas:
            for _ in range(wanted):
                sensor = self.sensors[slot] = take_least(end, self._distances, start)
                slot = self._slots[sensor] = slot + 1

    def write_call(self, frame: bytearray, at: int) -> int:
        end = at + 1
        for sensor in self.sensors:
            node = self._table[sensor][NODE]
            if node >= self._first_b:
                frame[end], frame[end + 1] = node & 255, node >> 8
                end += 2
        frame[at] = (end - at) >> 1
        return end
