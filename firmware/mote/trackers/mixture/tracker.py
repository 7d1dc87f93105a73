"""The belief travels from node to node as a Gaussian mixture, and each node adds its readings.

This is one node's share of the mathematics (the mixture paper's sections III and IV).
mote.trackers.mixture.handover moves the belief.

A visit turns the received mixture into kernels, gives them Kalman steps on this node's readings and
the next node's, draws from them, and weights by likelihood × received mixture / kernels. In a
Kalman step, slopes are differences over ±1 sd, and a model's bend over that span adds to the noise.
"""

from micropython import const

from mote.backends import part
from mote.backends.sensor_row import CIRCLE, THRESHOLD
from mote.filter.belief import Belief
from mote.trackers.mixture.chain_rounds import ChainRounds
from mote.trackers.mixture.form import Mixture, raise_diagonal
from mote.trackers.mixture.proposal import Proposal
from mote.trackers.mixture.readings import Readings
from mote.units import BINARY_MARGIN, SIGMA, zeros

if False:  # types only
    from array import array

    from mote.config import Config
    from mote.exchanges.interface import Node

_K_MEANS_ROUNDS = const(5)
_MOST_READINGS = const(72)
_KALMAN_STEPS = const(4)  # per node's readings; the rest count in the weights alone
_LEVELLED = const(25)  # one proposed particle in so many has its weight cut down
_LEVELLED_AHEAD = const(5)  # the same, after looking ahead
_LEAST_WEIGHT = const(512)  # of a component, in 2^15
_PLAUSIBLE_MARGIN = 3 * SIGMA
_LEAST_LIMIT = 4 * SIGMA
_MOST_LIMIT = 64 * SIGMA


class MixtureTracker:
    kept = "belief belief.gaussian unseen"

    def __init__(self, config: "Config") -> None:
        self.belief = belief = Belief(config, config["particles"], config["motion"]["stride"] >> 1)
        self.mixture = Mixture(belief.motion.states, config["components"])
        sensor_count = len(config["sensors"])
        self.own = Readings(min(sensor_count, _MOST_READINGS), sensor_count)
        self.ahead = Readings(_KALMAN_STEPS, sensor_count)  # of the next node
        self.looks_ahead = config["proposal"] == 2
        self.aim = zeros("i", 2)  # where the next node should be
        self.heard = self.far = 0  # of this step's readings so far: all, and the unexplained
        self.unseen = 0  # steps since a node of the chain detected the target
        self._detects_above = config["detects_above"]
        self._search_radius = config["search_radius"]
        self._refines = config["proposal"] > 0
        self._published = config["published"]
        self._least_spread = config["least_spread"]
        self._proposal = Proposal(config, belief.cloud, self.mixture)
        self._clusters = part(config["backend"], "mixture").Clusters(
            belief.cloud, config["components"]
        )
        self._expected = belief.cloud.new_readings()
        self._usable = bytearray(len(self.own.values))
        self._usable_ahead = bytearray(_KALMAN_STEPS)
        self._first = self._proposing = self._weighed = self._fitted = False

    def detects(self) -> bool:
        """Proximity detection (section V): whether a reading shows the target to be near."""
        own, levels = self.own, self._detects_above
        for i in range(own.count):
            if not levels or own.values[i] > levels[own.sensors[i]]:
                return True
        return False

    def write_look_ahead(self, frame: bytearray, at: int) -> int:
        """The readings that go back to the node before. Returns their end."""
        return self.own.write(frame, at, _KALMAN_STEPS if self.looks_ahead else 0)

    def begin(self, first: bool) -> None:
        """Take up the belief, and set `aim`. The first node of a step has it as predicted
        particles, and the others as `mixture`."""
        self._proposing = self._weighed = False
        self.ahead.count = 0
        self._take_up(first)
        self._propose(first)
        if self._proposing and self.looks_ahead:
            # The paper's choice would need the next reading.
            self._proposal.sampler.centre(self.aim)
        else:
            self._weigh()
            self.aim[0], self.aim[1] = self.belief.gaussian[0], self.belief.gaussian[1]
        self._fitted = not first and not self.own.count  # with nothing to add, pass on what came

    def complete(self) -> None:
        """Look ahead by the next node's readings, weigh, and leave the result in `mixture`."""
        ahead, usable = self.ahead, self._usable_ahead
        if not self._weighed:
            if self._screen(ahead, usable):
                self._screen_widely(ahead, usable)
            for i in range(ahead.count):
                if (usable[i] or self._published) and self._steers(ahead.sensors[i]):
                    self._proposal.add(ahead.sensors[i], ahead.values[i])
        self._weigh()
        if not self._fitted:
            self._fitted = True
            self._fit()

    def conclude(self) -> None:
        """End the step: leave its estimate in belief.gaussian, and predict the next."""
        belief = self.belief
        self._weigh()
        if belief.motion.states > 2:
            belief.cloud.summarize(belief.motion.states, belief.gaussian)
        raise_diagonal(belief.gaussian, 2, self._least_spread)
        belief.judge(self.heard, self.far)
        belief.renew()
        belief.predict()

    def predict_from(self, gaussian: "array[int]", seed: int) -> None:
        """Rebuild the belief from an estimate, one step on."""
        belief = self.belief
        belief.cloud.seed(seed)
        belief.motion.draw(gaussian)
        belief.predict()

    def search_around(self, x: int, y: int) -> None:
        """Start again, knowing only that the target is near."""
        belief, radius = self.belief, self._search_radius
        belief.cloud.fill_evenly(0, x - radius, x + radius)
        belief.cloud.fill_evenly(1, y - radius, y + radius)
        belief.motion.forget_course()
        belief.motion.confine()
        belief.take_streaks(0)
        belief.sensors.prepare()

    def _take_up(self, first: bool) -> None:
        """Have particles of the belief as it came, and see which of our readings they explain."""
        own, self._first = self.own, first
        if first:
            self.heard, self.far, self.unseen = 0, 0, min(self.unseen + 1, 255)
        else:
            self._proposal.sampler.load()
            self._draw_received()
        far = self._screen(own, self._usable)
        if far and not first:
            far = self._screen_widely(own, self._usable)
            self._draw_received()
        sensors = self.belief.sensors
        if sensors.shadows:
            for i in range(own.count):
                if 0 < sensors.table[own.sensors[i]][THRESHOLD] < own.values[i]:
                    sensors.shadows.note(own.sensors[i], True, not self._usable[i])
            far = sensors.shadows.conclude(own.count, far)
        self.heard, self.far = min(self.heard + own.count, 255), min(self.far + far, 255)
        if self.detects():
            self.unseen = 0

    def _propose(self, first: bool) -> None:
        """Equation 8: steer the proposal by our first few readings."""
        own, steps = self.own, 0
        contradicted = self.belief.streaks >> 4 > 0  # the last step's readings contradicted it
        for i in range(own.count):
            self._usable[i] |= self._published or contradicted
            if self._usable[i] and steps < _KALMAN_STEPS and self._steers(own.sensors[i]):
                if not steps:
                    self._start_proposal(first)
                self._proposal.add(own.sensors[i], own.values[i])
                steps += 1

    def _steers(self, sensor: int) -> bool:
        return self._refines and self._proposal.has_slope(sensor)

    def _start_proposal(self, first: bool) -> None:
        if first:
            self.belief.cloud.normalize()
            self._fit()
            self._proposal.sampler.load()
        self._proposal.start()
        self._proposing = True

    def _draw_received(self) -> None:
        self._proposal.sampler.draw_received()
        self.belief.motion.confine()
        self.belief.sensors.prepare()

    def _screen(self, readings: Readings, plausible: bytearray) -> int:
        """Mark the readings that are among those that the particles expect. Counts the rest."""
        sensors, span, far = self.belief.sensors, self.belief.cloud.span, 0
        for i in range(readings.count):
            sensor = readings.sensors[i]
            reading = self._expect(sensor, readings.values[i])
            margin = BINARY_MARGIN if sensors.table[sensor][THRESHOLD] else _PLAUSIBLE_MARGIN
            plausible[i] = span[0] - margin <= reading <= span[1] + margin
            far += 1 - plausible[i]
        return far

    def _screen_widely(self, readings: Readings, plausible: bytearray) -> int:
        """The mixture may be at fault, having settled on the wrong mode. So a reading is wild only
        if a step's motion cannot explain it either. This uses up the particles."""
        belief = self.belief
        belief.motion.scatter(belief.stride_sd, belief.stride_sd)
        belief.motion.confine()
        belief.sensors.prepare()
        return self._screen(readings, plausible)

    def _expect(self, sensor: int, reading: int) -> int:
        self.belief.sensors.expect_and_measure(sensor, self._expected)
        return self.belief.sensors.align(sensor, reading, self._expected)

    def _weigh(self) -> None:
        """Equation 7, once per visit. Leaves the position's estimate in belief.gaussian."""
        if self._weighed:
            return
        belief, own = self.belief, self.own
        self._weighed = True
        if self._proposing:
            self._proposal.sampler.draw_proposed(self._expected)
            belief.motion.confine()
            belief.sensors.prepare()
        for i in range(own.count):
            if self._usable[i]:
                self._weigh_reading(own.sensors[i], own.values[i])
        if self._first:
            belief.avoid_obstacles()
        if self._proposing and not self._published:
            # A stray particle where the proposal is thin would take all the weight, and with it
            # the mode that the next reading is about to confirm.
            one_in = _LEVELLED_AHEAD if self.ahead.count else _LEVELLED
            self._clusters.level(max(belief.cloud.count // one_in, 1))
        belief.estimate(2)

    def _weigh_reading(self, sensor: int, reading: int) -> None:
        cloud, row = self.belief.cloud, self.belief.sensors.table[sensor]
        reading, threshold = self._expect(sensor, reading), row[THRESHOLD]
        if threshold:
            self.belief.sensors.weigh_bit(sensor, reading > threshold, self._expected)
        else:
            # One wild reading must not outvote the rest, but a sparse cloud needs a wide funnel.
            limit = max(_LEAST_LIMIT, min((cloud.span[1] - cloud.span[0]) >> 2, _MOST_LIMIT))
            limit = _MOST_LIMIT if self._published else limit
            cloud.weigh_reading(self._expected, reading, row[CIRCLE], limit)

    def _fit(self) -> None:
        """Section III-A: one component for each cluster of the weighted particles."""
        mixture = self.mixture
        self._clusters.split(_K_MEANS_ROUNDS)
        mixture.count = 0
        for cluster in range(len(mixture.weights)):
            gaussian = mixture.gaussians[mixture.count]
            share = self._clusters.summarize(cluster, mixture.states, gaussian)
            if share >= 0:
                raise_diagonal(gaussian, 2, self._least_spread)
                mixture.weights[mixture.count] = share
                mixture.count += 1
        mixture.balance(1 if self._published else _LEAST_WEIGHT)


def build(config: "Config", node: "Node") -> ChainRounds:
    return ChainRounds(config, node, MixtureTracker(config))
