"""The distributed filter with a parametric likelihood (Coates, section 3.2 and figure 1).

All A nodes hold the same particles. Each fits a model to its own readings' likelihood over them,
and multiplies it by the models that it received: a product of such models is one too. The keeper's
model comes back in the commit, and all weight by it.

1. Predict the particles.                              Belief.predict, prepare
2. Weigh them by this node's readings.                 take_reading
3. Fit a model to that, and pass on the product.       fit, write
4. Weigh by the global model, estimate and resample.   weigh, then Belief

The frames are those of commit rounds, with a share in place of the indices: its mask and, unless
that is empty, its value. Before it, a REPORT has the parent, and a COMMIT any levels.
"""

from micropython import const

from mote.backends import part
from mote.backends.sensor_row import CIRCLE, THRESHOLD
from mote.exchanges.uplink import Uplink
from mote.filter import roster_of
from mote.filter.belief import Belief
from mote.trackers.parametric.model import MODEL_BYTES, TERMS, add_model, get_bowl, put_model
from mote.trackers.parametric.routed import RoutedRounds
from mote.units import FAR_MARGIN, SIGMA, zeros

if False:  # types only
    from mote.config import Config
    from mote.exchanges.interface import Node

# A share's value is a model, then how many readings are in it, and how many of those are far.
_HEARD = const(6)
_FAR = const(7)
_VALUE_BYTES = MODEL_BYTES + 2

# A reading is left out if it lies this, and a quarter of their span, beyond the expected ones.
_WILD_MARGIN = 5 * SIGMA
# A quadratic cannot follow a likelihood that is much sharper than the cloud is wide.
_TYPICAL_MISS = 4 * SIGMA
# The fit follows the likely particles, but never so few that they cannot fix five coefficients.
_FOCUS = const(12 * 256)
_SHARPEST_EXPONENT = const(14)


class Parametric:
    kept = "belief roster _trusts_wild"

    def __init__(self, config: "Config", node: "Node") -> None:
        self.belief = Belief(config, config["particles"])
        self.roster = roster_of(config)
        self.uplink = Uplink(config, node, _VALUE_BYTES, config["timeline"]["gather_ms"])
        self._own_mask = 1 << node.id
        self._quadratic = part(config["backend"], "quadratic").Quadratic(self.belief.cloud)
        self._expected = self.belief.cloud.new_readings()
        self._taken = bytearray(len(self.roster.sensors))
        self._model = zeros("i", TERMS)
        self._value = bytearray(_VALUE_BYTES)
        self._heard = self._far = 0
        self._contributed = self._adopted = self._decided = False
        self._trusts_wild = config["published"]

    def prepare(self) -> None:
        self._quadratic.whiten()

    def clear(self) -> None:
        self._quadratic.forget()
        for slot in range(len(self._taken)):
            self._taken[slot] = 0
        self._heard = self._far = 0
        self._contributed = self._adopted = self._decided = False
        self.belief.levels.clear()

    def take_reading(self, sensor: int, reading: int, ours: bool) -> None:
        """A reading must go into one model only: its parent's. The levels take any."""
        self.belief.levels.hear(sensor, reading)
        if ours:
            self.add_reading(sensor, reading)

    def add_reading(self, sensor: int, reading: int) -> None:
        """Add it to this node's own likelihood."""
        slot = self.roster.slot_of(sensor)
        if slot < 0 or self._taken[slot] or self._contributed:
            return
        self._taken[slot] = 1
        self._heard += 1
        cloud, sensors, expected = self.belief.cloud, self.belief.sensors, self._expected
        sensors.expect_and_measure(sensor, expected)
        threshold = sensors.table[sensor][THRESHOLD]
        if threshold and sensors.shadows:
            bit = reading >= threshold
            self._far += sensors.shadows.note(sensor, bit, sensors.weigh_bit(sensor, bit, expected))
            return
        reading = sensors.align(sensor, reading, expected)
        beyond = max(cloud.span[0] - reading, reading - cloud.span[1])
        self._far += beyond > FAR_MARGIN
        if beyond <= _WILD_MARGIN + (cloud.span[1] - cloud.span[0] >> 2) or self._trusts_wild:
            circle = sensors.table[sensor][CIRCLE]
            self._quadratic.weigh_tempered(expected, reading, circle, _TYPICAL_MISS)

    def contribute(self) -> None:
        """Add the model of our own readings to the uplink. Later ones are left out."""
        if self._heard and not self._contributed:
            self.fit()
        self._contributed = True

    def fit(self) -> None:
        self._quadratic.fit(self._model, _FOCUS)
        if self.belief.sensors.shadows:
            self._far = self.belief.sensors.shadows.conclude(self._heard, self._far)
        self._put_value(self._heard, self._far)
        self.uplink.shares.offer(self._own_mask, self._value, 0)

    def decide(self) -> None:
        """The keeper's levels go out with the commit. If one jumped, the models are void."""
        self._multiply()
        self._decided = True
        if self.belief.levels.update(self.belief.cloud.box):
            for i in range(_VALUE_BYTES):
                self._value[i] *= i == _HEARD

    def write(self, frame: bytearray, at: int) -> int:
        """The product of all the models that we hold. Returns the end."""
        if self._decided:
            at = self.belief.levels.write(frame, at)
        else:
            self._multiply()
        at = self.uplink.shares.write_mask(frame, at)
        if not self.uplink.shares.count:
            return at
        frame[at : at + _VALUE_BYTES] = self._value
        return at + _VALUE_BYTES

    def merge(self, frame: bytearray, at: int, end: int) -> bool:
        return self.uplink.take(frame, at, end)

    def adopt(self, frame: bytearray, at: int, end: int) -> int:
        """Take the global model from a commit. Returns -1 if it is malformed."""
        mask = self.uplink.shares.read_mask(frame, at + self.belief.levels.size_bytes, end)
        if mask < 0:
            return -1
        self.belief.levels.read(frame, at)
        self.uplink.settle(mask)
        for i in range(_VALUE_BYTES):
            self._value[i] = frame[end - _VALUE_BYTES + i] if mask else 0
        self._contributed = self._adopted = True
        return 0

    def weigh(self) -> int:
        """Weight the particles by the global model. Returns how many sensors were heard."""
        if not (self._adopted or self._decided):
            self._multiply()
        value = self._value
        # A node cannot know in time whether the others' readings are wild too, so the verdict
        # on this step holds for the next.
        self._trusts_wild = self.belief.judge(value[_HEARD], value[_FAR])
        exponent = get_bowl(value, 0, self._model)
        self._quadratic.weigh_model(self._model, min(exponent, _SHARPEST_EXPONENT))
        self.belief.avoid_obstacles()
        return value[_HEARD]

    def _multiply(self) -> None:
        self.contribute()
        shares = self.uplink.shares
        heard = far = 0
        for term in range(TERMS):
            self._model[term] = 0
        for at in range(0, shares.count * _VALUE_BYTES, _VALUE_BYTES):
            add_model(shares.values, at, self._model)
            heard += shares.values[at + _HEARD]
            far += shares.values[at + _FAR]
        self._put_value(heard, far)

    def _put_value(self, heard: int, far: int) -> None:
        put_model(self._value, 0, self._model)
        self._value[_HEARD] = min(heard, 255)
        self._value[_FAR] = min(far * 255 // max(heard, 255), 255)


def build(config: "Config", node: "Node") -> RoutedRounds:
    return RoutedRounds(config, node, Parametric(config, node))
