"""What a site file says, as checked and immutable objects. docs/site.md explains each key."""

import dataclasses
import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moteflow.errors import InputError, listed
from moteflow.plugins import ALGORITHMS
from moteflow.site import limits
from moteflow.site.polygon import Corners, area_m2, crosses_itself
from moteflow.site.schema import (
    Keys,
    flag,
    keys_of,
    list_of,
    number,
    one_of,
    registered,
    setting,
    suggestion,
    table,
    text,
    whole,
)
from moteflow.site.sensor import Floats, Sensor

SITE_FORMAT = 1

# The state of each motion model, in the order of `start` and of every array of particles.
STATES = {
    "walk": ("x", "y"),
    "disc": ("x", "y"),
    "velocity": ("x", "y", "vx", "vy"),
    "turn": ("x", "y", "vx", "vy", "turn rate"),
    "jump": ("x", "y", "heading"),
}

_coordinate = number(-1e7, 1e7)
POINT = list_of(_coordinate, 2, 2)


def _extent(value: Any) -> tuple[float, float]:
    low, high = POINT(value)
    if not 0.01 <= high - low <= limits.AREA_SIDE_M:
        raise ValueError(f"[lowest, highest], from 0.01 to {limits.AREA_SIDE_M:g} m apart")
    return low, high


def outline(value: Any) -> Corners:
    """A polygon's corners in order, from those or from two opposite corners of a rectangle."""
    corners = list_of(POINT, 2, limits.CORNERS)(value)
    if len(corners) == 2:
        (x0, x1), (y0, y1) = (sorted(axis) for axis in zip(*corners))
        corners = ((x0, y0), (x1, y0), (x1, y1), (x0, y1))
    corners = tuple(a for a, b in zip(corners, corners[1:] + corners[:1]) if a != b)
    if len(corners) < 3 or crosses_itself(corners) or area_m2(corners) < 1e-6:
        raise ValueError(
            "two opposite corners of a rectangle, or a polygon's corners in order around it, "
            "with some area inside and no edges that cross"
        )
    return corners


def _short_name(value: Any) -> str:
    if len(name := text(value)) > limits.ZONE_NAME_CHARACTERS:
        raise ValueError(f"at most {limits.ZONE_NAME_CHARACTERS} characters long")
    return name


def target_label(target: str) -> str:
    """A target's name in a sentence or a table."""
    return target or "unnamed"


def _app_file(value: Any) -> str:
    """A stranger's site must not put any other file on a board."""
    name = text(value)
    if not name.endswith(".py") or re.search(r"^/|[\\:]|(^|/)\.\./", name):
        raise ValueError('a .py file in the site file\'s folder or below it, such as "lamp.py"')
    return name


def normal_mac(value: Any) -> str:
    """A MAC in lower case with colons, from one with colons, dashes or neither."""
    digits = re.sub("[:-]", "", value.strip().lower()) if isinstance(value, str) else ""
    if not re.fullmatch("[0-9a-f]{12}", digits):
        raise ValueError('six bytes in quotes, such as "24:0a:c4:12:34:56"')
    return ":".join(digits[i : i + 2] for i in range(0, 12, 2))


@dataclass(frozen=True)
class Area:
    x: tuple[float, float] = setting(_extent)
    y: tuple[float, float] = setting(_extent)
    walls: bool = setting(flag, True)
    picture: str | None = setting(text, None)  # a floor plan's file, from Site.folder

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest corner, and the highest."""
        return np.array([self.x[0], self.y[0]], float), np.array([self.x[1], self.y[1]], float)

    @property
    def sides_m(self) -> Floats:
        return self.bounds[1] - self.bounds[0]

    @property
    def middle(self) -> tuple[float, float]:
        return sum(self.x) / 2, sum(self.y) / 2

    def beyond(self, xy: Floats, share: float) -> NDArray[np.bool_]:
        """Which places lie outside by more than this share of the longer side."""
        (low, high), margin_m = self.bounds, share * self.sides_m.max()
        return np.asarray(((xy < low - margin_m) | (xy > high + margin_m)).any(axis=1))


@dataclass(frozen=True)
class Target:
    height: float = setting(number(-1000, 1000), 1.0)
    speed: float = setting(number(1e-4, 1000), 1.0)
    motion: str = setting(one_of(*STATES), "walk")
    acceleration: float | None = setting(number(0, 1000), None)
    damping: float | None = setting(number(0, 1), None)
    turn_noise: float | None = setting(number(0, 10), None)
    turn: float = setting(number(0, 1), 0.1)
    start: tuple[float, ...] | None = setting(list_of(_coordinate, 2, 5), None)
    start_spread: tuple[float, ...] | None = setting(list_of(number(0, 1e4), 2, 5), None)
    away: float = setting(number(3, 100), 15.0)  # dB; for the host alone


@dataclass(frozen=True, init=False)
class TrackerSettings:
    """The keys of particular trackers are attributes too, whichever tracker is chosen."""

    algorithm: str = setting(registered(ALGORITHMS), "quantized", label="Tracker")
    backend: str = setting(one_of("fixed", "ulab"), "fixed")
    particles: int | None = setting(whole(8, limits.PARTICLES), None)
    form: str = setting(one_of("default", "published"), "default", label="Form of the algorithm")
    jitter: float | None = setting(number(0, 100), None, label="Jitter in each step", unit="m")
    awake: int | None = setting(whole(1, 64), None, label="Sensors awake in a step")
    level: bool = setting(flag, True, label="Follows the level")
    particular: tuple[tuple[str, Any], ...] = ()  # those that are given

    def __init__(self, particular: Any = (), **values: Any) -> None:
        common = {name: values.pop(name, key.default) for name, key in keys_of(type(self)).items()}
        vars(self).update(common, particular=tuple(sorted((dict(particular) | values).items())))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in (keys := self.keys):
            raise AttributeError(name)
        return dict(self.particular).get(name, keys[name].default)

    @property
    def keys(self) -> Keys:
        """All that [tracker] takes. Of two that share a name, the chosen tracker's counts."""
        trackers = (*ALGORITHMS.values(), ALGORITHMS[self.algorithm])
        particular = {name: key for tracker in trackers for name, key in tracker.keys.items()}
        return keys_of(type(self)) | particular

    @property
    def particle_count(self) -> int:
        return self.particles or ALGORITHMS[self.algorithm].default_particles


@dataclass(frozen=True)
class Radio:
    channel: int = setting(whole(1, 14), 1)
    range: float | None = setting(number(0.01, 1e5), None)
    txpower: float | None = setting(number(2, 21), None)


@dataclass(frozen=True)
class Obstacle:
    """Furniture: a place where the target is seldom."""

    corners: Corners = setting(outline)


@dataclass(frozen=True)
class Zone:
    """A named place. Only the host and the apps know of it."""

    name: str = setting(_short_name)
    corners: Corners = setting(outline)


@dataclass(frozen=True)
class Node:
    role: str  # "A", "B" or "tag": the key `class` in the file
    name: str = setting(text)
    position: tuple[float, ...] = setting(list_of(_coordinate, 2, 3), ())  # x, y, height
    mac: str | None = setting(normal_mac, None)
    board: str | None = setting(text, None)
    parent: str | None = setting(text, None)
    reach: float | None = setting(number(0.01, 1e5), None)
    relay: bool = setting(flag, False)
    wiring: dict[str, Any] | None = setting(table, None)
    target: str = setting(_short_name, "")  # of a tag: whom it is on
    app: str | None = setting(_app_file, None)  # from Site.folder
    sleep: bool = setting(flag, False)


@dataclass(frozen=True)
class Site:
    name: str
    period: float
    area: Area
    nodes: tuple[Node, ...]
    sensors: tuple[Sensor, ...]
    target: Target = field(default_factory=Target)
    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    radio: Radio = field(default_factory=Radio)
    obstacles: tuple[Obstacle, ...] = ()
    zones: tuple[Zone, ...] = ()
    folder: Path = field(default=Path(), compare=False, repr=False)  # of the site file

    @cached_property
    def a_nodes(self) -> tuple[int, ...]:
        return tuple(i for i, node in enumerate(self.nodes) if node.role == "A")

    @cached_property
    def targets(self) -> tuple[str, ...]:
        """Their names, in the order of their turns. That of the unnamed one is empty."""
        return tuple(dict.fromkeys(n.target for n in self.nodes if n.role == "tag")) or ("",)

    @cached_property
    def sensor_xy(self) -> Floats:
        return np.array([sensor.position[:2] for sensor in self.sensors])

    def nearest_sensors(self, xy: Floats) -> NDArray[np.int64]:
        """All of them, the nearest first."""
        return np.argsort(np.hypot(*(self.sensor_xy - xy).T))

    def possible(self, sensor: Any, value: Floats) -> NDArray[np.bool_]:
        """Which of these readings their sensors can give. `sensor` indexes `sensors`."""
        low, high = self._possible_ends[sensor].T
        return (low <= value) & (value <= high)

    @cached_property
    def _possible_ends(self) -> Floats:
        return np.array([sensor.possible for sensor in self.sensors])

    @property
    def step_ms(self) -> int:
        """The motes' step, in which one target has its turn."""
        return round(1000 * self.period / len(self.targets))

    def tags_of(self, target: str) -> list[Node]:
        return [node for node in self.nodes if node.role == "tag" and node.target == target]

    def for_target(self, target: str) -> "Site":
        """The site without the other targets' tags. Its sensors keep their order."""
        if self.targets == (target,):
            return self
        kept = [i for i, n in enumerate(self.nodes) if n.role != "tag" or n.target == target]
        return dataclasses.replace(
            self,
            nodes=tuple(self.nodes[i] for i in kept),
            sensors=tuple(dataclasses.replace(s, node=kept.index(s.node)) for s in self.sensors),
        )

    def node_index(self, name: str) -> int | None:
        """The node with this name, in any case."""
        return self._index_by_name.get(name.casefold())

    def find_node(self, name: str, where: str) -> int:
        """As `node_index`, for a name that the user gave at `where`, which must be known."""
        index = self.node_index(name.strip())
        if index is None:
            names = [node.name for node in self.nodes]
            advice = suggestion(name, names) or f" the nodes are {listed(names)}."
            raise InputError(f"{where}: the site has no node '{name}';{advice}")
        return index

    def sensors_of(self, node: int) -> list[int]:
        return [i for i, sensor in enumerate(self.sensors) if sensor.node == node]

    def distance_m(self, one: int, other: int) -> float:
        return math.dist(self.nodes[one].position[:2], self.nodes[other].position[:2])

    def hears(self, one: int, other: int) -> bool:
        """Whether two nodes are in radio range. One without a place is in range of all."""
        if self.radio.range is None or not (
            self.nodes[one].position and self.nodes[other].position
        ):
            return True
        return self.distance_m(one, other) <= self.radio.range * (1 + 1e-9)

    def parents_of(self, node: int) -> list[int]:
        """The A nodes that may take this node's readings, best first. An A node takes its own."""
        if self.nodes[node].role == "A":
            return [node]
        named = self.node_index(self.nodes[node].parent or "")
        placed = self.nodes[node].position
        return sorted(self.a_nodes, key=lambda a: (a != named, placed and self.distance_m(node, a)))

    @cached_property
    def _index_by_name(self) -> dict[str, int]:
        return {node.name.casefold(): i for i, node in enumerate(self.nodes)}
