"""How the target moves, and where it may be at first. For any backend."""

from mote.units import factor_index

if False:  # types only
    from array import array

    from mote.backends.interface import Cloud
    from mote.config import Config, MotionParams


class Motion:
    """A random walk, whose only states are x and y."""

    def __init__(self, config: "Config", cloud: "Cloud") -> None:
        self._cloud, params = cloud, config["motion"]
        self.states = len(params["start"])
        self.area = left, right, bottom, top = params["area"]
        self.side = max(right - left, top - bottom)  # the longer one
        self.walls = params["walls"]
        self._stride_sd = params["wander"]

    def start(self, params: "MotionParams") -> None:
        """Spread the particles as they are before the first reading."""
        self._draw_rows(0, params["start"], params["start_spread"])
        if not params["known_start"]:
            self.start_anywhere()
        self.confine()

    def start_anywhere(self) -> None:
        left, right, bottom, top = self.area
        self._cloud.fill_evenly(0, left, right)
        self._cloud.fill_evenly(1, bottom, top)
        self.forget_course()

    def forget_course(self) -> None:
        """Draw everything but the position afresh."""

    def draw(self, gaussian: "array[int]") -> None:
        cloud, states = self._cloud, self.states
        for row in range(cloud.row_count):
            cloud.fill(row, gaussian[row] if row < states else 0)
        for column in range(states):
            cloud.draw_noise()
            at = factor_index(column, column)
            for row in range(column, states):
                cloud.add_noise(row, gaussian[at])
                at += row + 1
        self.confine()

    def step(self) -> None:
        self.scatter(self._stride_sd, self._stride_sd)
        self.confine()

    def scatter(self, x_spread: int, y_spread: int) -> None:
        if x_spread:
            self._shake(0, x_spread)
        if y_spread:
            self._shake(1, y_spread)

    def confine(self) -> None:
        if self.walls:
            self._cloud.reflect(0, self.area[0], self.area[1], 0, 0)
            self._cloud.reflect(1, self.area[2], self.area[3], 0, 0)

    def _shake(self, row: int, spread: int) -> None:
        self._cloud.draw_noise()
        self._cloud.add_noise(row, spread)

    def _draw_rows(self, first: int, means: "list[int]", spreads: "list[int]") -> None:
        for row in range(first, self._cloud.row_count):
            self._cloud.fill(row, means[row] if row < self.states else 0)
            if row < self.states:
                self._shake(row, spreads[row])
