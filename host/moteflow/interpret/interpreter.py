"""One track's interpreter: each estimate's ellipse, state and zone, from it and the steps before.

A step's readings reach a computer after its estimate. So an estimate is checked against its own
readings only when the next one is taken, live and in a replay alike.
"""

from dataclasses import dataclass

import numpy as np

from moteflow.interpret import advice
from moteflow.interpret.culprit import Culprit
from moteflow.interpret.ellipse import anywhere, vagueness, widened
from moteflow.interpret.fit import residuals_at
from moteflow.interpret.layout import hidden_zones, two_floors
from moteflow.interpret.places import Places
from moteflow.interpret.presence import DOUBTFUL, TRACKING, Presence, steps_in
from moteflow.interpret.site_error import SiteError
from moteflow.interpret.strength import Strength
from moteflow.interpret.zones import ZoneChooser
from moteflow.records import Diagnosis, Ints
from moteflow.site import Site
from moteflow.site.common import levelled_kinds
from moteflow.site.sensor import Floats

SEARCHING, WEAK, MISFIT = "searching", "weak", "misfit"

CALM_S = 1.0  # without a doubt, before the state is `tracking`
# Each is the limit at which a doubt begins, and the one below which it ends.
MOST_VAGUE = 0.9, 0.8
_MOST_ODDS = 3.0, 0.3  # against the estimate
REMEMBERED_S = 5.0  # for which a reading is still part of the filter's belief
_LEAST_VARIANCE_M2 = 1e-8
_MATRIX, _ROW = [[0, 1], [1, 2]], ([0, 0, 1], [0, 1, 1])


@dataclass(frozen=True)
class Estimate:
    step: int
    xy: Floats
    covariance: Floats  # sxx, sxy, syy
    heard: int
    levels: tuple[float, ...] | None  # as site.common has them, if the filter follows any


@dataclass(frozen=True)
class Verdict:
    covariance: Floats  # sxx, sxy, syy
    state: str
    cause: str | None  # of a doubt
    level_db: float
    zone: str | None
    zone_chance: float | None  # of that zone, or of being in none; None unless one was chosen


class Interpreter:
    def __init__(self, site: Site) -> None:
        self.site_error = SiteError(site)
        self._site, self._places, self._culprit = site, Places(site), Culprit(site)
        self._strength, self._presence = Strength(site), Presence(site)
        self._chooser = ZoneChooser(site)
        self._floors, self._hidden_zones = two_floors(site), hidden_zones(site)
        self._followed = levelled_kinds(site)
        self._previous: Estimate | None = None
        self._ellipse = anywhere(site, site.sensor_xy.mean(axis=0))  # the previous estimate's
        self._heard_steps = np.full(len(site.sensors), -np.inf)  # of each one's last reading
        self._tracking, self._cause, self._calm_steps = False, SEARCHING, 0
        self._level_db = 0.0

    def take(self, estimate: Estimate, earlier_readings: Floats) -> Verdict:
        """The readings are those of the previous estimate's step, by sensor; NaN if not known."""
        previous, self._previous = self._previous, estimate
        if previous:
            self._check(previous, earlier_readings)
        recent = self._heard_steps >= estimate.step - self._presence.silent_steps - 1
        kinds = {self._site.sensors[i].kind for i in np.flatnonzero(recent)}
        self._level_db, weakest_db = self._strength.of(kinds, estimate.levels)
        self._presence.take(estimate.heard > 0, weakest_db)
        self._ellipse = ellipse = self._culprit.drag + widened(
            self._site, estimate.xy, _matrix(estimate), self._used(estimate),
            self.site_error.sd, self._ellipse,
        )  # fmt: skip
        self._places.excuse(estimate.xy, ellipse)
        resumed = not previous or estimate.step - previous.step > self._presence.silent_steps
        state = self._state(SEARCHING if resumed else self._doubt(estimate.xy, ellipse))
        if self._tracking:
            self._presence.learn_level(self._level_db)
            zone, chance = self._chooser.choose(estimate.xy, ellipse, _matrix(estimate))
        else:
            self._chooser.forget()
            zone, chance = None, None
        cause = self._cause if state == DOUBTFUL else None
        return Verdict(ellipse[_ROW], state, cause, round(self._level_db, 1) + 0.0, zone, chance)

    def diagnoses(self) -> list[Diagnosis]:
        """What is wrong just now: at most one of each cause."""
        site, error = self._site, self.site_error
        found = [
            self._hidden_zones,
            advice.slow_target(site, self._presence.gap_steps),
            self._misfit() or advice.outliers(site, *error.recent_outliers),
        ]
        return [diagnosis for diagnosis in found if diagnosis]

    def _misfit(self) -> Diagnosis | None:
        if culprit := self._culprit.found:
            return self._floors or advice.bad_node(self._site, *culprit)
        if self.site_error.too_large:
            return self._floors or advice.wrong_site(self._site, self._level_db)
        return None

    def _check(self, estimate: Estimate, readings: Floats) -> None:
        possible = self._site.possible(slice(None), readings)
        if not possible.any():
            return
        self._heard_steps[possible] = estimate.step
        readings = np.where(possible, readings, np.nan)
        trial = self._places.try_readings(estimate.xy, self._ellipse, readings)
        jumped = self._strength.take(trial.strengths)
        if self._presence.weak:  # a target that is not there fits no place, and shows no fault
            self._places.forget()
            return
        self._places.weigh(trial, self.site_error.sd)
        if jumped:  # which says nothing of the site
            return
        self._culprit.take(trial)
        kinds = self._followed if estimate.levels else ()
        found = residuals_at(self._site, kinds, estimate.xy, _matrix(estimate), readings)
        self.site_error.take(estimate.xy, self._ellipse, found)

    def _used(self, estimate: Estimate) -> Ints:
        """The sensors behind the estimate. Those beyond the gateway's hearing are the nearest."""
        recent = self._heard_steps >= estimate.step - 1 - steps_in(self._site, REMEMBERED_S)
        order = np.lexsort([np.hypot(*(self._site.sensor_xy - estimate.xy).T), ~recent])
        return order[: int(max(estimate.heard, recent.sum()))]

    def _doubt(self, xy: Floats, ellipse: Floats) -> str | None:
        limit = 0 if self._tracking else 1
        if self._presence.weak:
            return WEAK
        if self._places.odds_against > _MOST_ODDS[limit]:
            return MISFIT
        return SEARCHING if vagueness(self._site, xy, ellipse) > MOST_VAGUE[limit] else None

    def _state(self, doubt: str | None) -> str:
        absence = self._presence.absence
        self._calm_steps = 0 if doubt else self._calm_steps + 1
        self._cause = SEARCHING if absence else doubt or self._cause
        self._tracking = not absence and self._calm_steps >= steps_in(self._site, CALM_S)
        return absence or (TRACKING if self._tracking else DOUBTFUL)


def _matrix(estimate: Estimate) -> Floats:
    """Rounding may have left the covariance of a collapsed cloud without an inverse."""
    least = _LEAST_VARIANCE_M2 + 1e-5 * estimate.covariance[::2].max()
    return np.asarray(estimate.covariance[_MATRIX] + least * np.eye(2))
