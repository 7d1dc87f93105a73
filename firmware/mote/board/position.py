"""From one target's estimates to the positions that an app is given. docs/apps.md has the rules.

It follows moteflow.interpret as far as that needs no readings. What takes the site's models, the
host has worked out as maps: see moteflow/interpret/for_apps.py.
"""

from binascii import a2b_base64
from math import log, sqrt

from mote.units import GAIN_ONE, STATE_ZERO

if False:  # types only
    from typing import Any


class Position:
    """As it stands, it says that no estimate has come."""

    x = y = float("nan")
    radius = float("inf")
    state = "silent"
    zone: "str | None" = None

    def __init__(self, target: "str | None", own: bool) -> None:
        self.target, self.own = target, own


class Map:
    """Two bytes for each cell of a grid. The outer cells reach on for ever."""

    def __init__(self, cuts_x: "list[int]", cuts_y: "list[int]", cells: str) -> None:
        self._cuts, self._cells = (cuts_y, cuts_x), a2b_base64(cells)

    def at(self, x: int, y: int) -> bytes:
        cell = 0
        for cuts, value in zip(self._cuts, (y, x)):
            cell *= len(cuts) + 1
            for cut in cuts:
                cell += value >= cut
        return self._cells[2 * cell : 2 * cell + 2]


class Interpreter:
    def __init__(self, rules: "Any", target: int, radii: Map, zones: "Map | None") -> None:
        self._rules, self._radii, self._zones = rules, radii, zones
        self._name, self._own = rules["targets"][target], rules["own"] == target
        self._absence: "str | None" = None
        self._unheard = self._weak = self._strong = 0  # steps in a row
        self._calm = -1  # the same, without a doubt; the first estimate has one
        self._gap = self._last_gap = 1  # steps from one that was heard to the next
        self._usual_db = self._sensors = self._lead = 0.0
        self._usual_steps = 0
        self._zone = -1

    def nothing(self) -> Position:
        self._calm, self._zone = -1, -1
        return Position(self._name, self._own)

    def take(self, news: "tuple[int, ...]") -> Position:
        _, x, y, xx, yx, yy, heard = news[:7]
        rules, position = self._rules, Position(self._name, self._own)
        unit_m = rules["unit_m"]
        position.x = (x - STATE_ZERO) * unit_m + rules["centre_m"][0]
        position.y = (y - STATE_ZERO) * unit_m + rules["centre_m"][1]
        least, vague = self._radii.at(x, y)
        self._sensors = max(heard, self._sensors * rules["keep"], 1)
        # The map is for all the sensors that can hear this place.
        least_m = self._metres(least) * sqrt(max(rules["sensors"] / self._sensors, 1))
        own_m = _radius(xx * unit_m, yx * unit_m, yy * unit_m)
        position.radius = max(own_m, min(least_m, self._metres(vague)))
        level_db = self._level_db(news)
        self._follow_presence(heard, level_db)
        limit = rules["most_vague"][self._calm < rules["calm_steps"]]
        doubted = self._weak or position.radius > limit * self._metres(vague)
        self._calm = 0 if doubted else min(self._calm + 1, rules["calm_steps"])
        if self._absence or self._calm < rules["calm_steps"]:
            position.state, self._zone = self._absence or "doubtful", -1
            return position
        self._usual_steps = min(self._usual_steps, rules["usual_steps"]) + 1
        self._usual_db += (level_db - self._usual_db) / self._usual_steps
        position.state = "tracking"
        if self._zones:
            self._choose_zone(own_m / position.radius, *self._zones.at(x, y))
            position.zone = rules["zones"][self._zone]
        return position

    def _metres(self, code: int) -> float:
        """The radii in a map rise by a sixteenth of an octave, from 64 state units."""
        return self._rules["unit_m"] * 2 ** (code / 16 + 6)

    def _level_db(self, news: "tuple[int, ...]") -> float:
        """Of the strongest kind: from its offset if it is a radio, else from its gain."""
        strongest, at = None, 7
        for offset_db, gain_db in self._rules["levels"]:
            own = offset_db * news[at] + gain_db * log(max(news[at + 1], 4) / GAIN_ONE)
            strongest = own if strongest is None else max(own, strongest)
            at += 2
        return strongest or 0.0

    def _follow_presence(self, heard: int, level_db: float) -> None:
        rules = self._rules
        if not heard:
            self._unheard += 1
            if self._unheard >= max(rules["silent_steps"], 2 * self._gap):
                self._absence, self._weak, self._strong = "silent", 0, 0
            return
        self._gap, self._last_gap = min(self._unheard + 1, self._last_gap), self._unheard + 1
        self._unheard = 0
        margin_db = level_db - max(self._usual_db, 0) + rules["away_db"]
        back_db = rules["back_db"] if self._absence == "away" else 0
        self._weak = min(self._weak + self._gap, rules["away_steps"]) * (margin_db < 0)
        self._strong = min(self._strong + self._gap, rules["back_steps"]) * (margin_db >= back_db)
        if self._weak == rules["away_steps"]:
            self._absence = "away"
        elif self._strong == rules["back_steps"]:
            self._absence = None

    def _choose_zone(self, jitter: float, best: int, lead: int) -> None:
        """`lead` is the best zone's over the next, in hundredths."""
        margin, patience_steps, least_jitter = self._rules["zone_rule"]
        lead = -lead if best == self._zone else lead
        self._lead = max(self._lead + lead / 100 - margin, 0)
        if self._zone < 0 or self._lead > patience_steps * max(jitter, least_jitter):
            self._zone, self._lead = best, 0


def _radius(xx: float, yx: float, yy: float) -> float:
    """Of the circle that holds 95% of a Gaussian, from its Cholesky factor. It is exact for a round
    one and for a line, and at most 5% too large between them."""
    mean = (xx * xx + yx * yx + yy * yy) / 2
    apart = sqrt(max(mean * mean - xx * yy * xx * yy, 0))
    return sqrt(3.84 * (mean + apart) + 2.15 * (mean - apart))
