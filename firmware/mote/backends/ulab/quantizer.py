"""Lloyd-Max codebooks, trained on a histogram of the readings that the particles predict.

Places are counted in bins from the histogram's start, which keeps their squares within float32.
"""

from micropython import const
from ulab import numpy as np
from ulab import scipy

from mote.backends.ulab.arrays import accumulate, difference, scalar
from mote.backends.ulab.cells import log_chances, weigh_cell
from mote.backends.ulab.cloud import ERF_SCALE
from mote.units import SIGMA

if False:  # types only
    from array import array

    from mote.backends.ulab.cloud import Cloud

_MOST_BINS = const(64)  # before the noise widens the histogram
_NARROWEST_BIN = const(128)  # half the noise; wider ones are 2, 4, 8, ... times that
_TABLE_STEP = const(64)  # in reading units: rounding to it adds 0.3% to the noise
_TABLE_ENTRIES = const(256)
_LEAST_MASS = 1e-6  # of a cell, so that an empty one can be divided by


class Quantizer:
    has_table = True

    def __init__(self, cloud: "Cloud") -> None:
        self._cloud = cloud
        self._blurs = [_blur(_NARROWEST_BIN << doublings) for doublings in range(5)]
        self._grid = np.arange(_MOST_BINS + len(self._blurs[0]), dtype=np.uint16)
        self._squares = self._grid * self._grid
        self._between = self._grid - 0.5

    def weigh(self, expected: "np.ndarray", low: int, high: int, circle: int) -> None:
        weigh_cell(self._cloud, expected, low, high, circle)

    def keep(self, expected: "np.ndarray", entries: bytearray) -> None:
        """Each particle's entry in a table of costs, if the readings span few enough."""
        steps, (least, greatest) = self._cloud.spare, self._cloud.span
        if (greatest - least) // _TABLE_STEP + 2 <= _TABLE_ENTRIES:
            difference(steps, expected, least)
            steps /= scalar(_TABLE_STEP)
            entries[:] = np.array(steps, dtype=np.uint8).tobytes()  # which rounds

    def weigh_quickly(
        self, expected: "np.ndarray", entries: bytearray, low: int, high: int, circle: int,
        least: int, greatest: int,
    ) -> int:  # fmt: skip
        cloud, size = self._cloud, (greatest - least) // _TABLE_STEP + 2
        if not entries or size > _TABLE_ENTRIES:
            return 0
        readings = np.arange(size) * scalar(_TABLE_STEP)
        table = log_chances(readings, low - least, high - least, circle, np.zeros((2, size)))
        cloud.cost -= np.take(table, entries, out=cloud.spare)
        return 1

    def encode(self, book: "array[int]", cells: int, reading: int) -> int:
        cell = cells - 1
        while cell and reading < book[cell]:
            cell -= 1
        return cell

    def train(self, expected: "np.ndarray", book: "array[int]", cells: int) -> None:
        """Put the edges in book[1:cells] and the codewords in book[cells + 1:].

        The cloud must have measured `expected` last.
        """
        least, greatest = self._cloud.span
        bin_width, doublings = _NARROWEST_BIN, 0
        while (greatest - least) // bin_width + 2 > _MOST_BINS:
            bin_width, doublings = 2 * bin_width, doublings + 1
        counts = self._histogram(expected, least, bin_width, (greatest - least) // bin_width + 2)
        blur = self._blurs[min(doublings, 4)]
        codewords = self._lloyd(np.convolve(counts, blur), cells)
        codewords *= scalar(bin_width)
        start, at = least - (len(blur) - 1) * bin_width // 2, cells + 1
        for codeword in codewords:
            book[at] = start + round(codeword)
            if at > cells + 1:
                book[at - cells - 1] = (book[at - 1] + book[at]) >> 1
            at += 1

    def _histogram(self, expected: "np.ndarray", least: int, width: int, bins: int) -> "np.ndarray":
        """From how many particles sort below each boundary. `least` is the first bin's middle."""
        cloud, places = self._cloud, self._cloud.spare
        difference(places, expected, least)
        places /= scalar(width)
        places.sort()
        below = np.interp(self._between[: bins + 1], places, cloud.ranks, right=cloud.count)
        return np.diff(np.ceil(below, out=below))

    def _lloyd(self, density: "np.ndarray", cells: int) -> "np.ndarray":
        """The codewords. density[i] is that of the bin that ends at place i. Spoils it."""
        places, squares = self._grid[: len(density)], self._squares[: len(density)]
        # The first edges are spaced by its cube root, which for many cells is nearly best.
        roots, mass, moment = density ** (1 / 3), density, density * self._between[: len(density)]
        for values in (roots, mass, moment):
            accumulate(values)
        edges = np.interp(self._grid[: cells + 1] * scalar(np.max(roots) / cells), roots, places)
        for rounds_left in range(8 // cells, -1, -1):
            # Within a bin, the mass is linear in the place, and the moment in its square.
            masses = np.diff(np.interp(edges, places, mass))
            masses += scalar(_LEAST_MASS)
            codewords = np.diff(np.interp(edges * edges, squares, moment))
            codewords /= masses
            codewords = np.minimum(np.maximum(codewords, edges[:-1]), edges[1:])  # rounding
            if rounds_left:
                edges[1:cells] = (codewords[:-1] + codewords[1:]) * scalar(0.5)
        return codewords


def _blur(bin_width: int) -> "np.ndarray":
    """In proportion to the chances that noise moves a reading by so many bins, out to 3.5 sd.
    A 0 comes first, for running sums to start from."""
    reach = (7 * SIGMA + bin_width - 1) // (2 * bin_width)
    boundaries = (np.arange(2 * reach + 2) - (reach + 0.5)) * (bin_width * ERF_SCALE)
    return np.concatenate((np.zeros(1), np.diff(scipy.special.erf(boundaries))))
