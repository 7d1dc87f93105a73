"""A node's own sensors: many samples in the site's units go in, one reading per step comes out."""

from micropython import const

from mote.net.fields import put_uint
from mote.net.frames import BODY

if False:  # types only
    from mote.config import InputParams

_MOST_SAMPLES = const(4096)
_READING_HIGH = const(1 << 26)  # as in mote.units, which a B node would load for this alone


class Input:
    def __init__(self, params: "InputParams") -> None:
        self.sensor = params["sensor"]
        self.kind = params["kind"]
        self.reading = -1  # of the last step, or -1 if it had no sample
        self._low, self._high = params["possible"]
        # A ratio of integers, since runtimes differ in how they parse a decimal fraction.
        gain, divisor = params["scale"]
        self._scale = gain / divisor
        self._zero = params["zero"] + 0.5  # so that int() rounds
        self._circle = params["circle"]
        self._first = self._sum = self._count = 0

    def add(self, value: float) -> bool:
        """False if the value is impossible, or not a number."""
        if not self._low <= value <= self._high:
            return False
        units = min(int(value * self._scale + self._zero), _READING_HIGH)
        if not self._count:
            self._first = units
        elif self._count == _MOST_SAMPLES:
            return True
        offset = units - self._first
        if self._circle:
            offset = (offset + (self._circle >> 1)) % self._circle - (self._circle >> 1)
        self._sum += offset
        self._count += 1
        return True

    def close(self) -> None:
        count = self._count
        self.reading = self._first + (self._sum + (count >> 1)) // count if count else -1
        self._sum = self._count = 0


def write_readings(frame: bytearray, parent: int, inputs: "list[Input]") -> int:
    """The body of a READING frame. Returns its end."""
    at = put_uint(frame, BODY, parent, 2)
    for source in inputs:
        if source.reading >= 0:
            at = put_uint(frame, put_uint(frame, at, source.sensor, 2), source.reading, 4)
    return at
