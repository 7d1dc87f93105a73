"""The ellipse allows for errors that last: those that the site states, and those that it shows."""

import numpy as np
import pytest

from moteflow.api import simulated_recording, track
from moteflow.interpret import Estimate, Interpreter
from moteflow.interpret.ellipse import widened
from moteflow.records import Recording
from support import CORNERS, room

MIDDLE = np.array([3.0, 2.0])
NONE = np.full(4, np.nan)


def faded(fading_db):
    return room(target={"speed": 0.3}, sensor={"rssi": {"noise": 2.5, "fading": fading_db}})


def floor_of(covariance, used=range(4), lasting_db=2.0):
    lasting = np.full(4, lasting_db)
    return widened(faded(0), MIDDLE, covariance, np.array(used), lasting, 0.01 * np.eye(2))


def size_m2(covariance):
    return np.sqrt(covariance[..., 0] * covariance[..., 2] - covariance[..., 1] ** 2)


def test_the_floor_is_the_least_squares_error_of_one_reading_each():
    # From the middle, each corner's slope is 30 / ln 10 dB times its offset over distance².
    slopes = 30 / np.log(10) * np.array([2.8, 1.8]) / (2.8**2 + 1.8**2)
    variances = 1 / (4 * slopes**2 / 2**2 + 12 / np.array([6, 4]) ** 2)
    assert floor_of(1e-4 * np.eye(2)) == pytest.approx(np.diag(variances), rel=0.01, abs=1e-9)


def test_an_ellipse_is_only_widened_where_it_is_too_narrow():
    narrow_in_y = np.diag([9.0, 1e-4])
    assert floor_of(narrow_in_y)[0, 0] == pytest.approx(9) and floor_of(narrow_in_y)[1, 1] > 0.1
    assert np.array_equal(floor_of(narrow_in_y, lasting_db=0), narrow_in_y)


def test_two_sensors_on_one_wall_say_nothing_of_the_distance_from_it():
    assert floor_of(1e-4 * np.eye(2), used=[0, 1])[1, 1] == pytest.approx(4**2 / 12)


def test_sensors_beyond_the_gateways_hearing_count_if_the_filter_used_them():
    def size_with(heard):
        interpreter, sharp = Interpreter(faded(2)), np.array([1e-4, 0, 1e-4])
        verdicts = [interpreter.take(Estimate(k, MIDDLE, sharp, heard, None), NONE) for k in (0, 1)]
        return size_m2(verdicts[-1].covariance)

    assert size_with(4) < size_with(2) / 2


@pytest.mark.parametrize("fading_db", [0, 2])
def test_a_standing_target_is_in_its_ellipse_whether_or_not_the_site_states_the_fading(fading_db):
    random, site, inside = np.random.default_rng(0), faded(fading_db), []
    for xy in random.uniform([1, 1], [5, 3], (16, 2)):
        dbm = -59 - 30 * np.log10(np.linalg.norm(xy - CORNERS, axis=1)) + random.normal(0, 2, 4)
        recording = Recording.from_table(dbm + random.normal(0, 1.5, (20, 4)), site.period)
        own = track(site, recording, backend="reference").track
        miss, covariance = own.xy[-1] - xy, own.covariance[-1][[[0, 1], [1, 2]]]
        inside.append(miss @ np.linalg.solve(covariance, miss) < 5.99)
    assert np.mean(inside) >= 0.85


def test_the_ellipse_shrinks_in_a_kind_room_and_not_in_a_rough_one():
    site, sizes = faded(0), {}
    for db in (0, 4):
        recording, truth = simulated_recording(site, 200, 1, fading_db=db, boards_db=db)
        run = track(site, recording, truth, backend="reference")
        assert run.track.coverage(truth) >= 0.9 and np.mean(run.track.state == "tracking") >= 0.85
        assert [diagnosis.cause for diagnosis in run.diagnoses] == ["site"] * bool(db)
        sizes[db] = size_m2(run.track.covariance)
    assert sizes[0][-20:].mean() < sizes[0][:10].mean() / 2
    assert sizes[0][-20:].mean() < sizes[4][-20:].mean() / 3
