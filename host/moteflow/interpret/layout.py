"""What the site file itself shows to be wrong with its floors and zones."""

from collections.abc import Callable

import numpy as np

from moteflow.errors import listed
from moteflow.interpret.chances import Chances
from moteflow.interpret.ellipse import widened
from moteflow.interpret.site_error import assumed_error
from moteflow.records import Diagnosis
from moteflow.site import Site
from moteflow.site.polygon import midmost, spread_within
from moteflow.site.sensor import Floats

_STOREY_M = 2.3  # the least from one floor to the next
_TALLEST_M = 30.0  # a greater height is a slip of the unit, which `check` names as that
_LEAST_CHANCE = 0.5
_NEAREST_SENSORS = 16


def two_floors(site: Site) -> Diagnosis | None:
    """If the sensors' heights leave a storey's gap, and those beyond it are that far away."""
    heights_m = np.array([sensor.position[2] for sensor in site.sensors])
    apart_m = np.abs(heights_m - site.target.height)
    far = (_STOREY_M <= apart_m) & (apart_m < _TALLEST_M)
    if not far.any() or np.diff(np.sort(heights_m)).max(initial=0) < _STOREY_M:
        return None
    labels = [site.sensors[i].label for i in np.flatnonzero(far)]
    text = (
        f"By their height, {listed(labels)} seem to be on another floor. A site is one floor, "
        "with the target at one height: make a site of each floor."
    )
    return Diagnosis("floors", tuple(labels), text)


def hidden_zones(site: Site) -> Diagnosis | None:
    sentences, chances = [], Chances(site)
    for index, zone in enumerate(site.zones):
        owners = chances.owners(spread_within(zone.corners))
        if index not in owners and len(site.zones) not in owners:  # a sliver is only small
            others = [f"'{site.zones[other].name}'" for other in np.unique(owners)]
            sentences.append(f"Zone '{zone.name}' is hidden by {' and '.join(others)}.")
    advice = "It can never be chosen, since zones have no height. Change its corners, or remove it."
    return Diagnosis("hidden_zone", (), " ".join([*sentences, advice])) if sentences else None


def small_zones(site: Site, error_m: Callable[[Floats], float]) -> Diagnosis | None:
    """Those that an estimate in their very middle would more likely miss than hit.

    `error_m` gives the filter's own error at a place, as a root mean square."""
    found, chances = {}, Chances(site)
    for index, zone in enumerate(site.zones):
        points = spread_within(zone.corners)
        if not len(points := points[chances.owners(points) == index]):
            continue
        middle = midmost(points)
        used = site.nearest_sensors(middle)[:_NEAREST_SENSORS]
        ellipse = own = error_m(middle) ** 2 / 2 * np.eye(2)
        for _ in range(2):
            ellipse = widened(site, middle, own, used, assumed_error(site), ellipse)
        if (chance := chances.of(middle, ellipse)[0][index]) < _LEAST_CHANCE:
            found[zone.name] = chance
    if not found:
        return None
    text = (
        f"Zones too small to tell apart from what is around them: {listed(list(found))}. Even an "
        f"estimate in the middle may be right only {min(found.values()):.0%} of the time. Make "
        "them larger, put a node in each, or calibrate."
    )
    return Diagnosis("small_zones", (), text)
