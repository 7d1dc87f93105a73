"""Lloyd-Max codebooks from a histogram of up to 64 bins."""

from math import erf, sqrt

from mote.units import SIGMA
from motesim.bench.floats.cloud import Cloud

if False:  # types only
    from array import array

_BINS = 64
_FLOOR = 2**-11


class Quantizer:
    has_table = False  # it would save nothing here

    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud

    def encode(self, book: "array[int]", cells: int, reading: int) -> int:
        cell = 1
        while cell < cells and reading >= book[cell]:
            cell += 1
        return cell - 1

    def weigh_quickly(self, *_: object) -> int:
        return 0

    def weigh(self, expected: "list[float]", low: int, high: int, circle: int) -> None:
        scale = 1 / (SIGMA * sqrt(2))
        self._cloud.likelihood = [
            before * (0.5 * (erf((high - e) * scale) - erf((low - e) * scale)) + _FLOOR)
            for before, e in zip(self._cloud.likelihood, expected)
        ]

    def train(self, expected: "list[float]", book: "array[int]", cells: int) -> None:
        least, greatest = self._cloud.span
        low, high, width = least - 4 * SIGMA, greatest + 4 * SIGMA, SIGMA // 2
        while high - low >= _BINS * width:
            width *= 2
        counts = [0] * ((high - low) // width + 1)
        stride = max(len(expected) // 128, 1) if greatest - least < 8 * SIGMA else 1
        for i in range(0, len(expected), stride):
            counts[int((expected[i] - low) / width)] += 1
        density = _blurred(counts, width / SIGMA)
        edges = _first_edges(density[:-1], cells)
        mass, moment = [0.0], [0.0]
        for i in range(len(counts)):
            mass.append(mass[i] + density[i])
            moment.append(moment[i] + density[i] * (i + 0.5))
        for _ in range(1 + 8 // cells):
            centres = _centres(edges, density, mass, moment)
            edges[1:cells] = [(a + b) / 2 for a, b in zip(centres, centres[1:])]
        for cell in range(cells):
            book[cell] = int(low + edges[cell] * width)
            book[cells + 1 + cell] = int(low + centres[cell] * width)


def _blurred(counts: list, width_sd: float) -> list:
    reach, scale = int(3.5 / width_sd + 0.5), width_sd / sqrt(2)
    taps = [erf((gap + 0.5) * scale) - erf((gap - 0.5) * scale) for gap in range(-reach, reach + 1)]
    density = [0.0] * (len(counts) + 2 * reach + 1)
    for source, count in enumerate(counts):
        if count:
            for tap in taps:
                density[source] += count * tap
                source += 1
    return density[reach : reach + len(counts) + 1]


def _first_edges(density: list, cells: int) -> list:
    roots = [value ** (1 / 3) for value in density]
    edges, passed, i, share = [0.0], 0.0, 0, sum(roots) / cells
    for cell in range(1, cells):
        while passed + roots[i] <= share * cell:
            passed += roots[i]
            i += 1
        edges.append(i + (share * cell - passed) / roots[i])
    return edges + [len(density)]


def _centres(edges: list, density: list, mass: list, moment: list) -> list:
    centres, lower, mass_below, moment_below = [], 0.0, 0.0, 0.0
    for upper in edges[1:]:
        i = int(upper)
        part = density[i] * (upper - i)
        inside = mass[i] + part - mass_below
        about = moment[i] + part * (i + upper) / 2 - moment_below
        centres.append(about / inside if inside > 1e-9 else (lower + upper) / 2)
        lower, mass_below, moment_below = upper, mass_below + inside, moment_below + about
    return centres
