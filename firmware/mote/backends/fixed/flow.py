"""A cloud that the flow can move, in integers."""

from array import array

from mote.backends.fixed.cloud import Cloud
from mote.backends.fixed.kernels import flow
from mote.backends.fixed.kernels.root import square_root


class FlowCloud(Cloud):
    """`columns` are unit draws, in Q12 and offset by 2^15. Unless `random`, they are the noise."""

    def __init__(self, row_count: int, columns: "list[array[int]]", random: bool) -> None:
        super().__init__(len(columns[0]), row_count)
        self.column = 0  # the next one that `draw_noise` takes
        self._columns = columns
        self._us, self._vs = columns[0], columns[1]
        self._random = random
        self._work = array("i", flow.NEW_WORK)
        self._variance = 0
        self.normalize()  # the weights are equal, and stay so

    def draw_noise(self) -> None:
        if self._random:
            super().draw_noise()
        else:
            self.draws[:] = self._columns[self.column]
            self.column += 1

    def gather_headings(self, row: int) -> None:
        flow.gather_headings(self.count, self.state, row * self.count)

    def place(self, gaussian: "array[int]") -> None:
        """Put the particles where the Gaussian has its position."""
        flow.place(self.count, self.state, self._us, self._vs, gaussian, self._work)
        self.locate()

    def regress(self, expected: "array[int]") -> int:
        """Fit a plane to what the placed particles expect. Returns the mean of that."""
        self._variance = flow.regress(self.count, expected, self._us, self._vs, self._work)
        return self._work[flow.LEVEL]

    def fitted_spread(self) -> int:
        """The standard deviation of what was last fitted."""
        return square_root(self._variance) << self._work[flow.SCALE] >> 2

    def bend(self, reading: int, noise: int) -> None:
        """Add the last fit, with its reading, to this step of the flow."""
        flow.bend(self._work, reading, noise)

    def carry(self, gaussian: "array[int]", states: int) -> None:
        """End a step of the flow: move the Gaussian as its particles move."""
        flow.carry(gaussian, self._work, states)
