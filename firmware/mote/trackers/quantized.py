"""The distributed filter with adaptive encoding (Coates, section 3.3 and figure 2).

All A nodes hold the same particles, so all train the same codebooks, and only indices travel.
"""

from micropython import const

from mote.backend import part
from mote.belief import Belief
from mote.net.commit import CommitRounds
from mote.roster import Roster
from mote.sensors import CIRCLE, THRESHOLD
from mote.units import SIGMA, zeros

if False:  # types only
    from mote.nodes.class_a import ClassA

# A slot's code is 0 without a reading, and otherwise its index with these flags.
_HEARD = const(0x80)
_FAR = const(0x40)  # beyond what any particle expects: the index alone would not show that
_INDEX = const(0x1F)

_FAR_MARGIN = 5 * SIGMA // 2
_UNBOUNDED = const(1 << 27)
_CODEWORD_LIMIT = 64 * SIGMA


class Quantized:
    overhears = True  # any A node gives a reading the same index, so all may take it

    def __init__(self, config: dict) -> None:
        self.belief = Belief(config, config["particles"])
        self.roster = Roster(config)
        self._table = self.belief.sensors.table
        self._bits = config["bits"]
        self._published = config["published"]
        self._quantizer = part(config["backend"], "quantizer").Quantizer(self.belief.cloud)
        self._weigh_quickly = getattr(self._quantizer, "weigh_quickly", None)  # it is optional
        slots = len(self.roster.sensors)
        self._expected = [self.belief.cloud.new_readings() for _ in range(slots)]
        # Per slot: the least expected reading, the edges, the greatest, then the codewords.
        self._books = [zeros("i", (2 << self._bits) + 1) for _ in range(slots)]
        self._widths = bytearray(slots)  # bits per index
        self._codes = bytearray(slots)
        self._received = bytearray(slots)

    def prepare(self) -> None:
        """Step 2: train a quantizer for each sensor that will be awake."""
        cloud, sensors, train = self.belief.cloud, self.belief.sensors, self._quantizer.train
        slot = 0
        for sensor in self.roster.sensors:
            expected, book = self._expected[slot], self._books[slot]
            sensors.expect_and_measure(sensor, expected)
            threshold = self._table[sensor][THRESHOLD]
            bits = self._widths[slot] = 1 if threshold else self._bits
            if threshold:
                book[1] = threshold
            else:
                train(expected, book, 1 << bits)
            book[0], book[1 << bits] = cloud.span
            slot += 1

    def clear(self) -> None:
        for slot in range(len(self._codes)):
            self._codes[slot] = 0

    def take_reading(self, sensor: int, reading: int) -> None:
        """Step 3: quantize."""
        slot = self.roster.slot_of(sensor)
        if slot < 0:
            return
        book, cells = self._books[slot], 1 << self._widths[slot]
        row = self._table[sensor]
        if row[CIRCLE]:
            reading = self.belief.sensors.align(sensor, reading, self._expected[slot])
        margin = 8 if row[THRESHOLD] else _FAR_MARGIN
        flags = _HEARD if book[0] - margin <= reading <= book[cells] + margin else _HEARD | _FAR
        self._codes[slot] = flags | self._quantizer.encode(book, cells, reading)

    def weigh(self) -> int:
        """Step 4: weight the particles. Returns how many sensors were heard."""
        heard = far = 0
        for code in self._codes:
            heard += code >> 7
            far += code >> 6 & 1
        use_far = self.belief.judge(heard, far)
        for slot in range(len(self._codes)):
            code = self._codes[slot]
            if code and (use_far or not code & _FAR):
                self._weigh_index(slot, code & _INDEX)
        return heard

    def _weigh_index(self, slot: int, index: int) -> None:
        cloud, expected, book = self.belief.cloud, self._expected[slot], self._books[slot]
        sensor, cells = self._table[self.roster.sensors[slot]], 1 << self._widths[slot]
        circle = sensor[CIRCLE]
        if self._published and not sensor[THRESHOLD]:
            cloud.weigh_reading(expected, book[cells + 1 + index], circle, _CODEWORD_LIMIT)
            return
        low, high = book[index], book[index + 1]
        if not 0 < index < cells - 1:
            # The outer cells are unbounded, or meet on the far side of the circle.
            lowest = (int(expected[0]) - (circle >> 1)) & -8 if circle else -_UNBOUNDED
            if index:
                high = max(lowest + (circle & -8) if circle else _UNBOUNDED, low)
            else:
                low = min(lowest, high)
        quickly = self._weigh_quickly
        if not (quickly and quickly(expected, low, high, circle, book[0], book[cells])):
            cloud.weigh_cell(expected, low, high, circle)

    def write(self, frame: bytearray, at: int) -> int:
        """Per slot, lowest bit first: heard; if so, far and the index. Returns the end."""
        pending = count = 0
        for slot in range(len(self._codes)):
            code = self._codes[slot]
            if code:
                pending |= ((code & _INDEX) << 2 | (code & _FAR) >> 5 | 1) << count
                count += self._widths[slot] + 1
            count += 1
            if count >= 8:
                frame[at] = pending & 255
                at, pending, count = at + 1, pending >> 8, count - 8
        frame[at] = pending
        return at + (count > 0)

    def merge(self, frame: bytearray, at: int, end: int) -> bool:
        """Add a report's indices to ours. False, with nothing changed, if it is malformed."""
        if not self._unpack(frame, at, end):
            return False
        for slot in range(len(self._codes)):
            self._codes[slot] = self._codes[slot] or self._received[slot]
        return True

    def adopt(self, frame: bytearray, at: int, end: int) -> int:
        """Replace our indices by a commit's. Returns how many it lacked, or -1 if malformed."""
        if not self._unpack(frame, at, end):
            return -1
        lacking = 0
        for slot in range(len(self._codes)):
            if self._codes[slot] and not self._received[slot]:
                lacking += 1
            self._codes[slot] = self._received[slot]
        return lacking

    def _unpack(self, frame: bytearray, at: int, end: int) -> bool:
        pending = count = 0
        for slot in range(len(self._codes)):
            if count < 8 and at < end:
                pending |= frame[at] << count
                at, count = at + 1, count + 8
            code, used = 0, 1
            if pending & 1:
                used = self._widths[slot] + 2
                code = _HEARD | (pending & 2) << 5 | (pending & ((1 << used) - 1)) >> 2
            self._received[slot] = code
            pending, count = pending >> used, count - used
        return at == end and 0 <= count < 8


def build(config: dict, node: "ClassA") -> CommitRounds:
    return CommitRounds(config, node, Quantized(config))
