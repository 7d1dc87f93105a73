"""Lloyd-Max codebooks in integers."""

from mote.fixed.kernels import lloyd
from mote.fixed.tables.phi import PHI
from mote.units import SIGMA, zeros

if False:  # types only
    from array import array

    from mote.fixed.cloud import Cloud

_LLOYD_ROUNDS = 3


class Quantizer:
    def __init__(self, cloud: "Cloud") -> None:
        self._cloud = cloud
        self._work = zeros("i", lloyd.WORK_WORDS)

    def train(self, expected: "array[int]", book: "array[int]", cells: int) -> None:
        """Put the edges in book[1:cells] and the codewords in book[cells + 1:].

        The cloud must have measured `expected` last.
        """
        span, work = self._cloud.span, self._work
        low = span[0] - 4 * SIGMA
        width = span[1] + 4 * SIGMA - low
        shift = 6
        while width >> shift >= 64:
            shift += 1
        lloyd.histogram(self._cloud.count, expected, work, low, shift)
        lloyd.add_noise(work, shift, PHI)
        lloyd.first_edges(work, cells)
        lloyd.refine(work, book, cells, _LLOYD_ROUNDS, low, shift)

    def encode(self, book: "array[int]", cells: int, reading: int) -> int:
        return lloyd.find_cell(book, cells, reading)
