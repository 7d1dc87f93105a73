"""A particle filter's state, and the stages that the synchronized trackers share.

Two nodes that make the same calls with the same numbers hold the same particles.
"""

from micropython import const

from mote.backends import part
from mote.filter import levels_of, motion_of, sensors_of
from mote.filter.sensors import speak_against
from mote.units import new_gaussian

if False:  # types only
    from mote.config import Config

_LOST_AFTER = const(2)  # steps in a row whose readings no particle explains
_SEARCH_AFTER = const(3)  # steps in a row without a reading
_COUNT_LIMIT = const(15)


class Belief:
    kept = "cloud _contradicted _blind"

    def __init__(self, config: "Config", particles: int, least_stride_sd: int = 0) -> None:
        params = config["motion"]
        row_count = len(params["start"]) + (params["kind"] == "jump")  # whose last is its mode
        self.cloud = part(config["backend"], "cloud").Cloud(particles, row_count)
        self.motion = motion_of(config, self.cloud)
        self.sensors = sensors_of(config, self.cloud)
        self.levels = levels_of(config)
        self.gaussian = new_gaussian()  # the latest estimate
        self._published = config["published"]
        self._obstacles = None
        if "obstacles" in config:
            module = part(config["backend"], "obstacles")
            self._obstacles = module.Obstacles(self.cloud, config["obstacles"])
        self.stride_sd = max(params["wander"] + params["kick"], least_stride_sd)  # in a step
        root: float = particles**0.5
        self._side = int(root + 0.5)  # of a square grid of as many particles
        self._contradicted = 0
        self._blind = 0 if params["known_start"] else _SEARCH_AFTER
        self.cloud.seed(config["seed"])
        self.motion.start(params)
        self.estimate(2)

    @property
    def searching(self) -> bool:
        """Whether the mean says little about where to listen."""
        return self._blind >= _SEARCH_AFTER

    @property
    def streaks(self) -> int:
        """As one byte for other nodes: contradicted and blind steps in a row, four bits each."""
        return self._contradicted << 4 | self._blind

    def take_streaks(self, streaks: int) -> None:
        self._contradicted, self._blind = streaks >> 4, streaks & 15

    def predict(self) -> None:
        self.motion.step()
        self.sensors.prepare()

    def resume(self) -> None:
        """The particles are another target's."""
        self.sensors.prepare()

    def avoid_obstacles(self) -> None:
        """Call once in a step, along with the weighing."""
        if self._obstacles:
            self._obstacles.weigh()

    def estimate(self, states: int) -> None:
        """Turn what has been weighed into weights, and those into `gaussian`."""
        self.cloud.normalize()
        self.cloud.summarize(states, self.gaussian)

    def judge(self, heard: int, far: int) -> bool:
        """Note how many readings no particle explains. True if they are to be used anyway."""
        self._blind = 0 if heard else min(self._blind + 1, _COUNT_LIMIT)
        contradicted = speak_against(far, heard)
        if heard:
            self._contradicted = min(self._contradicted + 1, _COUNT_LIMIT) if contradicted else 0
        return contradicted or self._published

    def renew(self) -> None:
        """Resample, and spread out again as far as the last readings call for."""
        if self._blind:
            return
        self.cloud.resample()
        if self._published:
            return
        box = self.cloud.box
        width, depth = box[1] - box[0], box[3] - box[2]
        if self.levels.restarts():
            self.motion.start_anywhere()
        elif self._contradicted >= _LOST_AFTER:
            self._widen(max(width, depth, 4 * self.stride_sd))
        elif max(width, depth) > self.stride_sd * self._side:
            # Sharp readings leave few survivors of a wide cloud: fill the gaps between them.
            self.motion.scatter(width // (2 * self._side), depth // (2 * self._side))

    def _widen(self, spread: int) -> None:
        """Each such step makes the cloud about five times wider, until it holds the target."""
        motion, side = self.motion, self.motion.side
        if motion.walls and 4 * spread > side:
            motion.start_anywhere()
        else:
            motion.scatter(min(spread, side), min(spread, side))
            motion.forget_course()
