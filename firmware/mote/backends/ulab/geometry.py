"""What the sensor models share."""

from ulab import numpy as np

from mote.backends.ulab.arrays import clamp

if False:  # types only
    from mote.backends.ulab.cloud import Cloud

_BEYOND_ANY_SQUARE = 1e15


def squared_distances(
    cloud: "Cloud", x: int, y: int, height: int, least: int, out: "np.ndarray"
) -> None:
    """From a sensor to each particle. `least` is the log2, in Q16, of the smallest result."""
    up = cloud.spare
    out[:] = cloud.rows[0]
    out -= x
    out *= out
    up[:] = cloud.rows[1]
    up -= y
    up *= up
    out += up
    out += float(height) * height
    clamp(out, 2 ** (least / 65536), _BEYOND_ANY_SQUARE)
