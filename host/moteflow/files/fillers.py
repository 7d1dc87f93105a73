"""Finds a number that a logger writes for "not heard", such as -100 dBm."""

import numpy as np

from moteflow.records import Ints
from moteflow.site.sensing import Floats

_LEAST_COUNT, _LEAST_SHARE, _LEAST_DISTINCT = 5, 0.005, 5
_CANDIDATES = 3


def filler_in(values: Floats, sensor: Ints) -> tuple[float, int] | None:
    """Real readings thin out towards their ends, and a sensor comes to them by degrees. A filler
    is a spike at one end or beyond it, to which the readings jump."""
    order = np.argsort(sensor, kind="stable")
    values, is_same_sensor = values[order], np.diff(sensor[order]) == 0
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= _LEAST_DISTINCT:
        return None
    for at in [*np.argsort(-counts, kind="stable")[:_CANDIDATES], 0, -1]:
        value, count = float(distinct[at]), int(counts[at])
        rest = values[values != value]
        low, high = np.percentile(rest, [1, 99])
        near = max((high - low) / 10, 2 * float(np.median(np.diff(distinct))))
        least = max(_LEAST_COUNT, _LEAST_SHARE * len(values), 2 * np.sum(abs(rest - value) <= near))
        jumps = np.abs(np.diff(values))[np.diff(values == value) & is_same_sensor]
        by_degrees = np.sum(jumps <= near) > len(jumps) / 2
        if count >= least and not low < value < high and not by_degrees:
            return value, count
    return None
