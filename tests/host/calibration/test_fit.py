"""Surveys made from known models, and the real hall."""

import dataclasses
import math

import numpy as np
import pytest

from moteflow.calibration import calibrate
from moteflow.calibration.grid import Grid
from moteflow.files import read_readings, read_survey, read_truth
from moteflow.records import Recording, Survey
from moteflow.reference import central_track
from moteflow.simulation.trajectory import simulated_path
from moteflow.site import load_site
from support import HALL, WALKS, needs_hall, room

POINTS = np.array([(x, y) for x in np.linspace(0.4, 5.6, 8) for y in np.linspace(0.4, 3.6, 6)])
CEILING = [(x, y, 2.5) for x in (1, 3, 5) for y in (1, 3)]


def with_sensors(site, **settings):
    """Each setting lists a value for each sensor."""
    each = [dict(zip(settings, values)) for values in zip(*settings.values())]
    sensors = tuple(dataclasses.replace(s, **own) for s, own in zip(site.sensors, each))
    return dataclasses.replace(site, sensors=sensors)


def survey_of(site, places, repeats=20, fading=0.0):
    random, xy = np.random.default_rng(0), np.repeat(places, repeats, axis=0)
    values = [
        sensor.sample(site, xy, random) + np.repeat(random.normal(0, fading, len(places)), repeats)
        for sensor in site.sensors
    ]
    sensor = np.repeat(np.arange(len(values)), len(xy))
    return Survey(np.tile(xy, (len(values), 1)), sensor, np.hstack(values), np.ones(len(sensor)))


def settings(calibration, key):
    return [getattr(sensor, key) for sensor in calibration.site.sensors]


def problems(calibration):
    return {fit.sensor.label: fit.problem.kind for fit in calibration.fits if fit.problem}


@pytest.mark.parametrize("walking", [False, True])
def test_rssi_parameters_are_recovered(walking):
    true = {"power": [-50, -55, -62, -66], "exponent": [1.8, 2.2, 2.6, 2.0], "noise": [2.0] * 4}
    site = with_sensors(room(), **true)
    path = simulated_path(site, 1000, np.random.default_rng(1))
    found = calibrate(room(), survey_of(site, path, 1) if walking else survey_of(site, POINTS))
    assert settings(found, "power") == pytest.approx(true["power"], abs=0.6)
    assert settings(found, "exponent") == pytest.approx(true["exponent"], abs=0.12)
    assert settings(found, "noise") == pytest.approx(true["noise"], rel=0.08)
    assert not any(settings(found, "map")) and not found.warnings


def test_lamp_parameters_are_recovered():
    true = {"intensity": [300, 320, 280, 350, 250, 300], "ambient": [40, 45, 90, 20, 0, 60]}
    start = room("lamp", "AABBBB", CEILING)
    found = calibrate(start, survey_of(with_sensors(start, noise=[2.0] * 6, **true), POINTS))
    assert settings(found, "intensity") == pytest.approx(true["intensity"], rel=0.02)
    assert settings(found, "ambient") == pytest.approx(true["ambient"], abs=0.4)
    assert settings(found, "noise") == pytest.approx([2.0] * 6, rel=0.08)
    assert not found.warnings


def test_fading_counts_as_noise_and_is_not_mapped():
    found = calibrate(room(), survey_of(room(), POINTS, fading=4.0))
    assert np.mean(settings(found, "noise")) == pytest.approx(math.hypot(3, 4), rel=0.1)
    assert not any(settings(found, "map")) and not found.warnings


def test_a_smooth_field_is_mapped():
    x, y = np.meshgrid(np.linspace(0, 6, 25), np.linspace(0, 4, 17))
    fields = [5 * np.sin(x + phase) * np.cos(y - phase) for phase in range(4)]
    site = with_sensors(room(), map=[tuple(map(tuple, field)) for field in fields])
    found = calibrate(room(), survey_of(site, POINTS, fading=1.0)).site
    fresh = np.random.default_rng(2).uniform((0.4, 0.4), (5.6, 3.6), (500, 2))
    for true, fitted in zip(site.sensors, found.sensors):
        error_db = fitted.expected(found, fresh) - true.expected(site, fresh)
        assert np.sqrt(np.mean(error_db**2)) < 1.1  # the field itself has 2.5 dB


def test_the_grid_interpolates_as_the_sensor_model_does():
    site, random = room(), np.random.default_rng(0)
    grid, xy = Grid.over(site), random.uniform(-1, 7, (50, 2))
    values, plain = random.normal(size=grid.shape), site.sensors[0]
    mapped = dataclasses.replace(plain, map=tuple(map(tuple, values)))
    added = mapped.expected(site, xy) - plain.expected(site, xy)
    assert grid.weights(xy) @ values.ravel() == pytest.approx(added)


@pytest.mark.parametrize("places", [[(2, 1)], [(3, 2)], [(1, 1), (3, 2), (5, 3)]])
def test_a_few_places_set_the_level_and_keep_the_rest_sane(places):
    site = with_sensors(room(), power=[-70] * 4)
    found = calibrate(room(), survey_of(site, np.array(places, float), fading=2.0))
    for true, fitted in zip(site.sensors, found.site.sensors):
        error_db = fitted.expected(site, POINTS) - true.expected(site, POINTS)
        # One place's mean is good to 2.1 dB; allow twice that. The old settings were 11 dB out.
        assert np.sqrt(np.mean(error_db**2)) < 2 * math.hypot(2.0, 3 / math.sqrt(20))
        assert 2.5 < fitted.noise < 7 and not fitted.map
    assert "only" in found.notes[0] and not found.warnings


@pytest.mark.parametrize("kind", ["rssi", "lamp"])
def test_swapped_nodes_are_found(kind):
    site = room(kind, "AABBBB", CEILING)
    real = [CEILING[5], *CEILING[1:5], CEILING[0]]
    found = calibrate(site, survey_of(with_sensors(site, position=real), POINTS, fading=1.5))
    assert problems(found) == {"n0": "misplaced", "n5": "misplaced"}
    assert math.dist(found.fits[0].problem.better_xy, real[0][:2]) < 0.7


def test_dead_nodes_are_found_and_do_not_spoil_the_rest():
    site = room("rssi", "AABBBB", CEILING)
    real = with_sensors(site, exponent=[0, 0, 3, 3, 3, 3], noise=[3, 0, 3, 3, 3, 3])
    survey = survey_of(real, POINTS)
    heard = survey.sensor != 2
    survey = Survey(*(a[heard] for a in (survey.xy, survey.sensor, survey.value, survey.count)))
    found = calibrate(site, survey)
    assert problems(found) == {"n0": "flat", "n1": "stuck", "n2": "silent"}
    assert found.site.sensors[1:3] == site.sensors[1:3]
    # Three standard errors: 0.67 dB at each of 48 places, whose features spread by 1.3 dB.
    assert settings(found, "exponent")[3:] == pytest.approx([3] * 3, abs=0.22)


def test_bad_rows_are_left_out_and_counted():
    site = room("lamp", "AABBBB", CEILING)
    survey = survey_of(site, POINTS)
    survey.value[:2], survey.xy[2] = (-500, 60_000), (400, 200)
    found = calibrate(site, survey)
    assert found.left_out == {"impossible value": 1, "wild value": 1, "far outside the area": 1}
    assert settings(found, "noise")[0] == pytest.approx(1, rel=0.1)


@needs_hall
def test_the_hall():
    site = load_site(HALL / "site.toml")
    found = calibrate(site, read_survey(HALL / "survey.csv", site))
    assert all(settings(found, "map")) and not found.warnings
    errors_m, inside = [], []
    for walk in WALKS:
        readings = read_readings(HALL / f"{walk}.readings.csv", site)
        truth = read_truth(HALL / f"{walk}.truth.csv")
        for seed in range(3):
            track = central_track(found.site, Recording.from_readings(readings, 1.0), seed, 256)
            scored = [error for error in track.errors_m(truth) if not math.isnan(error)]
            errors_m += scored
            inside.append(track.coverage(truth) * len(scored))
    rmse_m, coverage = np.sqrt(np.mean(np.square(errors_m))), sum(inside) / len(errors_m)
    print(f"RMSE {rmse_m:.3f} m, coverage {coverage:.1%}")
    assert rmse_m < 1.5 and 0.88 <= coverage <= 0.97
