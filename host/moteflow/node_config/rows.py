"""Names for the places in a config's rows. node.json holds each as a plain list, in this order.

Places and lengths are in state units, and readings in reading units: see mote.units.
"""

from typing import Any, NamedTuple


class SensorRow(NamedTuple):
    model: int  # an index into the config's "laws"
    node: int
    x: int
    y: int
    circle: int
    threshold: int
    params: list[Any]  # its model's own


class PowerParams(NamedTuple):
    height: int
    least: int
    offset: int
    log_gain: int  # log2, in Q16
    power: int  # of the distance


class MapAxis(NamedTuple):
    """A place lies (((place - low) >> shift) * gain) >> 15 along the map, in 1/128 of a cell."""

    low: int
    shift: int
    gain: int
    points: int


class Quota(NamedTuple):
    """Of the sensors of one kind."""

    start: int
    end: int
    awake: int


class Area(NamedTuple):
    left: int
    right: int
    bottom: int
    top: int
