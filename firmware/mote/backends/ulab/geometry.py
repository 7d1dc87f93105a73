"""What the sensor models share."""

from ulab import numpy as np

from mote.backends.ulab.arrays import scalar

if False:  # types only
    from mote.backends.ulab.cloud import Cloud


def squared_distances(cloud: "Cloud", x: int, y: int, height: int, least: int) -> "np.ndarray":
    """From a sensor to each particle, in cloud.spare. `least` is the smallest's log2, in Q16."""
    offsets, squares = cloud.offsets_from(x, y), cloud.spare
    offsets *= offsets
    squares += cloud.draws
    if height:
        squares += scalar(height**2.0)
    nearest = 2 ** (least / 65536)
    if np.min(squares) < nearest:
        squares[squares < scalar(nearest)] = nearest
    return squares
