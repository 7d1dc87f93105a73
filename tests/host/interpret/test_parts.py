"""The interpreter's parts, each against a closed form or a symmetry."""

import base64
import math

import numpy as np
import pytest
from scipy.stats import norm

from frames_of_reference import LARGER, MOVED, PLAIN, lap, readings_along
from moteflow.interpret import Estimate, Interpreter, fit, for_apps
from moteflow.interpret.culprit import Culprit
from moteflow.interpret.ellipse import anywhere, widened
from moteflow.interpret.places import Places, Trial
from moteflow.interpret.site_error import SiteError, assumed_error, keep_per_step
from moteflow.interpret.strength import Strength
from moteflow.node_config.scale import scale_of
from moteflow.site.keys import with_keys
from support import room


def interpreted(frame, kind, wrong):
    """One sensor reads `wrong` noises too high, and the estimate leaves the target half way."""
    site, xy = frame.site(kind, zones=True), lap(50)
    table = readings_along(site, frame.place(xy))
    table[:, 1] += wrong * site.sensors[0].noise
    xy[35:] += (-1.5, 1)
    interpreter, covariance = Interpreter(site), np.array([0.05, 0.01, 0.08]) * frame.unit**2
    estimates = [Estimate(i, frame.place(at), covariance, 6, None) for i, at in enumerate(xy)]
    verdicts = [interpreter.take(own, table[own.step - 1]) for own in estimates]
    ellipses = frame.covariance_back(np.array([verdict.covariance for verdict in verdicts]))
    return ellipses, [verdict.state for verdict in verdicts], interpreter._places.odds_against


@pytest.mark.parametrize("kind, frame", [("rssi", MOVED), ("range", LARGER), ("lamp", LARGER)])
@pytest.mark.parametrize("wrong", [0, 5])
def test_no_verdict_depends_on_the_origin_or_the_unit(kind, frame, wrong):
    (ellipses, *rest), (plain, states, odds) = (interpreted(f, kind, wrong) for f in (frame, PLAIN))
    assert ellipses == pytest.approx(plain, 1e-3, 1e-6)
    assert rest == [
        states,
        pytest.approx(odds, 0.01),
    ]


def test_its_points_stand_for_a_standard_normal():
    points = fit.normal_points(400)
    assert np.cov(points.T, ddof=0) == pytest.approx(np.eye(2))
    assert np.mean(points**4, axis=0) == pytest.approx(3, abs=0.2)


def test_a_flipped_bit_is_as_surprising_as_it_is_rare():
    sensor = type("Bit", (), {"binary": True, "flip": 0.1})
    assert math.exp(-0.5 / fit.noise_of(sensor, np.zeros(1))[0] ** 2) == pytest.approx(0.1 / 0.9)


@pytest.mark.parametrize(
    "kind, gain, offset, level",
    [("rssi", 1, -7, -7), ("lamp", 0.6, 9, 0.6), ("sound", 2, 0, 2)],
)
def test_a_common_level_is_found_and_taken_out(kind, gain, offset, level):
    site, sd = PLAIN.site(kind), np.linspace(0.01, 0.03, 6)[:, None]
    expected = np.array([sensor.expected(site, lap(2)) for sensor in site.sensors])
    misses = (gain - 1) * (expected - site.sensors[0].ambient) + offset
    left, levels = fit.without_levels(site.sensors, [kind], misses, expected, sd)
    assert np.abs(left).max() < 1e-3 and levels[kind] == pytest.approx(level, 1e-3)


@pytest.mark.parametrize("kind, unknowns", [("range", 2), ("rssi", 3)])
def test_the_spare_readings_are_those_beyond_the_position_and_the_level(kind, unknowns):
    site = with_keys(PLAIN.site(kind), {f"sensor.{kind}.noise": 0.05})
    readings = np.array([sensor.expected(site, np.array([4.0, 2.0])) for sensor in site.sensors])
    found = fit.residuals_at(site, [kind], np.array([4.05, 2.0]), 0.02 * np.eye(2), readings)
    assert found.spare.sum() == pytest.approx(6 - unknowns, abs=0.02)
    assert np.abs(found.projector @ found.misses).max() < 0.15 * np.abs(found.misses).max()
    assert found.levelled / found.noise == pytest.approx(found.misses, 0.2)


def learn(lasting, steps=600, stated=0.0):
    """Residuals in noises, whose lasting part changes every 50 steps."""
    site = with_keys(PLAIN.site(classes="AAAA"), {"sensor.rssi.fading": stated})
    error, random = SiteError(site), np.random.default_rng(0)
    parts = np.repeat(random.choice([-1, 1], (steps // 50, 4)), 50, axis=0) * lasting
    for xy, misses in zip(lap(steps), parts + random.standard_normal((steps, 4))):
        found = fit.Residuals(
            np.arange(4), np.full(4, 2.0), 2 * misses, misses, np.zeros(4), np.eye(4), np.ones(4)
        )
        error.take(xy, 0.02 * np.eye(2), found)
    return error


def test_the_lasting_error_is_learnt_as_three_times_the_variance_that_shows():
    assert learn(0).sd.max() < 0.7 and not learn(0).too_large
    assert learn(1.5).sd == pytest.approx(math.sqrt(3) * 1.5 * 2, 0.08) and learn(1.5).too_large
    stated = learn(1.5, stated=3.0)
    assert stated.sd == pytest.approx(3, 0.1) and not stated.too_large


@pytest.mark.parametrize("miss, wild", [(13.9, 0), (14.1, 1)])
def test_an_outlier_is_four_deviations_of_noise_belief_and_fading_away(miss, wild):
    error, one = SiteError(PLAIN.site()), np.ones(1)  # the fading is 4.5 dB, or 3 noises
    found = fit.Residuals(np.arange(1), 1.5 * one, one, miss * one, 1.5 * one, np.eye(1), one)
    error.take(np.zeros(2), np.eye(2), found)
    assert error.outliers[0] == wild and error.recent_residuals[0] == 1


@pytest.mark.parametrize("kind, offset", [("rssi", -12.0), ("range", 1.5)])
def test_a_culprits_offset_and_how_far_it_drags_the_estimate(kind, offset):
    site = with_keys(PLAIN.site(kind), {f"sensor.{kind}.noise": abs(offset) / 12})
    places, culprit = Places(site), Culprit(site)
    for xy, readings in zip(lap(70), readings_along(site, lap(70))):
        readings[4] += offset
        culprit.take(places.try_readings(xy + (0.8, 0), 0.04 * np.eye(2), readings))
    assert culprit.found == (4, pytest.approx(offset, 0.1))
    assert culprit.drag == pytest.approx(np.diag([0.8**2 / 2, 0]), abs=0.1)


def test_without_evidence_the_odds_of_having_lost_the_target_grow_with_time():
    site = with_keys(PLAIN.site("range"), {"sensor.range.noise": 1e4})
    places = Places(site)
    for xy in lap(25):
        places.weigh(places.try_readings(xy, np.eye(2), np.full(6, 3.0)), np.zeros(6))
    assert places.odds_against == pytest.approx(25 * 0.4 / 100, 1e-3)
    places.excuse(np.array([4, 2.5]), 0.5 * np.eye(2))
    assert places.odds_against == pytest.approx(0.1 * (1 - math.pi * 0.5 * 5.991 / 40), 0.02)


def test_the_odds_are_the_likelihood_of_the_area_over_that_of_the_ellipse():
    site, xy = PLAIN.site("range", sensor={"range": {"noise": 2.0}}), np.array([2.0, 2.0])
    readings = np.array([sensor.expected(site, xy + (3, 1)) for sensor in site.sensors])
    places, random = Places(site), np.random.default_rng(0)
    places.weigh(places.try_readings(xy, 0.1 * np.eye(2), readings), np.full(6, 0.4))

    def likelihood(points):  # what lasts counts for all the steps of its 5 s
        misses = readings[:, None] - [sensor.expected(site, points) for sensor in site.sensors]
        return np.exp(-(misses**2).sum(axis=0) / 2 / (4 + 0.16 * 5 / 0.4)).mean()

    ratio = likelihood(random.uniform((0, 0), (8, 5), (20000, 2)))
    ratio /= likelihood(random.normal(xy, 0.1**0.5, (20000, 2)))
    assert places.odds_against == pytest.approx(0.4 / 100 * ratio, 0.03)


def test_the_strength_follows_within_half_a_second_and_a_dark_lamp_at_once():
    radio, light = Strength(PLAIN.site()), Strength(PLAIN.site("lamp"))
    assert [radio.take({"rssi": level}) for level in (2.0, -3.0, -9.0)] == [False, False, True]
    keep = math.exp(-0.4 / 0.5)
    seen_db = -9 + keep * (6 + keep * 5)
    assert radio.of({"rssi"}, None) == pytest.approx((seen_db, seen_db))
    assert radio.of({"rssi"}, (1.0, 0, 1)) == pytest.approx((1, seen_db + 3))
    assert [light.take({"lamp": gain}) for gain in (1.0, 0.1)] == [False, True]
    assert light.of({"lamp"}, None)[0] == pytest.approx(-10)


def test_an_apps_radii_are_the_hosts_and_its_zones_keep_their_walls():
    site = MOVED.site(zones=True)
    scale = scale_of(site)
    maps = for_apps._Maps(site, scale)
    cuts_x, cuts_y, cells = maps.radii()
    assert cuts_x == [scale.place(-37 + x, 0) for x in range(1, 8)] and len(cuts_y) == 7
    codes = np.frombuffer(base64.b64decode(cells), "u1").reshape(8, 8, 2)[2, 5]
    least_m, vague_m = 64 * 2 ** (codes / 16) / scale.units_per_m
    xy = MOVED.place([5.5, 2.5 * 5 / 8])
    floor = anywhere(site, xy)
    for _ in range(5):
        floor = widened(site, xy, 1e-9 * np.eye(2), np.arange(6), assumed_error(site), floor)
    draws = np.random.default_rng(0).multivariate_normal((0, 0), floor, 20000)
    assert least_m == pytest.approx(np.percentile(np.hypot(*draws.T), 95), 0.06)
    areas = np.linalg.det(anywhere(site, xy)) / np.linalg.det(floor)
    assert vague_m / least_m == pytest.approx(areas**0.25, 0.06)
    cuts_x, cuts_y, _ = maps.zones()
    assert {scale.place(x - 37, 0) for x in (0, 2.7, 4.6, 8)} < set(cuts_x)
    assert len(cuts_y) == 23 and np.diff(cuts_y).max() < scale.length(2 * 5.5 / 24)


def test_of_too_many_walls_an_apps_map_keeps_those_that_are_far_apart():
    edges = for_apps._zone_edges((2.0, 12.0), np.r_[np.linspace(3, 3.1, 30), 7])
    assert len(edges) == 25 and {1.5, 2, 7, 12, 12.5} <= set(edges)


def test_a_level_is_the_mean_of_each_places_best_by_how_well_that_fits():
    site, xy = PLAIN.site(), np.array([3.0, 2.0])
    places, readings = Places(site), readings_along(site, xy[None])[0] - 7
    trial = places.try_readings(xy, 0.1 * np.eye(2), readings)
    misses = readings[:, None] - places._expected
    sd = trial.sd[:, : misses.shape[1]]
    levels = (misses / sd**2).sum(axis=0) / (sd**-2).sum(axis=0)
    likelihood = norm.pdf(misses, levels, sd).prod(axis=0)
    assert trial.strengths["rssi"] == pytest.approx(np.average(levels, weights=likelihood), 1e-3)


@pytest.mark.parametrize("period, steps", [(0.2, 300), (2, 60)])
def test_a_sites_error_is_remembered_for_a_minute_and_at_least_sixty_steps(period, steps):
    assert keep_per_step(PLAIN.site(period=period)) ** steps == pytest.approx(1 / math.e)


def at_one_place(misses):
    """Of eight range sensors, whose misses are the same wherever the target is."""
    misses = np.array(misses, float)[:, None]
    return Trial(np.arange(8), np.zeros(8), np.zeros((1, 2)), misses, np.ones((8, 1)), {})


@pytest.mark.parametrize(
    "miss, others, steps_free", [(3.1, 0, 3), (2.7, 0, 5), (5.9, 0, 0), (11, 1.5, 9), (12, 1.5, 0)]
)
def test_a_sensor_is_blamed_once_neither_chance_nor_the_others_explain_it(miss, others, steps_free):
    """Its offset must exceed 1 + 4 / √steps, and its square √80 - 1 times the others' sum."""
    culprit = Culprit(room("range", "A" * 8, [(i / 2, i % 2) for i in range(8)]))
    for step in range(9):
        culprit.take(at_one_place([others] * 7 + [miss]))
        assert culprit.found == (None if step < steps_free else (7, pytest.approx(miss)))
