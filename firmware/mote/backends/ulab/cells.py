"""Weighing by a reading that is known only to lie between two edges."""

from ulab import numpy as np
from ulab import scipy

from mote.backends.ulab.arrays import difference, scalar, wrap
from mote.backends.ulab.cloud import ERF_SCALE

if False:  # types only
    from mote.backends.ulab.cloud import Cloud

_CELL_FLOOR = 2**-11  # the chance that a reading has nothing to do with the target


def weigh_cell(cloud: "Cloud", expected: "np.ndarray", low: int, high: int, circle: int) -> None:
    cloud.cost -= log_chances(expected, low, high, circle, cloud.scratch)


def log_chances(
    expected: "np.ndarray", low: int, high: int, circle: int, both: "np.ndarray"
) -> "np.ndarray":
    """Of the cell, for each expected reading. `both` is two rows to work in, and to return one."""
    chance, lower = both[0], both[1]
    difference(lower, expected, low)
    if circle:
        wrap(lower, (high - low - circle) / 2, circle, chance)
        difference(chance, lower, high - low)
    else:  # not by way of `lower`: an unbounded cell would cost the other edge its digits
        difference(chance, expected, high)
    both *= scalar(ERF_SCALE)
    scipy.special.erf(both, out=both)
    chance -= lower
    chance *= scalar(-0.5)
    chance += scalar(_CELL_FLOOR)
    np.log(chance, out=chance)
    return chance
