"""Readings that are made here from physics, not by the product's model."""

import numpy as np
import pytest

from moteflow.calibration import calibrate
from moteflow.records import Recording, Survey
from moteflow.reference import central_track
from moteflow.simulation.trajectory import simulated_truth
from support import CORNERS, rmse_m, room

CEILING = [(x, y, 2.5) for x in (1, 3, 5) for y in (1, 3)]
POINTS = np.array([(x, y) for x in np.linspace(0.4, 5.6, 8) for y in np.linspace(0.4, 3.6, 5)])
CANDELA = np.array([300, 340, 260, 300, 380, 280])


def led_lux(xy, random, blocked=0.0, order=1):
    """A Lambertian LED that points up at flat sensors, with a cosine at each end."""
    metres = np.hypot(np.linalg.norm(xy[:, None] - np.array(CEILING)[:, :2], axis=-1), 1.5)
    lit = CANDELA * (1.5 / metres) ** (order + 1) / metres**2
    lit *= random.normal(1, 0.1, lit.shape) * np.where(random.random(lit.shape) < blocked, 0.1, 1)
    return 12 + lit + random.normal(0, 0.5, lit.shape)


def ranges_m(xy, random, blocked=0.0):
    metres = np.linalg.norm(xy[:, None] - np.array(CORNERS), axis=-1)
    detours = random.uniform(0.5, 3, metres.shape) * (random.random(metres.shape) < blocked)
    return metres + 0.2 + random.normal(0, 0.07, metres.shape) + detours


def calibrated(site, sense, repeats=10, points=POINTS, **options):
    xy = np.repeat(points, repeats, axis=0)
    table = sense(xy, np.random.default_rng(0), **options)
    row, sensor = np.indices(table.shape).reshape(2, -1)
    return calibrate(site, Survey(xy[row], sensor, table.ravel(), np.ones(len(row))))


def tracked(site, sense):
    random = np.random.default_rng(1)
    truth = simulated_truth(site, 200, random)
    recording = Recording.from_table(sense(truth.xy[1:], random), site.period)
    track = central_track(site, recording, 0, 256)
    print(f"RMSE {rmse_m(track.errors_m(truth)):.3f} m, coverage {track.coverage(truth):.0%}")
    return rmse_m(track.errors_m(truth)), track.coverage(truth)


def of(found, key):
    return [getattr(sensor, key) for sensor in found.site.sensors]


@pytest.mark.parametrize(("repeats", "blocked"), [(10, 0), (10, 0.15), (2, 0.05)])
def test_leds(repeats, blocked):
    found = calibrated(room("lamp", "AABBBB", CEILING), led_lux, repeats, blocked=blocked)
    assert of(found, "exponent") == pytest.approx([4] * 6, abs=0.15)
    assert of(found, "intensity") == pytest.approx(CANDELA * 1.5**2, rel=0.12)
    assert of(found, "ambient") == pytest.approx([12] * 6, abs=0.6)
    assert of(found, "noise_share") == pytest.approx([0.1] * 6, rel=0.3)
    assert not found.warnings and any("in the way" in n for n in found.notes) == (blocked > 0)


def test_leds_with_different_beams_get_their_own_exponents():
    orders = np.array([0.5, 0.5, 1, 1, 2, 2])
    found = calibrated(room("lamp", "AABBBB", CEILING), led_lux, order=orders)
    assert of(found, "exponent") == pytest.approx(orders + 3, abs=0.2)


def test_leds_are_tracked_honestly():
    site = room("lamp", "AABBBB", CEILING, target={"speed": 0.5})
    error_m, coverage = tracked(calibrated(site, led_lux).site, led_lux)
    assert error_m < 0.15 and coverage >= 0.85


@pytest.mark.parametrize("blocked", [0, 0.15])
def test_ranges(blocked):
    found = calibrated(room("range", target={"speed": 0.5}), ranges_m, blocked=blocked)
    assert of(found, "offset") == pytest.approx([0.2] * 4, abs=0.015)
    assert of(found, "noise") == pytest.approx([0.07] * 4, rel=0.15)
    assert not found.warnings and tracked(found.site, ranges_m)[1] >= 0.85


def test_ranges_finer_than_the_particles_get_more_noise():
    def exact_m(xy, _):
        return np.linalg.norm(xy[:, None] - np.array(CORNERS), axis=-1)

    found = calibrated(room("range"), exact_m)
    assert "more precise" in found.notes[0] and tracked(found.site, exact_m)[1] >= 0.85


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_places_keep_the_old_exponent(count):
    site = room("lamp", "AABBBB", CEILING, sensor={"lamp": {"exponent": 4, "ambient": 12}})
    found = calibrated(site, led_lux, points=POINTS[[17, 6, 33][:count]])
    assert of(found, "exponent") == [4] * 6
    assert of(found, "intensity") == pytest.approx(CANDELA * 1.5**2, rel=0.25)
