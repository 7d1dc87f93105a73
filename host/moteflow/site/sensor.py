"""What every kind of sensor is. The built-in kinds are in moteflow.sensors."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from moteflow.errors import InputError
from moteflow.plugins import KINDS
from moteflow.site.schema import Keys, declared_keys, keys_of, number, setting

Floats = NDArray[np.float64]

_NODE_KEYS = ("name", "sensor", "mac", "board", "parent", "relay", "wiring", "target")
_COMMON_KEYS = ("ambient", "fading", "map")


class NaturalScale(NamedTuple):
    """What is known of a kind's line before any survey, in its unit."""

    slope: float  # a usual one
    prior_sds: tuple[float, float]  # how far the level and the slope may be from the site file's
    spreads: tuple[float, float, float]  # of the nodes' levels and slopes, and between places


@dataclasses.dataclass(frozen=True)
class Sensor:
    """One source of readings, in the site's own units. Its class is its kind.

    A subclass gives its `kind` and its model, `at_distance`. Each number in its body is a key of
    the site file, with that default. Of the other names, later releases keep `unit`, `nearest_m`,
    `fitted` and `expected`. Methods take the Site as `site`.
    """

    node: int  # index into Site.nodes
    label: str  # its name in files: the node's, or "node:kind" where the node has two sensors
    position: tuple[float, float, float]
    reach: float | None = None
    noise: float = setting(number(1e-6, 1e5), 1.0, label="Noise", unit=None, digits=3)

    kind: ClassVar[str]
    keys: ClassVar[Keys]
    unit: ClassVar[str] = ""  # of a difference between readings
    reading_unit: ClassVar[str] = ""  # where a reading itself has another
    title: ClassVar[str] = ""  # on pages, where its name will not do
    nearest_m: ClassVar[float] = 0.05  # a model may run to infinity at 0; no real sensor does
    fitted: ClassVar[tuple[str, ...]] = ()  # the keys that `calibrate` sets

    circular: ClassVar[bool] = False  # an angle in radians
    binary: ClassVar[bool] = False  # 0 or 1, and wrong in the share `flip` of readings
    by_radio: ClassVar[bool] = False  # the strength in dB of the tag's frames: it needs no driver
    tells_targets_apart: ClassVar[bool] = True  # a reading can say whose it is
    is_length: ClassVar[bool] = False  # so a file may give it in other units than metres
    peaks: ClassVar[bool] = True  # the model may bend within a cloud, so a tangent misleads
    tests_proximity: ClassVar[bool] = False  # a node may decline a target that reads faint
    db_per_decade: ClassVar[int] = 0  # where a stronger target multiplies the reading
    has_ambient: ClassVar[bool] = False  # and something else may add to all readings alike
    level_sensors: ClassVar[int] = 0  # the fewest with which the motes follow a common level
    natural_scale: ClassVar[NaturalScale | None] = None
    wiring_keys: ClassVar[Keys] = {}  # of a built-in driver, beside its device's
    # In place of the host's general ways: a table of the model, and least squares over the keys.
    encode: ClassVar[Callable[..., Any] | None] = None
    fit: ClassVar[Callable[..., Any] | None] = None

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any: ...  # a kind's own keys

    else:  # _COMMON_KEYS, which only some kinds have, but all may be asked for
        ambient, fading, map = 0.0, 0.0, ()

    def __init_subclass__(cls) -> None:
        own = declared_keys(cls, ("nearest_m", "db_per_decade", "level_sensors"), float)
        ours = {*_NODE_KEYS, *Sensor.__annotations__, *dir(Sensor)} - {"noise", *_COMMON_KEYS}
        if taken := own.keys() & ours:
            raise InputError(f"'{min(taken)}' cannot be a key of a sensor. Choose another name")
        for name, key in own.items():
            setattr(cls, name, key)
        cls.__annotations__ = dict.fromkeys(own, Any)
        cls.keys = keys_of(dataclasses.dataclass(frozen=True)(cls))
        if "kind" not in vars(cls):
            return
        if cls.expected is Sensor.expected:
            if cls.at_distance is Sensor.at_distance:
                raise InputError(f"{cls.__name__} has no model. Give it a method 'at_distance'")
            fitted = vars(cls).get("fitted", sorted(cls.keys, key=lambda key: key == "noise"))
            cls.fitted = tuple(dict.fromkeys([*fitted, "noise"] if fitted else []))
        if unknown := set(cls.fitted) - set(cls.keys):
            raise InputError(f"'fitted' names '{min(unknown)}', which is no key of {cls.__name__}")
        KINDS.add(cls.kind, cls)

    def at_distance(self, distance_m: Floats) -> Floats:
        """The noise-free reading with the target at each of these distances."""
        raise NotImplementedError

    def expected(self, site: Any, xy: Floats) -> Floats:
        """The noise-free reading with the target at each xy[..., 2]."""
        return self.at_distance(self.distance_m(site, xy))

    def distance_m(self, site: Any, xy: Floats, node_xy: Floats | None = None) -> Floats:
        """From the target at xy to the sensor, or to where it would be with its node at node_xy."""
        x, y = self.position[:2] if node_xy is None else np.moveaxis(node_xy, -1, 0)
        height_m = site.target.height - self.position[2]
        squared = (xy[..., 0] - x) ** 2 + (xy[..., 1] - y) ** 2 + height_m**2
        return np.maximum(np.sqrt(squared), self.nearest_m)

    @property
    def by_distance(self) -> bool:
        return type(self).expected is Sensor.expected

    @property
    def possible(self) -> tuple[float, float]:
        """Readings outside these bounds, which are themselves possible, are dropped and counted."""
        return -1e9, 1e9

    def check(self, site: Any) -> None:
        """Raises InputError if its keys make no sense."""
        xy = np.array([[self.position[:2], *zip(site.area.x, site.area.y)]])
        with np.errstate(all="ignore"):
            readings = self.expected(site, xy)
        if np.shape(readings) != (1, 3) or not np.isfinite(readings).all():
            raise self.faulty_model()

    def faulty_model(self) -> InputError:
        model = type(self).at_distance if self.by_distance else type(self).expected
        return InputError(
            f"plug-in {model.__code__.co_filename}, line {model.__code__.co_firstlineno}: for node "
            f"'{self.label}', '{model.__name__}' must give one finite number for each place."
        )

    def noise_at(self, expected: Floats) -> Floats:
        """The standard deviation of a reading about each of these expected readings."""
        return np.full(np.shape(expected), self.noise)

    def evened(self, values: Floats) -> Floats:
        """On a scale where each reading's noise is `noise`."""
        return values

    def residual(self, value: Floats | float, expected: Floats | float) -> Floats:
        return np.asarray(value - expected)

    def reaches(self, xy: Floats) -> NDArray[np.bool_]:
        distance_m = np.hypot(xy[..., 0] - self.position[0], xy[..., 1] - self.position[1])
        return distance_m <= (self.reach or np.inf)

    def sample(self, site: Any, xy: Floats, random: np.random.Generator) -> Floats:
        """One noisy reading for each row of xy; NaN where the target is out of reach."""
        return np.where(self.reaches(xy), self.with_noise(self.expected(site, xy), random), np.nan)

    def with_noise(self, expected: Floats, random: np.random.Generator) -> Floats:
        return expected + self.noise_at(expected) * random.standard_normal(expected.shape)

    def with_levels(self, levels: tuple[Any, ...]) -> Self:
        """The sensor as it reads under a row of site.common."""
        return self

    def straightened(self, value: float) -> "tuple[Sensor, float]":
        """A sensor and a reading that say the same, and suit a Kalman step better."""
        return self, value

    def having(self, **keys: Any) -> Self:
        return dataclasses.replace(self, **keys)

    def as_written(self, map_db: Floats | None = None, /, **keys: float) -> Self:
        """With these keys as a site file will hold them. Its old map goes."""
        short: dict[str, Any] = {}
        for name, value in keys.items():
            about = self.keys[name].metadata
            short[name] = float(f"{np.clip(value, *about['rule'].bounds):.{about['digits']}g}")
        if "map" in self.keys:
            rows = [] if map_db is None else (map_db.clip(-100, 100).round(1) + 0).tolist()
            short["map"] = tuple(map(tuple, rows))
        return self.having(**short)

    # To a calibration, the model is a line: reading = level + slope * feature(distance).

    @property
    def line(self) -> tuple[float, float]:
        return 0.0, 1.0

    def feature(self, distance_m: Floats) -> Floats:
        return self.at_distance(distance_m)

    def rising_together(self, distance_m: Floats, value: Floats) -> tuple[Floats, Floats]:
        """Measures of the place and of its reading that are about proportional, before any fit."""
        pair = self.feature(distance_m), value
        if self.natural_scale:
            return pair
        ranks = [np.searchsorted(np.sort(column), column).astype(float) for column in pair]
        return ranks[0], ranks[1]

    def blurred(self, distance_m: float, blur_m: float) -> Self:
        """With the further noise that so much doubt of that distance would give."""
        slope = np.diff(self.at_distance(distance_m + np.array([0, 1e-4])))[0] / 1e-4
        return self.as_written(noise=np.hypot(self.noise, blur_m * slope))

    def __reduce__(self) -> tuple[Any, ...]:
        """By the kind's name, since another process has yet to load the plug-ins."""
        return _rebuilt, (self.kind, vars(self))


Sensor.keys = keys_of(Sensor)


def _rebuilt(kind: str, fields: dict[str, Any]) -> Sensor:
    return KINDS[kind](**fields)
