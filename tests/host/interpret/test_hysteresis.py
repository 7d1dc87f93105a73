"""Between the limit at which a finding begins and that at which it ends, nothing changes."""

import numpy as np
import pytest

from moteflow.interpret import Estimate, Interpreter, RadioWatch
from moteflow.interpret.culprit import Culprit
from moteflow.interpret.fit import Residuals
from moteflow.interpret.places import Places
from moteflow.interpret.presence import Presence
from moteflow.interpret.site_error import SiteError
from moteflow.interpret.zones import ZoneChooser
from support import room

MIDDLE, SHARP = np.array([3.0, 2.0]), np.array([0.01, 0, 0.01])
RING = room(classes="A" * 10, places=[(x, y) for x in (0, 1.5, 3, 4.5, 6) for y in (0, 4)])
LOOP = [False, False, True, True, False]  # when well, between, bad, between, and well again


def loop(settle, well, between, bad):
    return [settle(value) for value in (well, between, bad, between, well)]


def test_away():
    presence = Presence(room())

    def settle(level_db):
        for _ in range(10):
            presence.take(True, level_db)
        return presence.absence == "away"

    assert loop(settle, -12, -14, -16) == LOOP


@pytest.mark.parametrize(
    "name, values", [("odds_against", (0.1, 1.0, 5.0)), ("vagueness", (0.7, 0.85, 0.95))]
)
def test_a_doubt(monkeypatch, name, values):
    interpreter, steps = Interpreter(room()), iter(range(100))

    def settle(value):
        covariance = value * np.array([6**2, 0, 4**2]) / 12 if name == "vagueness" else SHARP
        monkeypatch.setattr(Places, "odds_against", 0 if name == "vagueness" else value)
        estimates = [Estimate(next(steps), MIDDLE, covariance, 4, None) for _ in range(8)]
        return [interpreter.take(e, np.full(4, np.nan)).state for e in estimates][-1] == "doubtful"

    assert loop(settle, *values) == LOOP


def test_the_warning_of_a_wrong_site():
    error, ones = SiteError(room(period=1.0)), np.ones(4)

    def settle(share_of_noise_variance):
        misses = ones * share_of_noise_variance**0.5
        found = Residuals(np.arange(4), 3 * ones, 3 * misses, misses, 0 * ones, np.eye(4), ones)
        for _ in range(300):
            error.take(MIDDLE, np.eye(2), found)
        return error.too_large

    assert loop(settle, 0.2, 0.43, 0.7) == LOOP


def test_a_named_node():
    places, culprit = Places(RING), Culprit(RING)
    exact = np.array([sensor.expected(RING, MIDDLE) for sensor in RING.sensors])

    def settle(offset_db):
        trial = places.try_readings(MIDDLE, 1e-4 * np.eye(2), exact + offset_db * np.eye(10)[4])
        for _ in range(900):
            culprit.take(trial)
        return culprit.found is not None

    assert loop(settle, 1.5, 3.2, 6) == LOOP


def test_a_bad_link():
    watch, totals = RadioWatch(room()), np.zeros(2, int)

    def settle(lost_of_100):
        for _ in range(30):
            totals[:] += 100 - lost_of_100, lost_of_100
            watch.take_frames("n1", *totals.tolist())
        return bool(watch.diagnoses())

    assert loop(settle, 20, 35, 50) == LOOP


def test_a_zone():
    halves = {"west": [[0, 0], [3, 4]], "east": [[3, 0], [6, 4]]}
    chooser = ZoneChooser(room(zone=[{"name": k, "corners": v} for k, v in halves.items()]))

    own = 0.04 * np.eye(2)

    def settle(x):
        return [chooser.choose(np.array([x, 2]), own, own) for _ in range(40)][-1][0]

    assert list(map(settle, (2.8, 3.02, 3.2, 2.98, 2.8))) == ["west"] * 2 + ["east"] * 2 + ["west"]
