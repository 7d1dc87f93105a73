"""The target's strength in dB against the site's: the motes' own, and as the readings show it."""

import math

from moteflow.site import Site
from moteflow.site.common import BRIGHTNESS, STRENGTH_DB, levelled_kinds

_MEMORY_S = 0.5
_LEAST_GAIN = 1e-3
_SUDDEN_GAIN = 0.4  # a mean of gains would take many steps to fall as far as a lamp that is off
_JUMP_DB = 6.0
_TRUSTED_DB = 3.0  # by which the readings may seem weaker than the motes' level, by chance


class Strength:
    def __init__(self, site: Site) -> None:
        self._db_per_decade = {sensor.kind: sensor.db_per_decade for sensor in site.sensors}
        self._followed = levelled_kinds(site)
        self._keep = math.exp(-site.period / _MEMORY_S)
        self._seen: dict[str, float] = {}  # by kind: dB, or a gain, which noise may negate

    def take(self, strengths: dict[str, float]) -> bool:
        """True if the strength has jumped, as when the target leaves."""
        jumps_db = [0.0]
        for kind, now in strengths.items():
            fall = self._seen.get(kind, now) - now
            jumps_db.append(abs(self._db(kind, now + fall) - self._db(kind, now)))
            sudden = self._db_per_decade[kind] and fall > _SUDDEN_GAIN
            self._seen[kind] = now if sudden else now + self._keep * fall
        return max(jumps_db) > _JUMP_DB

    def of(self, kinds: set[str], levels: tuple[float, ...] | None) -> tuple[float, float]:
        """Of the strongest of these kinds: the level to show, and the one to hold to the limit."""
        found = []
        for kind in sorted(kinds or self._seen or self._followed):
            seen_db = self._db(kind, self._seen[kind]) if kind in self._seen else math.inf
            if levels and kind in self._followed:
                column = BRIGHTNESS if self._db_per_decade[kind] else STRENGTH_DB
                own_db = self._db(kind, levels[column])
                found.append((own_db, min(own_db, seen_db + _TRUSTED_DB)))
            elif kind in self._seen:
                found.append((seen_db, seen_db))
        return max(found, key=lambda pair: pair[1], default=(0.0, 0.0))

    def _db(self, kind: str, value: float) -> float:
        per_decade = self._db_per_decade[kind]
        return per_decade * math.log10(max(value, _LEAST_GAIN)) if per_decade else value
