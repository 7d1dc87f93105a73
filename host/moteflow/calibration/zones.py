"""Fits the radio nodes to a survey by zone, in which the tag was carried all about each zone.

    a node's mean in a zone = power + node's offset - 10 exponent mean(log10 distance) + walls

So few means cannot tell the exponent from the walls, so each part has a prior: little is lost
within a node's own zone, and something in common between zones. What the law leaves over goes
into the radio map, as a step from each zone to the next.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moteflow.calibration.diagnose import SILENT, stuck
from moteflow.calibration.grid import Grid
from moteflow.calibration.places import Places, Rows
from moteflow.calibration.result import Findings, NodeFit
from moteflow.errors import InputError, listed
from moteflow.records import ZoneSurvey
from moteflow.site import Sensor, Site
from moteflow.site.polygon import contains, signed_distance_m, spread_within
from moteflow.site.sensing import Floats

Mask = NDArray[np.bool_]

_USUAL_EXPONENT, _EXPONENT_SD = 2.0, 0.4  # within a room
_EXPONENTS, _FLAT_EXPONENT = (0.7, 4.0), 0.25
# Standard deviations, in dB.
_POWER_SD, _OFFSET_SD, _SHARED_WALL_SD = 15.0, 3.0, 6.0
_OWN_ZONE_SD, _OTHER_ZONE_SD = 2.0, 4.0
_LEAST_SPREAD, _UNMAPPED = 2.0, 2.0  # of readings about the law; what a zone's mean cannot show
_READINGS_WORTH = 10  # the most that a stroll counts for, since its readings share their fading
_FEW_READINGS = 5


@dataclass(frozen=True)
class _Means:
    """Of one node, by the zones in which it heard the tag."""

    zones: list[int]
    places: Places  # each zone as one place, at its typical distance from the node
    is_inside: Mask
    feature_variance: Floats
    variance: Floats


def fit_zones(site: Site, survey: ZoneSurvey, found: Findings) -> None:
    usable = _usable(site, survey, found)
    spreads = [spread_within(zone.corners) for zone in site.zones]
    nodes = []
    for index, sensor in enumerate(site.sensors):
        rows = usable & (survey.sensor == index)
        node = _means(site, sensor, survey, rows, spreads) if rows.any() else None
        if node and not stuck(node.places):
            nodes.append(node)
        elif sensor.by_radio:
            found.add([NodeFit(sensor, problem=stuck(node.places) if node else SILENT)])
    if not nodes:
        raise InputError(
            "nothing can be fitted: a survey by zone calibrates rssi sensors, and has no usable "
            "reading of one. For other sensors, survey points."
        )
    _check_coverage(site, survey, usable, found)
    if reason := _objection(site, nodes):
        found.refuse(reason)
    exponent, powers = _law(nodes, found)
    spread_db = _spread_db(nodes, exponent)
    # A stroll does not tell what stays with a place from what does not, so take them as equal.
    noise, fading = (math.hypot(share * spread_db, _UNMAPPED) for share in (1, 0.5**0.5))
    for node, power in zip(nodes, powers):
        places = node.places
        walls_db = places.value - power - exponent * places.feature
        sensor = places.sensor.as_written(
            _map_db(site, node.zones, walls_db),
            power=power, exponent=exponent, noise=noise, fading=fading,
        )  # fmt: skip
        found.add([NodeFit(sensor, places)])
    found.notes.append("A survey by zone tells zones apart. For places within them, survey points")


def _usable(site: Site, survey: ZoneSurvey, found: Findings) -> Mask:
    by_radio = np.array([sensor.by_radio for sensor in site.sensors])[survey.sensor]
    usable = by_radio & site.possible(survey.sensor, survey.value)
    causes = {"no radio sensor": ~by_radio, "impossible value": by_radio & ~usable}
    dropped = {cause: int(rows.sum()) for cause, rows in causes.items() if rows.any()}
    found.warnings += [f"left out {n} of the survey's rows ({c})" for c, n in dropped.items()]
    found.leave_out("survey", survey.left_out | dropped)
    return usable


def _means(
    site: Site, sensor: Sensor, survey: ZoneSurvey, rows: Mask, spreads: list[Floats]
) -> _Means:
    zones, place = np.unique(survey.zone[rows], return_inverse=True)
    value, count = survey.value[rows], survey.count[rows]
    total = np.bincount(place, count).astype(float)
    mean = np.bincount(place, count * value) / total
    variance = np.bincount(place, count * (value - mean[place]) ** 2) / total
    features = [sensor.feature(sensor.distance_m(site, spreads[zone])) for zone in zones]
    xy = np.array([_typical_xy(spreads[zone], own) for zone, own in zip(zones, features)])
    feature = np.array([own.mean() for own in features])
    scatter = math.sqrt(np.average(variance, weights=total))
    single = Rows(sensor.distance_m(site, xy)[place], value, count, place)
    at = np.array(sensor.position[:2])
    return _Means(
        zones.tolist(),
        Places(sensor, xy, feature, mean, total, scatter, None, single),
        # A node often stands on its room's wall, which the outline may just miss.
        np.array([signed_distance_m(site.zones[zone].corners, at) < 0.05 for zone in zones]),
        np.array([own.var() for own in features]),
        variance,
    )


def _typical_xy(xy: Floats, feature: Floats) -> Floats:
    """Near the zone's middle, where the law gives about its mean."""
    off_middle_m = np.linalg.norm(xy - xy.mean(axis=0), axis=1)
    return np.array(xy[np.argmin(np.abs(feature - feature.mean()) + 0.3 * off_middle_m)])


def _check_coverage(site: Site, survey: ZoneSurvey, usable: Mask, found: Findings) -> None:
    counts = np.zeros((len(site.zones), len(site.sensors)))
    np.add.at(counts, (survey.zone[usable], survey.sensor[usable]), survey.count[usable])
    if thin := [z.name for z, own in zip(site.zones, counts) if own.max() < _FEW_READINGS]:
        found.warnings.append(
            f"the survey has few readings or none from {listed(thin)}, so the fit is a guess "
            "there. Stroll about every zone"
        )


def _objection(site: Site, nodes: list[_Means]) -> str | None:
    """Nodes should be louder in the zones that are nearer to them."""
    across = np.concatenate([n.places.feature - n.places.feature.mean() for n in nodes])
    up = np.concatenate([n.places.value - n.places.value.mean() for n in nodes])
    information = (across**2).sum()
    if not information:
        return None
    slope = (across * up).sum() / information
    left = ((up - slope * across) ** 2).sum() / max(len(up) - len(nodes) - 1, 1)
    doubt = max(math.sqrt(left), _OWN_ZONE_SD)
    if slope > _FLAT_EXPONENT or slope + 1.5 * doubt / math.sqrt(information) > _USUAL_EXPONENT:
        return None
    return (
        "the survey's readings are no stronger in the zones near each node. Perhaps the tag never "
        "moved, or the zones' names or the nodes' positions are mixed up"
    )


def _law(nodes: list[_Means], found: Findings) -> tuple[float, Floats]:
    """The exponent, and each node's power."""
    node = np.repeat(np.arange(len(nodes)), [len(own.zones) for own in nodes])
    feature, value, count = (
        np.concatenate([getattr(own.places, name) for own in nodes])
        for name in ("feature", "value", "count")
    )
    is_inside = np.concatenate([own.is_inside for own in nodes])
    scatter = np.array([own.places.scatter for own in nodes])[node]
    old = np.array([own.places.sensor.power for own in nodes])
    # Only links say anything of the receivers that a survey does not say better.
    has_links = any(fit.offset_doubt_db for fit in found.fits.values())
    start = old if has_links else np.full(len(nodes), np.median(old))
    design = np.column_stack([np.ones(len(node)), feature, ~is_inside, np.eye(len(nodes))[node]])
    prior = np.array([_POWER_SD, _EXPONENT_SD, _SHARED_WALL_SD, *[_OFFSET_SD] * len(nodes)]) ** 2
    variance = np.where(is_inside, _OWN_ZONE_SD, _OTHER_ZONE_SD) ** 2
    weight = 1 / (variance + scatter**2 / np.minimum(count, _READINGS_WORTH))
    above = value - start[node] - _USUAL_EXPONENT * feature
    normal = (design.T * weight) @ design + np.diag(1 / prior)
    power, exponent, _, *offsets = np.linalg.solve(normal, (design.T * weight) @ above)
    return float(np.clip(_USUAL_EXPONENT + exponent, *_EXPONENTS)), start + power + offsets


def _spread_db(nodes: list[_Means], exponent: float) -> float:
    """How the readings vary within zones, beyond what the law itself does there."""
    beyond = np.concatenate([n.variance - exponent**2 * n.feature_variance for n in nodes])
    counts = np.concatenate([n.places.count for n in nodes])
    return math.sqrt(max(np.average(beyond, weights=counts), _LEAST_SPREAD**2))


def _map_db(site: Site, zones: list[int], walls_db: Floats) -> Floats:
    """Each grid point takes the mean over its cell, of the value of the nearest surveyed zone.
    Within a zone that has no readings of this node, the node is as faint as it ever is."""
    grid = Grid.over(site)
    offsets = grid.cell_m * np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)]) / 3
    xy = grid.xy[:, None] + offsets
    distances_m = np.array([signed_distance_m(site.zones[zone].corners, xy) for zone in zones])
    # Where zones overlap, the first in the file counts.
    values = walls_db[np.maximum(distances_m, 0).argmin(axis=0)]
    for index, zone in enumerate(site.zones):
        if index not in zones:
            values[contains(zone.corners, xy) & (distances_m.min(axis=0) > 0)] = walls_db.min()
    return np.array(values.mean(axis=1)).reshape(grid.shape)
