"""A step's readings, and their form on the air.

First comes who was heard, then each reading that is not binary, then any binary ones. Those are a
0 and a bit each; or a 1, a CRC, the number of support vectors less one, and each label and index.
"""

from micropython import const

from mote.backends.sensor_row import THRESHOLD
from mote.net.frames import MAC_BYTES, MAX_FRAME, MESH_BODY
from mote.trackers.svm.bits import Bits, width_of
from mote.units import READING_HIGH, UNSENT, zeros

if False:  # types only
    from collections.abc import Callable

    from mote.config import Config
    from mote.trackers.svm.compressor import Compressor

DROPPED_BITS = const(3)  # of a reading that is not binary, which leaves steps of 1/32 sd
_PLAIN_BITS = const(24)
_CHECK_BITS = const(8)
_CHECK_POLYNOMIAL = const(0x2F)
_BODY_BITS = 8 * (MAX_FRAME - MAC_BYTES - MESH_BODY) - 1  # less the bit that names the encoding


def reading_of(value: int) -> int:
    """The middle of the readings that give this value."""
    return (2 * value + 1) << (DROPPED_BITS - 1)


class Readings:
    def __init__(self, config: "Config", most: int, count: "Callable[[str, int], None]") -> None:
        self.values: dict[int, int] = {}  # by sensor: a bit, or a reading less its dropped bits
        self._received: dict[int, int] = {}
        self._table = config["sensors"]
        self._most = most
        self._count = count
        self._index_bits = width_of(len(self._table) - 1)
        self._count_bits = width_of(len(self._table))
        self._bits = Bits()
        self._labels = bytearray(most)
        self._flags = zeros("i", len(self._table))
        self._always_svm = config["svm"]["always"]
        self._compressor: "Compressor | None" = None
        if config["svm"]["most_points"]:
            from mote.trackers.svm import compressor as svm_compressor

            self._compressor = svm_compressor.Compressor(config)

    def add(self, sensor: int, reading: int) -> None:
        threshold = self._table[sensor][THRESHOLD]
        if sensor not in self.values and len(self.values) < self._most:
            self.values[sensor] = (
                int(reading >= threshold) if threshold else reading >> DROPPED_BITS
            )

    def checksum(self) -> int:
        """Modulo the greatest prime below 2^16."""
        check = 0
        for sensor in sorted(self.values):
            check = (check * 8191 + (sensor << 5) + 1) % 65521
            check = (check * 8191 + self.values[sensor]) % 65521
        return check

    def write(self, frame: bytearray, at: int, compress: bool) -> int:
        """Returns the end."""
        bits, values = self._bits, self.values
        bits.open(frame, at, len(frame))
        heard = sorted(values)
        self._put_heard(heard)
        binary: list[int] = []
        for sensor in heard:
            if self._table[sensor][THRESHOLD]:
                self._labels[len(binary)] = values[sensor]
                binary.append(sensor)
            else:
                bits.put(values[sensor], _PLAIN_BITS)
        if binary:
            self._put_labels(binary, compress, 8 * (bits.end - at))
        return bits.end

    def merge(self, frame: bytearray, at: int, end: int) -> bool:
        """Add a report's readings to ours. False, with nothing changed, if it is malformed."""
        if not self._read(frame, at, end):
            return False
        for sensor in sorted(self._received):
            if sensor not in self.values and len(self.values) < self._most:
                self.values[sensor] = self._received[sensor]
        return True

    def adopt(self, frame: bytearray, at: int, end: int) -> int:
        """Replace our readings by the keeper's. Returns how many it lacked, or -1 if malformed."""
        if not self._read(frame, at, end):
            return -1
        self.values, self._received = self._received, self.values
        return sum(1 for sensor in self._received if sensor not in self.values)

    def _put_heard(self, heard: "list[int]") -> None:
        """Unless all are: a list of the heard or of the unheard, or a bit per sensor."""
        bits, total = self._bits, len(self._table)
        bits.put(len(heard) == total, 1)
        if len(heard) == total:
            return
        mostly = 2 * len(heard) > total
        listed = total - len(heard) if mostly else len(heard)
        as_list = 1 + self._count_bits + listed * self._index_bits < total
        bits.put(as_list, 1)
        if not as_list:
            for sensor in range(total):
                bits.put(sensor in self.values, 1)
            return
        bits.put(listed << 1 | mostly, 1 + self._count_bits)
        for sensor in range(total) if mostly else heard:
            if (sensor in self.values) != mostly:
                bits.put(sensor, self._index_bits)

    def _get_heard(self) -> "list[int] | None":
        bits, total = self._bits, len(self._table)
        if bits.get(1):
            return list(range(total))
        if not bits.get(1):
            flags = self._flags
            if not bits.get_run(flags, total, 1):
                return None
            return [sensor for sensor in range(total) if flags[sensor]]
        mostly = bits.get(1)
        listed = [-1]
        for _ in range(bits.get(self._count_bits)):
            listed.append(bits.get(self._index_bits))
            if not listed[-2] < listed[-1] < total:
                return None
        return [s for s in range(total) if s not in listed] if mostly else listed[1:]

    def _put_labels(self, binary: "list[int]", compress: bool, used_bits: int) -> None:
        bits, compressor, count = self._bits, self._compressor, len(binary)
        vectors = 0
        if compress and compressor and count <= compressor.most_points:
            width = width_of(count - 1)
            room_bits = _BODY_BITS - used_bits if self._always_svm else count - 1
            most_vectors = (room_bits - _CHECK_BITS - width) // (width + 1)
            if most_vectors > 0:
                vectors = compressor.choose(binary, self._labels)
            if vectors > most_vectors:
                vectors = 0
        if compress:
            self._count("readings", count)
            self._count("support_vectors", vectors)
        bits.put(vectors > 0, 1)
        if not (vectors and compressor):
            for point in range(count):
                bits.put(self._labels[point], 1)
            return
        bits.put(self._label_check(count), _CHECK_BITS)
        bits.put(vectors - 1, width)
        for point in range(count):
            if compressor.sent[point] != UNSENT:
                bits.put(point << 1 | compressor.sent[point], width + 1)

    def _get_labels(self, binary: "list[int]", end: int) -> bool:
        """Add them to the received readings."""
        bits, compressor, count = self._bits, self._compressor, len(binary)
        if not bits.get(1):
            if not bits.get_run(self._flags, count, 1):
                return False
            for point in range(count):
                self._received[binary[point]] = self._flags[point]
            return True
        if not compressor or count > compressor.most_points:
            return False
        check, width = bits.get(_CHECK_BITS), width_of(count - 1)
        for point in range(count):
            compressor.sent[point] = UNSENT
        for _ in range(bits.get(width) + 1):
            vector = bits.get(width + 1)
            if vector >> 1 >= count:
                return False
            compressor.sent[vector >> 1] = vector & 1
        if bits.end != end or not compressor.rebuild(binary, self._labels):
            return False
        wrong = self._label_check(count) != check
        self._count("wrong_bits", wrong)  # at least one: a checksum cannot tell how many
        for point in range(count):
            self._received[binary[point]] = self._labels[point]
        return not wrong

    def _label_check(self, count: int) -> int:
        """A CRC, which shows any three wrong labels among 119, and any odd number."""
        check = 0
        for point in range(count):
            check = (check << 1 & 255) ^ (
                _CHECK_POLYNOMIAL if check >> 7 != self._labels[point] else 0
            )
        return check

    def _read(self, frame: bytearray, at: int, end: int) -> bool:
        bits, received = self._bits, self._received
        bits.open(frame, at, end)
        heard = self._get_heard()
        if heard is None or len(heard) > self._most:
            return False
        received.clear()
        binary = []
        for sensor in heard:
            if self._table[sensor][THRESHOLD]:
                binary.append(sensor)
            else:
                received[sensor] = min(bits.get(_PLAIN_BITS), READING_HIGH >> DROPPED_BITS)
        return (not binary or self._get_labels(binary, end)) and bits.end == end
