"""The belief of both flow trackers: one Gaussian, from which the particles are redrawn.

This is the flow paper's algorithm 1. Nodes that make the same calls hold the same Gaussian.

Each step of the flow fits a plane to every sensor's model over the particles, and adds its miss to
that reading's noise. The step is then one affine map, applied to the mean and the Cholesky factor.
"""

from array import array
from binascii import a2b_base64

from micropython import const

from mote.backends import part
from mote.backends.fixed.kernels.checksum import checksum
from mote.filter import levels_of, motion_of, sensors_of
from mote.filter.gaussians import gaussian_bytes, get_gaussian, put_gaussian
from mote.net.fields import get_uint
from mote.trackers.flow.record import put_trace
from mote.units import FACTOR, SIGMA, STATE_LIMIT, factor_index, new_gaussian, zeros

if False:  # types only
    from mote.config import Config

# A record is a belief on the wire. Of two, the one whose bytes sort first is the better: an
# established filter before one that has just booted, then the lesser trace, then the lesser node.
_YOUTH = const(0)
TRACE = const(1)
ORIGIN = const(5)
HEARD = const(7)
GATED = const(8)
_HISTORY = const(9)  # contradicted and blind steps in a row, four bits each
_GAUSSIAN = const(10)  # then any levels
NOBODY = const(0xFFFF)  # the origin of a record that is no one node's work

# Distances from what is expected, in halves of a reading's noise plus its expected spread.
_WILD = const(5)  # from here on a reading speaks against the belief
_GATE = const(8)  # and from here on it counts for less
_MOST_NOISE = const(1 << 26)
_LOST_AFTER = const(2)  # steps in a row of wild readings
_SEARCH_AFTER = const(3)  # steps in a row without a reading
_APPROACH_STEPS = const(4)
_COUNT_LIMIT = const(15)
_HEADING = const(2)


class FlowBelief:
    kept = "cloud gaussian _youth _contradicted _blind"

    def __init__(self, config: "Config", own_draws: bool) -> None:
        params = self._params = config["motion"]
        self._published = config["published"]
        self._jumps = params["kind"] == "jump"
        self._states = len(params["start"])
        build = part(config["backend"], "flow").FlowCloud
        self.cloud = build(self._states + self._jumps, _columns(config["draws"]), self._published)
        # The particles over which the models are linearized: all, unless the models are smooth.
        few = config["probe_draws"]
        self._probes = build(2, _columns(few), False) if few else self.cloud
        self.motion = motion_of(config, self.cloud)
        self.sensors = sensors_of(config, self._probes)
        self.gaussian = new_gaussian()
        self.levels = levels_of(config)
        self.record_bytes = _GAUSSIAN + gaussian_bytes(self._states) + self.levels.size_bytes
        self.times_lost = 0
        self.wild = bytearray(config["most_readings"])  # a flag per reading of the last update
        self.widenings = zeros("i", config["most_readings"])  # of its noise: 1 within the gate
        self._expected = self._probes.new_readings()
        self._step_noises = config["step_noises"]
        self._seed = config["seed"] ^ (config["id"] if own_draws else 0)
        self._side = self.motion.side
        self._youth = _COUNT_LIMIT
        self._contradicted = 0
        self._blind = 0 if params["known_start"] else _SEARCH_AFTER
        self._forget(0, params["start"], params["start_spread"])

    @property
    def searching(self) -> bool:
        """Whether the mean says little about where to listen."""
        return self._blind >= _SEARCH_AFTER

    def predict(self, digest: int) -> None:
        """Lines 1-4: redraw, move, take the moments. `digest` stands for the belief."""
        cloud = self.cloud
        if self.levels.restarts():
            self._start_anywhere()
        elif self._contradicted >= _LOST_AFTER and not self._blind:
            self._widen()
        cloud.seed(self._seed ^ digest)
        cloud.column = 0
        self.motion.draw(self.gaussian)
        self.motion.step()
        if self._jumps:
            cloud.gather_headings(_HEADING)
        cloud.summarize(self._states, self.gaussian)

    def update(self, sensors: "array[int]", readings: "array[int]", count: int) -> int:
        """Lines 5-12: flow through the readings. Returns how many were wild."""
        if not count:
            return 0
        if not self._published and self._spread() > self._side >> (2 if self.searching else 0):
            self._start_anywhere()  # no plane fits a model over a cloud wider than the site
        if self.levels.count:
            self._follow_levels(sensors, readings, count)
        cloud, models = self._probes, self.sensors
        expected, widenings = self._expected, self.widenings
        wild, first = 0, True
        if self._contradicted >= _LOST_AFTER and not self._published:
            self._approach(sensors, readings, count)
        for noise in self._step_noises:
            self._place()
            widest = _MOST_NOISE // noise
            for i in range(count):
                models.expect(sensors[i], expected)
                level = cloud.regress(expected)
                reading = models.align(sensors[i], readings[i], expected)
                if first:
                    wild += self._screen(i, abs(reading - level))
                cloud.bend(reading, noise * min(widenings[i], widest))
            cloud.carry(self.gaussian, self._states)
            self._keep_within_walls()
            first = False
        return wild

    def judge(self, heard: int, contradicted: bool) -> None:
        """End a step: note whether there were readings, and whether they spoke against us."""
        self._youth = max(self._youth - 1, 0)
        self._blind = 0 if heard else min(self._blind + 1, _COUNT_LIMIT)
        if heard:
            self._contradicted = min(self._contradicted + 1, _COUNT_LIMIT) if contradicted else 0

    def write(self, record: bytearray, origin: int, heard: int, gated: int) -> int:
        """Returns the record's digest."""
        record[_YOUTH] = self._youth
        put_trace(record, TRACE, self.gaussian, 4 if self._states >= 4 else 2)  # without the angles
        record[ORIGIN], record[ORIGIN + 1] = origin >> 8, origin & 255
        record[HEARD], record[GATED] = heard, gated
        record[_HISTORY] = self._contradicted << 4 | self._blind
        self.levels.write(record, put_gaussian(record, _GAUSSIAN, self.gaussian, self._states))
        return checksum(self.record_bytes, record, 0)

    def read(self, record: bytearray) -> None:
        self._youth = record[_YOUTH]
        self._contradicted, self._blind = record[_HISTORY] >> 4, record[_HISTORY] & 15
        self.levels.read(record, get_gaussian(record, _GAUSSIAN, self.gaussian, self._states))

    def is_record(self, frame: bytearray, at: int) -> bool:
        """Whether a record's length of bytes holds a belief: one that is positive definite."""
        if frame[at + _YOUTH] > _COUNT_LIMIT or frame[at + GATED] > frame[at + HEARD]:
            return False
        at += _GAUSSIAN + 3 * self._states
        for row in range(self._states):
            if get_uint(frame, at, 3) <= STATE_LIMIT:
                return False
            at += 3 * (row + 2)  # to the next entry of the diagonal
        return True

    def _follow_levels(self, sensors: "array[int]", readings: "array[int]", count: int) -> None:
        for i in range(count):
            self.levels.hear(sensors[i], readings[i])
        self.cloud.locate()
        self.levels.update(self.cloud.box)

    def _approach(self, sensors: "array[int]", readings: "array[int]", count: int) -> None:
        """In a search, first move the mean to where the readings agree, each counting about the
        same. Else the sharpest would take it straight back to their ghost."""
        cloud, models, expected, gaussian = (
            self._probes,
            self.sensors,
            self._expected,
            self.gaussian,
        )
        factor = gaussian[FACTOR:]
        for _ in range(_APPROACH_STEPS):
            self._place()
            for i in range(count):
                models.expect(sensors[i], expected)
                level = cloud.regress(expected)
                reading = models.align(sensors[i], readings[i], expected)
                noise = max(SIGMA, cloud.fitted_spread() >> 1, 2 * abs(reading - level) // _GATE)
                cloud.bend(reading, min(noise, _MOST_NOISE))
            cloud.carry(gaussian, self._states)
            self._keep_within_walls()
            gaussian[FACTOR:] = factor

    def _place(self) -> None:
        self._probes.place(self.gaussian)
        for model in self.sensors.models:  # not Sensors.prepare: only the fixed ones need a box
            model.prepare()

    def _screen(self, i: int, surprise: int) -> int:
        """1 if the reading is wild. The further out it is, the less it may move the belief."""
        halves = 0 if self._published else 2 * surprise // (SIGMA + self._probes.fitted_spread())
        self.widenings[i] = 1 if halves < _GATE else 2 * surprise // (_GATE * SIGMA)
        self.wild[i] = 1 if halves >= _WILD else 0
        return self.wild[i]

    def _keep_within_walls(self) -> None:
        if self.motion.walls:
            gaussian = self.gaussian
            left, right, bottom, top = self.motion.area
            gaussian[0] = max(left, min(gaussian[0], right))
            gaussian[1] = max(bottom, min(gaussian[1], top))

    def _spread(self) -> int:
        gaussian = self.gaussian
        return max(gaussian[FACTOR], abs(gaussian[FACTOR + 1]), gaussian[FACTOR + 2])

    def _widen(self) -> None:
        """Each such step makes the belief eight times wider, until it holds the target."""
        params, gaussian = self._params, self.gaussian
        self.times_lost += self._contradicted == _LOST_AFTER
        spread = max(self._spread(), params["wander"], params["stride"] >> 1)
        for _ in range(self._contradicted - 1):  # by the count: sharp readings narrow it again
            spread = min(8 * spread, self._side)
        if self.motion.walls and 4 * spread > self._side:
            self._start_anywhere()
            return
        gaussian[FACTOR] = gaussian[FACTOR + 2] = min(spread, self._side >> 1)
        gaussian[FACTOR + 1] = 0
        self._forget(2, params["start"], params["vague_spread"])

    def _start_anywhere(self) -> None:
        left, right, bottom, top = self.motion.area
        self._forget(0, self._params["start"], self._params["vague_spread"])
        self.gaussian[0], self.gaussian[1] = (left + right) >> 1, (bottom + top) >> 1

    def _forget(self, first_row: int, means: "list[int]", spreads: "list[int]") -> None:
        gaussian = self.gaussian
        for row in range(first_row, self._states):
            gaussian[row] = means[row]
            for column in range(row):
                gaussian[factor_index(row, column)] = 0
            gaussian[factor_index(row, row)] = max(spreads[row], 1)


def _columns(texts: "list[str]") -> "list[array[int]]":
    return [array("H", a2b_base64(text)) for text in texts]
