"""What a real room does to a target and its readings, and the site file does not know."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from moteflow.errors import InputError, joined, listed
from moteflow.plugins import KINDS
from moteflow.site import Sensor, Site
from moteflow.site.schema import apply_rule, number
from moteflow.site.sensing import Floats

OUTSIDE_M, WALL_DB = 6.0, 10.0

_FADING_M = 0.5  # the fading's correlation is Gaussian, of this spread
_WAVES = 64
_NUMBER = r"\d+\.?\d*"
_SPAN = rf"(?P<start>{_NUMBER})-(?P<end>{_NUMBER})"
_SIZED_SPAN = rf"(?P<size>-?{_NUMBER})(?::{_SPAN})?"
_NAMED = re.compile(r"([^\W\d].*?):")
# By option: the unit and the range of its size, if it has one, and its meaning.
SPELLS = {
    "pocket": ("DB", (-60, 60), "the target is this much weaker"),
    "daylight": ("LUX", (0, 1e5), "is added to the lux that each sensor reads"),
    "still": ("", (1, 1), "the target stands still"),
    "leave": ("", (1, 1), f"it is {OUTSIDE_M:g} m outside, behind a {WALL_DB:g} dB wall"),
}


@dataclass(frozen=True)
class Hardships:
    """The strings are as for the options of `simulate`."""

    fading_db: float = 0.0  # the spread of an error that stays with a place
    boards_db: float = 0.0  # the spread of an error that stays with a sensor
    pocket: tuple[str, ...] = ()
    daylight: tuple[str, ...] = ()
    still: tuple[str, ...] = ()
    leave: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        apply_rule(number(0, 30), self.fading_db, "--fading")
        apply_rule(number(0, 30), self.boards_db, "--boards")
        for option in SPELLS:
            self._by_time(option, np.zeros(0))

    def path(self, site: Site, walk_xy: Floats) -> Floats:
        """A walk, with a row at time 0 and one for each step, with its halts and absences."""
        time_s = site.period * (np.arange(len(walk_xy)) - 0.5)
        moves = self._by_time("still", time_s[1:]) == 0
        xy = walk_xy[np.append(0, np.cumsum(moves))]
        gone = self._by_time("leave", time_s) > 0
        xy[gone] = site.area.x[1] + OUTSIDE_M, np.mean(site.area.y)
        return xy

    def readings(
        self, site: Site, path_xy: Floats, random: Generator, room: Generator | None = None
    ) -> Floats:
        """table[step, sensor] with the target at path_xy[step]; NaN where it is out of reach.
        `room` is for the errors that last, where another target's are to be the same."""
        self._check_kinds(site)
        time_s = site.period * (np.arange(len(path_xy)) + 0.5)
        loss_db = self._by_time("pocket", time_s) + WALL_DB * (self._by_time("leave", time_s) > 0)
        daylight_lux = self._by_time("daylight", time_s)
        columns = []
        streams = random.spawn(len(site.sensors))
        lasting = room.spawn(len(site.sensors)) if room else streams
        for sensor, own, of_room in zip(site.sensors, streams, lasting):
            gain_db = self._own_gain_db(path_xy, of_room.spawn(1)[0]) - loss_db
            values = _amplified(site, sensor, path_xy, gain_db, own)
            columns.append(values + daylight_lux * sensor.has_ambient)
        return np.column_stack(columns)

    def _own_gain_db(self, xy: Floats, random: Generator) -> Floats:
        gain_db = np.full(len(xy), self.boards_db * random.standard_normal())
        for _ in range(_WAVES if self.fading_db else 0):
            phase = xy @ random.normal(0, 1 / _FADING_M, 2) + random.uniform(0, math.tau)
            gain_db += self.fading_db * math.sqrt(2 / _WAVES) * np.cos(phase)
        return gain_db

    def _check_kinds(self, site: Site) -> None:
        if self.daylight and not any(sensor.has_ambient for sensor in site.sensors):
            lit = joined((name for name, kind in KINDS.items() if kind.has_ambient), "or")
            raise InputError(f"--daylight: the site has no {lit} sensor. Leave it out.")
        in_db = self.fading_db or self.boards_db or self.pocket
        able = [name for name, kind in KINDS.items() if kind.by_radio or kind.db_per_decade]
        if in_db and not any(sensor.kind in able for sensor in site.sensors):
            raise InputError(
                f"--fading, --boards and --pocket are for {joined(able, 'and')} sensors, and the "
                "site has none. Leave them out."
            )

    def _by_time(self, option: str, time_s: Floats) -> NDArray:
        """The sum of the option's sizes that hold at each time."""
        unit, sizes, _ = SPELLS[option]
        pattern, form = (_SIZED_SPAN, f"{unit} or {unit}:FROM-TO") if unit else (_SPAN, "FROM-TO")
        total, texts = np.zeros(len(time_s)), getattr(self, option)
        for text in [texts] if isinstance(texts, str) else texts:
            where, match = f"--{option} {text}", re.fullmatch(pattern, str(text).strip())
            if not match:
                raise InputError(f"{where}: write it as {form}, in seconds from the start.")
            size = apply_rule(number(*sizes), float(match.groupdict().get("size", 1)), where)
            start_s, end_s = float(match["start"] or 0), float(match["end"] or math.inf)
            if start_s >= end_s:
                raise InputError(f"{where}: it must end after it begins.")
            total += size * ((start_s <= time_s) & (time_s < end_s))
        return total


def befalling(site: Site, target: str, hardships: dict[str, Any]) -> dict[str, Any]:
    """The fields of Hardships for one target. A spell that begins with "NAME:" is for it alone."""

    def own(text: str) -> list[str]:
        named = [name for name in site.targets if name and text.startswith(f"{name}:")]
        if not named and any(site.targets) and (stranger := _NAMED.match(text)):
            raise InputError(
                f"{text}: the site has no target '{stranger[1]}'. "
                f"Name one of {listed(filter(None, site.targets))}."
            )
        whose = max(named, key=len, default=target)
        return [text.removeprefix(f"{whose}:") if named else text] * (whose == target)

    spells = {k: [v] if isinstance(v, str) else v for k, v in hardships.items() if k in SPELLS}
    return hardships | {
        k: tuple(t for text in v for t in own(str(text))) for k, v in spells.items()
    }


def _amplified(
    site: Site, sensor: Sensor, xy: Floats, gain_db: Floats, random: Generator
) -> Floats:
    """Noisy readings of a target that comes through so much stronger."""
    if not sensor.db_per_decade or not gain_db.any():
        return sensor.sample(site, xy, random) + gain_db * sensor.by_radio
    usual = sensor.expected(site, xy)
    draws = (sensor.sample(site, xy, random) - usual) / sensor.noise_at(usual)
    expected = sensor.ambient + (usual - sensor.ambient) * 10 ** (gain_db / sensor.db_per_decade)
    return expected + draws * sensor.noise_at(expected)
