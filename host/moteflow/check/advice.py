"""What is allowed in a site, but will probably not do what its author wants."""

import math
from collections.abc import Iterator

from moteflow.check.accuracy import AccuracyMap
from moteflow.errors import listed
from moteflow.interpret.layout import hidden_zones, small_zones, two_floors
from moteflow.node_config import NetworkConfig
from moteflow.node_config.tracker import tracker_of
from moteflow.plugins import KINDS
from moteflow.site import Site
from moteflow.site.common import unfollowed_kinds
from moteflow.site.profiles import load_profile
from moteflow.site.sensor import Floats

_LEAST_SENSED_SHARE = 0.9
_FAR_SIDES = 1.0  # beyond the area, in its longer side
_LEAST_FAR_M = 5.0


def site_warnings(site: Site, network: NetworkConfig, accuracy: AccuracyMap) -> list[str]:
    found = [*_about_places(site), *_about_radio(site, network), *_about_nodes(site)]
    found += [*_about_sensing(site, accuracy), *_about_levels(site), *_about_zones(site, accuracy)]
    return found + list(filter(None, [mixed_chip_warning(site)]))


def mixed_chip_warning(site: Site) -> str | None:
    """What to tell the user, if the A nodes might round differently and it would matter."""
    nodes, tracker = [site.nodes[a] for a in site.a_nodes], site.tracker
    if tracker.backend != "ulab" or not tracker_of(site).synchronized or len(nodes) < 2:
        return None
    chips = sorted({load_profile(node.board).chip for node in nodes if node.board})
    unnamed = [node.name for node in nodes if not node.board]
    if len(chips) > 1:
        cause, remedy = f"they are on different chips ({', '.join(chips)})", "use one chip"
    elif unnamed:
        cause = f"node '{unnamed[0]}' names no board"
        remedy = "give every A node the same 'board'"
    else:
        return None
    return (
        f"the '{tracker.algorithm}' tracker needs identical filters on all A nodes, but {cause}. "
        "On the ulab backend, chips may round floats differently, and each difference costs a "
        f'keyframe. Set backend = "fixed" under [tracker], or {remedy} and flash one image.'
    )


def _about_places(site: Site) -> Iterator[str]:
    box = (site.area.x, site.area.y, (site.target.height, site.target.height))
    most_m = max(_FAR_SIDES * max(high - low for low, high in box), _LEAST_FAR_M)
    outside_m = {
        node.name: math.hypot(
            *(max(lo - at, at - hi, 0) for at, (lo, hi) in zip(node.position, box))
        )
        for node in site.nodes
    }
    if far := [name for name, distance_m in outside_m.items() if distance_m > most_m]:
        yield (
            f"far outside the area or far above it, by up to {max(outside_m.values()):.0f} m: "
            f"{listed(far)}. Check each 'position': it is in metres, not centimetres."
        )


def _about_zones(site: Site, accuracy: AccuracyMap) -> Iterator[str]:
    def error_m(xy: Floats) -> float:
        row, column = abs(accuracy.y - xy[1]).argmin(), abs(accuracy.x - xy[0]).argmin()
        return float(accuracy.error_m[row, column])

    for found in filter(None, [two_floors(site), hidden_zones(site), small_zones(site, error_m)]):
        yield found.text[0].lower() + found.text[1:]


def _about_levels(site: Site) -> Iterator[str]:
    for kind in unfollowed_kinds(site):
        yield (
            f"the motes cannot follow the common level of the {kind} sensors, so a pocket or "
            f"daylight will mislead them. That needs {KINDS[kind].level_sensors} of like noise, at "
            "most 32 awake, and a tracker with room for it in its frames. Set level = false under "
            "[tracker] to accept it."
        )


def _about_radio(site: Site, network: NetworkConfig) -> Iterator[str]:
    if not network.topology.connected:
        yield (
            "the class A nodes are not all connected within the radio's range, so each group will "
            "track on its own. Move them closer, or put a node with relay = true between them."
        )
    followers = [i for i, node in enumerate(site.nodes) if node.role == "B"]
    if far := [site.nodes[i].name for i in followers if not site.hears(i, site.parents_of(i)[0])]:
        yield (
            f"out of radio range of their parent: {listed(far)}. Move them, name another "
            "'parent', or add a class A node nearby."
        )


def _about_nodes(site: Site) -> Iterator[str]:
    tags = [node.name for node in site.nodes if node.role == "tag"]
    by_radio = any(sensor.by_radio for sensor in site.sensors)
    if by_radio and not tags:
        yield (
            "the site has rssi sensors but no tag, so on boards they would hear nothing. Add a "
            'node with class = "tag". A replay needs none.'
        )
    if tags and not by_radio:
        yield f"no rssi sensor listens to the tag {listed(tags)}. Add one, or remove the tag."
    for target in site.targets:
        if len(own := [tag.name for tag in site.tags_of(target)]) > 1:
            yield (
                f"the tags {listed(own)} will be taken for one target. Switch on only one, or "
                "give each its own 'target'."
            )


def _about_sensing(site: Site, accuracy: AccuracyMap) -> Iterator[str]:
    if accuracy.sensed.mean() < _LEAST_SENSED_SHARE:
        yield (
            f"{1 - accuracy.sensed.mean():.0%} of the area is beyond every sensor's reach. Add "
            "sensors there if the target goes there."
        )
    by_distance = all(sensor.by_distance for sensor in site.sensors)
    if by_distance and _on_one_line_through_area(site):
        yield (
            "the sensors measure only distance and stand on one line, so they cannot tell its two "
            "sides apart. Move one off that line."
        )


def _on_one_line_through_area(site: Site) -> bool:
    places = [complex(*sensor.position[:2]) for sensor in site.sensors]
    along = max((place - places[0] for place in places), key=abs)
    if not along:
        return True
    corners = [complex(x, y) for x in site.area.x for y in site.area.y]
    off_m, corners_m = (
        [((point - places[0]) / along).imag * abs(along) for point in points]
        for points in (places, corners)
    )
    width_m = max(corners_m) - min(corners_m)
    both_sides = min(max(corners_m), -min(corners_m)) > 0.1 * width_m
    return both_sides and max(map(abs, off_m)) < 0.01 * width_m
