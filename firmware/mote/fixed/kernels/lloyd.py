"""Lloyd-Max training on a 64-bin histogram of the readings that the particles predict.

Readings are in 1/256 sd, in [2^11, 2^26]. Bins are 2^shift wide, with shift in 6 to 21.
`work` has WORK_WORDS words: a density, two running sums, and the edges being trained.
"""

import micropython
from micropython import const

if False:  # types only
    from viper_types import ptr16, ptr32

_MASS = const(65)
_MOMENT = const(130)
_EDGES = const(195)
WORK_WORDS = const(228)


@micropython.viper
def histogram(count: int, expected: ptr32, work: ptr32, low: int, shift: int):
    """Count the particles per bin, in units that sum to at most 2^15."""
    i = 0
    while i < _MOMENT:
        work[i] = 0
        i += 1
    share = 32768 // count
    while count:
        count -= 1
        work[_MASS + ((expected[count] - low) >> shift)] += share


@micropython.viper
def add_noise(work: ptr32, shift: int, phi: ptr16):
    """Blur the counts by the sensor's noise, into a density that sums to at most 2^29."""
    width = (1 << shift) >> 3 if shift < 11 else 256  # in steps of the Φ table
    gap = 0
    edge = 128 - (width >> 1)
    while edge < 240:  # out to 3.5 sd
        tap = (phi[edge + width if edge + width < 256 else 256] - phi[edge]) >> 2
        source = gap
        while source < 64 - gap:
            moved = work[_MASS + source]
            if moved:
                moved *= tap
                work[source + gap] += moved
                if gap:
                    work[source - gap] += moved
            source += 1
        gap += 1
        edge += width


@micropython.viper
def first_edges(work: ptr32, cells: int):
    """Space the edges by the cube root of the density, which is optimal for many cells.

    Edges are in 1/32 bin. The density is left scaled to sum to at most 2^16.
    """
    root = 0
    total = 0
    i = 0
    while i < 64:
        density = work[i] >> 10
        work[i] = density >> 3
        while root * root * root < density:
            root += 1
        while root * root * root > density:
            root -= 1
        work[_MASS + i] = root
        total += root
        i += 1
    i = 0
    passed = 0
    cell = 1
    while cell < cells:
        wanted = (total * cell * 32) // cells
        while passed + work[_MASS + i] * 32 <= wanted:
            passed += work[_MASS + i] * 32
            i += 1
        work[_EDGES + cell] = i * 32 + (wanted - passed) // work[_MASS + i]
        cell += 1
    work[_EDGES] = 0
    work[_EDGES + cells] = 2048


@micropython.viper
def refine(work: ptr32, book: ptr32, cells: int, rounds: int, low: int, shift: int):
    """Run Lloyd's iteration for 2 to 32 cells.

    book[1:cells] gets the edges, as multiples of 8, and book[cells + 1:] the codewords.
    """
    mass = 0
    moment = 0  # about bin 0, in 1/64 bin
    i = 0
    while i <= 64:
        work[_MASS + i] = mass
        work[_MOMENT + i] = moment
        mass += work[i]
        moment += work[i] * (i * 64 + 32)
        i += 1
    while rounds:
        rounds -= 1
        mass = 0
        moment = 0
        lower = 0
        previous = 0
        cell = 0
        while cell < cells:
            upper = work[_EDGES + cell + 1]
            i = upper >> 5
            part = (work[i] * (upper & 31)) >> 5
            next_mass = work[_MASS + i] + part
            next_moment = work[_MOMENT + i] + part * (i * 64 + (upper & 31))
            centre = lower + upper
            if next_mass > mass:
                centre = (next_moment - moment) // (next_mass - mass)
                if centre < lower + lower:
                    centre = lower + lower
                elif centre > upper + upper:
                    centre = upper + upper
            book[cells + 1 + cell] = low + (centre << (shift - 6))
            if cell:
                i = (previous + centre + 2) >> 2
                work[_EDGES + cell] = i
                book[cell] = (low + (i << (shift - 5)) + 4) & -8
            previous = centre
            lower = upper
            mass = next_mass
            moment = next_moment
            cell += 1


@micropython.viper
def find_cell(book: ptr32, cells: int, reading: int) -> int:
    cell = 1
    while cell < cells and reading >= book[cell]:
        cell += 1
    return cell - 1
