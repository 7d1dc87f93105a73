"""Boils a survey down to one mean per sensor and place.

Readings at one place share their fading, so two hundred of them are not two hundred facts about
the room. Places are the unit of fitting and of cross-validation, in a walk as at fixed points.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moteflow.records import Ints, Survey
from moteflow.site import Sensor, Site
from moteflow.site.sensing import Floats

FEW_PLACES = 8  # with fewer, a fit leans on the old settings
PLACE_SIDE_M = 0.25

_MOST_PLACES = 400  # the fit takes their cube in time
_MOST_ROWS = 3000
_WILD_SPREADS = 8
FAR_OUTSIDE = 0.25  # of the area's longer side


@dataclass(frozen=True)
class Rows:
    """Single readings, for the fits that must tell good ones from bad."""

    distance_m: Floats
    value: Floats
    count: Floats
    place: Ints


@dataclass(frozen=True)
class Places:
    """What one sensor read, by place."""

    sensor: Sensor
    xy: Floats
    feature: Floats  # the mean of the model's feature
    value: Floats
    count: Floats
    scatter: float  # the standard deviation of one reading about its place's mean
    power_mean: Floats | None  # for rssi: averaged in mW, and shifted to the level of `value`
    rows: Rows
    known_offset: float = 0.0  # against the other nodes, as links have shown it

    @property
    def design(self) -> Floats:
        return np.column_stack([np.ones(len(self.value)), self.feature])


def gather(
    site: Site, survey: Survey, anywhere: bool = False
) -> tuple[dict[int, Places], dict[str, int]]:
    """The places of each sensor that has a fit and readings, and the rows left out by cause."""
    usable = np.ones(len(survey.value), bool)
    left_out: dict[str, int] = {}

    def leave_out(cause: str, rows: NDArray) -> None:
        if count := int(usable[rows].sum()):
            left_out[cause] = left_out.get(cause, 0) + count
            usable[rows] = False

    leave_out(
        "sensor kind has no fit", np.array([not s.fitted for s in site.sensors])[survey.sensor]
    )
    leave_out("impossible value", ~site.possible(survey.sensor, survey.value))
    leave_out("far outside the area", site.area.beyond(survey.xy, FAR_OUTSIDE) & (not anywhere))
    found = {}
    for index in np.unique(survey.sensor[usable]).tolist():
        sensor, rows = site.sensors[index], np.flatnonzero(usable & (survey.sensor == index))
        leave_out("wild value", rows[_wild(sensor, survey.xy[rows], survey.value[rows])])
        rows = rows[usable[rows]]
        found[index] = _means(site, sensor, survey.xy[rows], survey.value[rows], survey.count[rows])
    return found, left_out


def _place_numbers(xy: Floats) -> Ints:
    side_m = PLACE_SIDE_M
    while True:
        column, row = np.round(xy / side_m).astype(np.int64).T
        squares, place = np.unique(column * 2**32 + row, return_inverse=True)
        if len(squares) <= _MOST_PLACES:
            return place
        side_m *= 1.2


def _wild(sensor: Sensor, xy: Floats, value: Floats) -> NDArray[np.bool_]:
    """A glitch: much further from its place's median than the whole survey's readings vary."""
    place = _place_numbers(xy)
    sizes = np.bincount(place)
    median = value[np.lexsort((value, place))][np.cumsum(sizes) - sizes + (sizes - 1) // 2]
    spread = max(float(np.ptp(np.percentile(value, [5, 95]))) / 3, sensor.noise)
    # Close to a sensor with no natural scale, one place spans a wide range.
    steep = 0 if sensor.natural_scale else np.abs(median[place])
    return np.abs(value - median[place]) > _WILD_SPREADS * spread + steep


def _means(site: Site, sensor: Sensor, xy: Floats, value: Floats, count: Floats) -> Places:
    place = _place_numbers(xy)
    total = np.bincount(place, count).astype(float)

    def mean(column: Floats) -> Floats:
        return np.bincount(place, count * column) / total

    distances_m = sensor.distance_m(site, xy)
    feature = sensor.feature(distances_m)
    features, values = mean(feature), mean(value)
    # In a walk the model itself varies across a place, and that is not scatter.
    slope = np.linalg.lstsq(
        (features - features.mean())[:, None], values - values.mean(), rcond=None
    )[0][0]
    deviation = value - values[place] - slope * (feature - features[place])
    repeats = np.maximum(total - 1, 0).sum()
    scatter = np.sqrt((count * deviation**2).sum() / repeats) if repeats >= 1 else 0.0
    power_mean = None
    if sensor.by_radio:
        power_mean = 10 * np.log10(mean(10 ** (value / 10)))
        power_mean += (values - power_mean).mean()
    place_xy = np.column_stack([mean(xy[:, 0]), mean(xy[:, 1])])
    some = np.random.default_rng(0).permutation(len(value))[:_MOST_ROWS]
    rows = Rows(distances_m[some], value[some], count[some], place[some])
    return Places(
        sensor, place_xy, features, values, total, round(float(scatter), 9), power_mean, rows
    )
