"""Binary readings as the support vectors of a machine trained on the sensors' places (the SVM
paper's sections 5 and 6).

The receiver trains on the support vectors alone, keeps their labels, and predicts the others.
"""

from micropython import const

from mote.backends import part
from mote.units import UNSENT, zeros

if False:  # types only
    from mote.config import Config

# Training stops after this many rounds times points, which bounds the time of a step.
_WORK = const(4000)


class Compressor:
    def __init__(self, config: "Config") -> None:
        params = config["svm"]
        self.most_points = most = params["most_points"]
        self.sent = bytearray(most)  # the label of each support vector, and otherwise UNSENT
        self._all_places = params["places"]  # x and y of each binary sensor
        self._first = params["first_binary"]
        self._machine = part(config["backend"], "machine").Machine(most, params["penalty"])
        self._places = zeros("i", 2 * most)
        self._sensors: list[int] = []
        self._rebuilt = bytearray(most)

    def choose(self, sensors: "list[int]", labels: bytearray) -> int:
        """Fill `sent`, and return how many support vectors it has: 0 if they would not give the
        labels back exactly."""
        count, sent = len(sensors), self.sent
        if 0 < sum(labels[:count]) < count:
            self._train(sensors, labels)
            for point in range(count):
                label = labels[point]
                sent[point] = label if self._machine.supports(point, label) else UNSENT
        else:  # where all agree, the first stands for them
            for point in range(count):
                sent[point] = UNSENT if point else labels[0]
        if not self.rebuild(sensors, self._rebuilt) or self._rebuilt[:count] != labels[:count]:
            return 0
        return sum(1 for point in range(count) if sent[point] != UNSENT)

    def rebuild(self, sensors: "list[int]", labels: bytearray) -> bool:
        """Fill `labels` from `sent`. False if that has no support vector."""
        count, sent = len(sensors), self.sent
        kinds = 0
        for point in range(count):
            kinds |= 1 << sent[point]
        if kinds == 7:
            self._train(sensors, sent)
        for point in range(count):
            if sent[point] != UNSENT:
                labels[point] = sent[point]
            else:
                labels[point] = self._machine.predict(point) if kinds == 7 else kinds == 6
        return kinds & 3 != 0

    def _train(self, sensors: "list[int]", labels: bytearray) -> None:
        if sensors != self._sensors:
            self._sensors = sensors
            for point in range(len(sensors)):
                at = 2 * (sensors[point] - self._first)
                self._places[2 * point] = self._all_places[at]
                self._places[2 * point + 1] = self._all_places[at + 1]
            self._machine.place(self._places, len(sensors))
        self._machine.train(labels, _WORK // len(sensors))
