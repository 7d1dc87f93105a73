"""Which sensors are awake in a step. In a small room, all of them."""

from array import array

if False:  # types only
    from mote.filter.interface import Located


class RoomRoster:
    kept = ""

    def __init__(self, count: int) -> None:
        self.sensors = array("H", range(count))

    def slot_of(self, sensor: int) -> int:
        return sensor

    def choose_for(self, belief: "Located") -> None:
        pass

    def choose_near(self, x: int, y: int) -> None:
        pass

    def write_call(self, frame: bytearray, at: int) -> int:
        frame[at] = 0  # nobody sleeps, so nobody is named
        return at + 1
