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
    params: list[Any]  # one of the five below


class RssiTerms(NamedTuple):
    height: int  # of the sensor above the target
    least: int  # log2 of the least distance², in Q16
    level: int  # the reading at a distance of one unit
    slope: int  # the loss per log2(distance²) in Q10, times 2^slope_shift
    slope_shift: int
    map_step: int  # the reading that one count of the map stands for
    grid: str  # base64 of a byte per point, offset by 128; empty without a map


class PowerTerms(NamedTuple):
    height: int
    least: int
    offset: int
    log_gain: int  # log2, in Q16
    power: int  # of the distance


class LampTerms(NamedTuple):
    height: int
    least: int
    offset: int
    log_gain: int
    exponent: int  # in Q10
    knee: int  # the light that doubles the noise, or 0 if none does


class BearingTerms(NamedTuple):
    circle: int


class ShadowTerms(NamedTuple):
    shaded: int  # the reading in shadow
    sides: list[list[int]]  # a, b and c of each line, for places cut down by 7 bits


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


class ReadingRounds(NamedTuple):
    """After how many rounds svm's keeper settles the readings, nodes ask for them, and give up."""

    settle: int
    ask: int
    give_up: int
