"""Surveys with a point in the wrong place, with very few points, or with flat nodes."""

import numpy as np
import pytest

from moteflow.calibration import calibrate
from moteflow.calibration.misplaced import without_misplaced
from moteflow.check.accuracy import accuracy_map
from moteflow.errors import InputError
from moteflow.files import read_survey
from moteflow.records import Survey
from moteflow.site import load_site
from support import HALL, needs_hall, room

SIX = np.array([(x, y) for y in (1.0, 3.0) for x in (1.0, 3.0, 5.0)])
MANY = np.array([(x, y) for x in np.linspace(0.4, 5.6, 8) for y in np.linspace(0.4, 3.6, 6)])
SITE = room(sensor={"rssi": {"noise": 2.5}})


def survey_of(stated, real=None, fading=1.0, repeats=30, seed=0, site=SITE, sensors=None):
    random, real = np.random.default_rng(seed), stated if real is None else real
    row = np.repeat(np.arange(len(stated)), repeats)
    values = [
        s.sample(site, real[row], random) + random.normal(0, fading, len(real))[row]
        for s in sensors or site.sensors
    ]
    sensor = np.repeat(np.arange(len(values)), len(row))
    xy = np.tile(stated[row], (len(values), 1))
    return Survey(xy, sensor, np.hstack(values), np.ones(len(sensor)))


def expected_m(survey):
    return accuracy_map(calibrate(SITE, survey).site).median_m


@pytest.mark.parametrize(("index", "real_xy"), [(0, (5, 1)), (1, (3, 3)), (5, (3, 1))])
def test_a_point_taken_elsewhere_is_named_and_left_out(index, real_xy):
    real = SIX.copy()
    real[index] = real_xy
    found = calibrate(SITE, survey_of(SIX, real))
    (point,) = found.misplaced
    assert point.xy == tuple(SIX[index]) and point.better_xy == pytest.approx(real_xy, abs=0.7)
    assert found.warnings == [point.warning] and found.left_out == {"misplaced point": 120}
    assert accuracy_map(found.site).median_m < 1.3 * expected_m(survey_of(SIX))


def test_so_is_one_among_ranges():
    site, real = room("range"), np.vstack([SIX[:5], [1, 1]])
    survey = survey_of(SIX, real, fading=0.05, site=site)
    assert [point.xy for point in without_misplaced(site, survey)[1]] == [(5, 3)]


def test_sound_points_are_not_accused_though_the_tag_was_weaker_at_one():
    accused = 0
    for seed in range(60):
        survey = survey_of(SIX, fading=1 + seed % 4, repeats=5, seed=seed)
        survey.value[(survey.xy == SIX[seed % 6]).all(axis=1)] -= 8
        accused += len(without_misplaced(SITE, survey)[1])
    assert accused <= 1


@needs_hall
def test_no_point_of_the_hall_is_accused_until_it_is_moved():
    site = load_site(HALL / "site.toml")
    survey = read_survey(HALL / "survey.csv", site)
    assert not without_misplaced(site, survey)[1]
    point = survey.xy[np.linalg.norm(survey.xy - (5, 5), axis=1).argmin()]
    survey.xy[(survey.xy == point).all(axis=1)] = (16.3, 14.3)
    assert [point.xy for point in without_misplaced(site, survey)[1]] == [(16.3, 14.3)]


@pytest.mark.parametrize("points", [[1], [0, 5], [0, 2, 4]])
def test_too_few_points_do_not_promise_more_than_six(points):
    assert expected_m(survey_of(SIX[points], fading=2)) > expected_m(survey_of(SIX, fading=2))


@pytest.mark.parametrize("fading", [0.0, 2.0])
def test_the_scatter_left_in_a_places_mean_is_not_fading(fading):
    """Two readings leave 2.5 / √2 = 1.8 dB in each mean, which must come off, and not go on."""
    sensors = calibrate(SITE, survey_of(MANY, fading=fading, repeats=2)).site.sensors
    variance = np.mean([sensor.fading**2 for sensor in sensors])
    assert variance == pytest.approx(fading**2, abs=1.5) and all(s.fading for s in sensors)


def with_exponents(*exponents):
    sensors = [s.having(exponent=e, noise=5.0) for s, e in zip(SITE.sensors, exponents)]
    return survey_of(MANY, repeats=10, sensors=sensors)


def test_two_flat_nodes_of_four_are_warned_of():
    found = calibrate(SITE, with_exponents(1.5, 0, 1.5, 0))
    assert [fit.problem and fit.problem.kind for fit in found.fits] == [None, "flat", None, "flat"]


@pytest.mark.parametrize("exponents", [(1.5, 0, 0, 0), (2, -2, 2, -2)])
def test_three_flat_nodes_or_two_that_run_the_wrong_way_are_refused(exponents):
    with pytest.raises(InputError, match="do not follow the distance"):
        calibrate(SITE, with_exponents(*exponents))
