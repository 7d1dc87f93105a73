"""The floor under the ellipse of a target that stands."""

import numpy as np
import pytest

from moteflow.api import track
from moteflow.gateway.monitor.judging import Judging
from moteflow.health import floored
from moteflow.records import Recording
from support import CORNERS, room

MIDDLE = np.array([[3.0, 2.0]])


def faded(fading_db):
    return room(target={"speed": 0.3}, sensor={"rssi": {"noise": 2.5, "fading": fading_db}})


def test_the_floor_is_the_least_squares_error_of_one_reading_each():
    # From the middle, each corner's slope is 30 / ln 10 dB times its offset over distance².
    slopes = 30 / np.log(10) * np.array([2.8, 1.8]) / (2.8**2 + 1.8**2)
    variances = 1 / (4 * slopes**2 / 2**2 + 12 / np.array([6, 4]) ** 2)
    found = floored(faded(2), MIDDLE, np.array([[1e-4, 0, 1e-4]]))[0]
    assert found == pytest.approx([variances[0], 0, variances[1]], rel=0.05, abs=1e-9)


def test_an_ellipse_is_only_widened_where_it_is_too_narrow():
    narrow_in_y = np.array([[9.0, 0, 1e-4]])
    found = floored(faded(2), MIDDLE, narrow_in_y)[0]
    assert found[0] == pytest.approx(9) and found[2] > 0.1
    assert np.array_equal(floored(faded(0), MIDDLE, narrow_in_y), narrow_in_y)


def test_the_monitor_shows_the_same_floor():
    event = {"type": "estimate", "time": 1.0, "x": 3.0, "y": 2.0, "heard": 4}
    shown = Judging(faded(2)).take(event | {"sxx": 1e-4, "sxy": 0.0, "syy": 1e-4})[0]
    assert shown["syy"] == floored(faded(2), MIDDLE, np.array([[1e-4, 0, 1e-4]]))[0, 2]


def test_a_standing_target_is_in_its_ellipse_only_with_the_floor():
    random, inside = np.random.default_rng(0), {0: [], 2: []}
    for xy in random.uniform([1, 1], [5, 3], (24, 2)):
        dbm = -59 - 30 * np.log10(np.linalg.norm(xy - CORNERS, axis=1)) + random.normal(0, 2, 4)
        recording = Recording.from_table(dbm + random.normal(0, 1.5, (30, 4)), faded(0).period)
        for fading_db, found in inside.items():
            own = track(faded(fading_db), recording, backend="reference").track
            miss, covariance = own.xy[-1] - xy, own.covariance[-1][[[0, 1], [1, 2]]]
            found.append(miss @ np.linalg.solve(covariance, miss) < 5.99)
    assert np.mean(inside[0]) < 0.75 and np.mean(inside[2]) >= 0.85
