"""The parts of a calibration, each against its textbook form or a symmetry."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from frames_of_reference import LARGER, MOVED, PLAIN, SWAPPED, lap, readings_along
from moteflow.calibration import (
    calibrate,
    diagnose,
    links,
    misplaced,
    noise,
    plausible,
    robust,
    walks,
    zones,
)
from moteflow.calibration import keys as key_fit
from moteflow.calibration.fit import _share_defaults
from moteflow.calibration.grid import Grid
from moteflow.calibration.keys import fit_keys
from moteflow.calibration.kriging import Model, Sizes
from moteflow.calibration.light import fit_lights
from moteflow.calibration.places import Rows, gather
from moteflow.calibration.ranges import fit_ranges
from moteflow.calibration.result import NodeFit
from moteflow.calibration.search import minimum
from moteflow.calibration.unsurveyed import Doubt, Learner
from moteflow.records import Links, Survey, ZoneSurvey
from moteflow.site.keys import with_keys

XY = np.random.default_rng(1).uniform((0, 0), (8, 5), (14, 2)).round()
XY = np.unique(XY, axis=0)


def survey_of(site, frame=PLAIN, repeats=4, fading=1.0, gain=1.0, xy=XY):
    """The same readings in any frame. Fading is in noises."""
    random, places = np.random.default_rng(2), frame.place(np.repeat(xy, repeats, axis=0))
    lasting = np.repeat(random.normal(0, fading, (len(xy), 6)), repeats, axis=0)
    table = gain * (readings_along(site, places) + lasting * site.sensors[0].noise)
    sensor = np.tile(np.arange(6), len(places))
    return Survey(np.repeat(places, 6, axis=0), sensor, table.ravel(), np.ones(table.size))


def nodes_of(site, **keys):
    return list(gather(site, survey_of(site, **keys))[0].values())


def fitted(sensors, *keys):
    return np.array([[getattr(sensor, key) for key in keys] for sensor in sensors])


@pytest.mark.parametrize("frame", [MOVED, SWAPPED])
def test_a_radio_fit_does_not_depend_on_the_frame_or_on_the_tags_strength(frame):
    plain, other = PLAIN.site(), with_keys(frame.site(), {"sensor.rssi.power": -66.0})
    here = calibrate(plain, survey_of(plain)).site.sensors
    there = calibrate(other, survey_of(other, frame)).site.sensors
    keys = "power", "exponent", "noise", "fading"
    assert fitted(there, *keys) + (7, 0, 0, 0) == pytest.approx(fitted(here, *keys), abs=0.02)


@pytest.mark.parametrize("places", [3, len(XY)])
def test_a_light_fit_goes_with_the_unit_of_light(places):
    def found(gain):
        keys = {"intensity": 80 * gain, "ambient": 5 * gain, "noise": 0.1 * gain}
        site = PLAIN.site("lamp", sensor={"lamp": keys | {"noise_share": 0.06}})
        survey = survey_of(site, xy=XY[:places], repeats=9)
        survey.value[::17] *= 0.5  # blocked
        sensors, wild = fit_lights(list(gather(site, survey)[0].values()), [None] * 6)
        return fitted(sensors, *sensors[0].fitted) / (gain, gain, 1, gain, 1), wild

    (dim, wild), (bright, as_wild) = found(1), found(100)
    assert bright == pytest.approx(dim, 0.003) and wild == pytest.approx(as_wild)


def test_the_general_fit_is_least_squares_and_goes_with_the_unit():
    def found(frame, fit):
        site = frame.site("range", sensor={"range": {"noise": 0.3 * frame.unit}})
        site = with_keys(site, {"sensor.range.offset": 2.0 * frame.unit})
        nodes = nodes_of(site, frame=frame, fading=0, repeats=30)
        means = [np.mean(node.rows.value - node.rows.distance_m) for node in nodes]
        return fitted(fit(nodes, [None] * 6)[0], "offset", "noise") / frame.unit, means

    for fit, near_m in (fit_keys, 0.015), (fit_ranges, 0.04):
        keys, means = found(PLAIN, fit)
        assert keys[:, 0] == pytest.approx(means, abs=near_m)
        assert keys[:, 1] == pytest.approx(0.3, abs=0.025)
        assert found(LARGER, fit)[0] == pytest.approx(keys, abs=0.006)


def test_kriging_is_the_conditional_of_one_gaussian():
    site = PLAIN.site()
    nodes, grid = nodes_of(site), Grid.over(site)
    model = Model(nodes, grid)
    model.sizes = sizes = Sizes(level=3.0, slope=0.4, fading=1.5, map=2.0, map_length_m=3.0)
    node, pivot = nodes[0], np.median([own.feature for own in nodes])
    to_map, about = grid.weights(node.xy), node.feature - pivot
    of_map = 4 * np.exp(-np.linalg.norm(grid.xy[:, None] - grid.xy, axis=2) / 3)
    whole = 9 + 0.16 * np.outer(about, about) + to_map @ of_map @ to_map.T
    whole += np.diag(2.25 + node.scatter**2 / node.count)
    above = node.value - node.design @ model.shared_line
    found, pull = model.posterior(node, buffer_m=0.1), np.linalg.solve(whole, above)
    assert found.map.ravel() == pytest.approx(of_map @ to_map.T @ pull, abs=1e-5)
    slope = 0.16 * about @ pull
    assert found.line[1] == pytest.approx(model.shared_line[1] + slope)
    rest = whole[0, 1:] @ np.linalg.solve(whole[1:, 1:], above[1:])
    assert found.held_out[0] == pytest.approx(above[0] - rest)

    def surprise(sizes):  # with the shared line's prior
        each = model._covariance(node, sizes, model._map_prior(sizes))
        covariance = each + 15**2 + np.outer(about, about)
        mean = node.design @ (-59, 2.5)
        return -2 * stats.multivariate_normal(mean, covariance).logpdf(node.value)

    other = Sizes(1.0, 0.1, 3.0, 0.5, 1.0)
    gain = model._evidence([node], other)[0] - model._evidence([node], sizes)[0]
    assert gain == pytest.approx(surprise(other) - surprise(sizes))


def test_links_are_one_gaussian_whose_fading_is_alike_both_ways():
    site, random = PLAIN.site(), np.random.default_rng(0)
    sender, receiver = np.array([(a, b) for a in range(6) for b in range(6) if a != b][4:]).T
    value = random.normal(-60, 6, len(sender))
    network = links._Network(site, Links(sender, receiver, value, np.ones(len(value))), 2.5)
    apart_m = np.hypot(*(site.sensor_xy[sender] - site.sensor_xy[receiver]).T)
    design = np.c_[
        np.ones(len(value)), -10 * np.log10(apart_m), np.eye(6)[sender], np.eye(6)[receiver]
    ]
    pair = np.minimum(sender, receiver) * 6 + np.maximum(sender, receiver)
    above = value - 2.5 * design[:, 1]
    for sizes in (3.0, 4.0, 2.5, 1.5), (1.0, 6.0, 0.7, 3.0):
        prior = np.diag(np.r_[1e3, 0.4, np.repeat(sizes[:2], 6)] ** 2)
        own = sizes[2] ** 2 * (pair[:, None] == pair) + (sizes[3] ** 2 + 0.09) * np.eye(len(pair))
        whole, found = design @ prior @ design.T + own, network.solve(np.array(sizes))
        pull = np.linalg.solve(whole, above)
        assert found.mean - 2.5 * np.eye(14)[1] == pytest.approx(prior @ design.T @ pull, abs=1e-5)
        assert found.surprise == pytest.approx(above @ pull + np.linalg.slogdet(whole)[1])


def test_a_fit_to_links_moves_with_them_and_its_doubt_is_that_of_its_predictions():
    site, random = with_keys(PLAIN.site(), {"sensor.rssi.power": -30.0}), np.random.default_rng(0)
    sender, receiver = np.array([(a, b) for a in range(6) for b in range(6) if a != b]).T
    apart_m = np.hypot(*(site.sensor_xy[sender] - site.sensor_xy[receiver]).T)
    value = random.normal(-50 - 22 * np.log10(apart_m), 2)
    both = [Links(sender, receiver, value - less, np.ones(30)) for less in (0, 9)]
    strong, weak = (calibrate(site, links=own).fits for own in both)
    keys = "power", "exponent", "noise", "fading"
    assert fitted([f.sensor for f in weak], *keys) + (9, 0, 0, 0) == pytest.approx(
        fitted([f.sensor for f in strong], *keys), abs=0.02
    )
    network = links._Network(site, both[0], 2.5)
    solution = network.solve(network.likeliest_sizes_db())
    draws = random.multivariate_normal(solution.mean, solution.covariance, 4000) - solution.mean
    features = np.array([s.feature(s.distance_m(site, Grid.over(site).xy)) for s in site.sensors])
    errors = draws[:, 8:, None] + draws[:, 1, None, None] * features
    doubts_db = (errors - errors.mean(axis=1, keepdims=True)).std(axis=(0, 2))
    assert [fit.offset_doubt_db for fit in strong] == pytest.approx(doubts_db, 0.12)


def test_the_spread_tells_what_a_place_has_in_common_from_what_it_has_not():
    random, place = np.random.default_rng(0), np.repeat(np.arange(600), 10)
    misses = random.normal(0, 3, 600)[place] + random.normal(0, 4, 6000)
    misses[::50] = 100
    spread = robust.spread_of(Rows(misses, misses, np.ones(6000), place), misses, 0.1)
    assert (spread.sigma, spread.of_place) == pytest.approx((5, 9 / 25), 0.08)
    assert spread.noise == pytest.approx(math.sqrt(2 * 9 + 16), 0.04)
    assert spread.wild_share == pytest.approx(0.02, abs=0.002) and spread.weight[0] < 1e-6
    assert spread.weight.sum() == pytest.approx(600 / (9 + 16 / 10), 0.08)  # 1 / a mean's variance


def test_an_error_that_lasts_counts_as_often_as_its_correlations_add_up_to():
    site = PLAIN.site()
    alike = math.exp(-0.8 * 0.4 / 1.0 - 0.4 / 2)  # a metre's cell, and the filter's two seconds
    assert noise.repeats(site) == pytest.approx(2 * sum(alike**lag for lag in range(1, 99)))
    random, misses = np.random.default_rng(0), np.zeros((3000, 6))
    for step in range(1, 3000):
        misses[step] = 0.9 * misses[step - 1] + random.standard_normal(6)
    learned = type("Learned", (), {"misses_db": [misses]})
    wanted = 1 + 2 * sum((0.9 * math.exp(-0.4 / 5)) ** lag for lag in range(1, 26))
    assert walks._lasting(site, learned) == pytest.approx(wanted, 0.04)


def test_a_nodes_noise_is_drawn_to_the_others_by_its_number_of_places():
    nodes = nodes_of(PLAIN.site())[:3]
    places = len(nodes[0].value)
    typical = (3 * places * math.log(4) + 3 * math.log(2)) / (3 * places + 3)
    wanted = (places * np.log([1, 4, 9]) + 20 * typical) / (places + 20)
    assert np.log(noise.drawn_together(nodes, np.array([1.0, 4, 9]))) == pytest.approx(wanted)


def test_a_places_scatter_leaves_out_the_models_own_slope_across_it():
    site = PLAIN.site("range", sensor={"range": {"noise": 0.01}})
    xy = np.repeat(XY, 40, axis=0) + np.random.default_rng(0).uniform(-0.1, 0.1, (40 * len(XY), 2))
    values = readings_along(site, xy)[:, 0]
    node = gather(site, Survey(xy, np.zeros(len(xy), int), values, np.ones(len(xy))))[0][0]
    assert node.scatter == pytest.approx(0.01, 0.08) and set(node.count) == {40}


def test_a_sound_point_gains_by_a_move_as_seldom_as_the_test_says():
    """With two free unknowns, the evidence is a χ² of 2: its mean is 2."""
    random, shifts = np.random.default_rng(0), np.linspace(-6, 6, 25)
    feature, ways = random.normal(0, 30, (6, 6)), random.standard_normal((2, 6))
    moves = np.stack(np.meshgrid(shifts, shifts), -1).reshape(-1, 2) / 4 @ ways

    def evidence():
        value = 2 * feature + random.normal(0, 5, 6) + random.standard_normal((6, 6))
        return misplaced._evidence(feature, value, 0, feature[0] + moves)[0]

    assert np.mean([evidence() for _ in range(500)]) == pytest.approx(2, abs=0.35)


@pytest.mark.parametrize("exponent, noise_db, flat", [(0.1, 1, 1), (0.1, 30, 0), (1, 1, 0)])
def test_a_node_is_flat_only_if_its_readings_could_have_shown_a_slope(exponent, noise_db, flat):
    site = PLAIN.site(sensor={"rssi": {"exponent": exponent, "noise": noise_db, "power": -70}})
    found = [plausible._does_not_fall(site, node) for node in nodes_of(site, repeats=1, fading=0)]
    assert (sum(found) >= 5) if flat else (sum(found) <= 1)


def test_a_trend_is_fishers_z():
    site = PLAIN.site()
    node = nodes_of(site)[0]
    r = stats.pearsonr(node.feature, node.value)[0]
    assert plausible._trend(site, node) == pytest.approx(math.atanh(r) * math.sqrt(len(XY) - 3))


def learned_in(frame, weaker_db=0.0):
    site, receivers_db = frame.site(), np.array([3, -2, 0, 1, -4, 2])
    table = readings_along(site, frame.place(lap(100))) + receivers_db - weaker_db
    learner = Learner(site, [table[:50], table[50:] + 1], Doubt(8.0, 0.3, 2.0), True)
    return learner, learner.learn_law(), receivers_db


def test_walks_teach_the_same_in_any_frame_and_at_any_strength():
    (learner, law, receivers_db), (other, weak, _) = learned_in(PLAIN), learned_in(MOVED, 7)
    assert weak.power_db + 7 == pytest.approx(law.power_db, abs=0.01)
    assert MOVED.back(weak.paths[0]) == pytest.approx(law.paths[0], abs=0.01)
    assert np.std(law.power_db - receivers_db) < 0.6 and law.noise_db == pytest.approx(2, abs=0.3)
    maps = learner.learn_maps()
    assert other.learn_maps().map_db == pytest.approx(maps.map_db, abs=0.01)
    assert np.abs(maps.map_db).max() < 3 and np.nanstd(maps.misses_db) < np.nanstd(law.misses_db)


def test_the_law_and_the_maps_of_a_walk_are_ridge_regressions():
    site, random = PLAIN.site(), np.random.default_rng(0)
    learner = Learner(site, [readings_along(site, lap(5))], Doubt(3.0, 0.3, 2.0), True)
    weight, above = (
        random.random(learner._start.shape) / 50,
        random.normal(2, 3, learner._start.shape),
    )
    design = np.c_[np.repeat(np.eye(6), weight.shape[1], axis=0), learner._feature.ravel()]
    prior = np.diag([0.0] * 6 + [1 / 0.09])
    prior[:6, :6] = (np.eye(6) - 1 / 6) / 9  # receivers differ, about a mean that is free
    spread = np.linalg.inv(design.T * weight.ravel() @ design + prior)
    found = spread @ design.T @ (weight * above).ravel()
    learner._fit_law(weight, above)
    assert [*learner._offsets, learner._exponent] == pytest.approx(found, abs=1e-5)
    variances = np.einsum("ri,ij,rj->r", design, spread, design).reshape(6, -1).mean(axis=1)
    assert learner._doubt_db == pytest.approx(np.sqrt(variances), 1e-4)
    learner._fit_maps(weight, above)
    grid, left = Grid.over(site), (above.ravel() - design @ found).reshape(6, -1)[0]
    at, of_map = grid.weights(learner._xy), 4 * np.exp(-grid.separations_m / 4)
    pull = np.linalg.solve(at @ of_map @ at.T + np.diag(1 / weight[0]), left)
    assert learner._maps[0] == pytest.approx(of_map @ at.T @ pull, abs=1e-4)


def by_zone(frame, weaker_db=0.0):
    site = with_keys(frame.site(zones=True), {"sensor.rssi.power": -59 - weaker_db})
    site = with_keys(site, {"sensor.rssi.exponent": 2.0})
    xy = np.random.default_rng(0).random((2, 60, 2)) * [[[2.7, 5]], [[3.4, 2.9]]]
    table = readings_along(site, frame.place(np.vstack([xy[0], xy[1] + (4.6, 0.4)])))
    zone, sensor = np.repeat([0, 1], 360), np.tile(np.arange(6), 120)
    return calibrate(site, ZoneSurvey(zone, sensor, table.ravel(), np.ones(720))), table


def test_a_fit_by_zone_gives_each_zones_mean_back_in_any_frame():
    (here, table), (there, _) = by_zone(PLAIN), by_zone(MOVED, 7)
    keys = "power", "exponent", "noise"
    wanted = fitted(here.site.sensors, *keys)
    assert fitted(there.site.sensors, *keys) + (7, 0, 0) == pytest.approx(wanted, abs=0.02)
    assert wanted[:, 2] == pytest.approx(math.hypot(2, 2), abs=0.3)
    for fit, means in zip(here.fits, table.reshape(2, 60, 6).mean(axis=1).T):
        assert fit.sensor.expected(here.site, fit.places.xy) == pytest.approx(means, abs=0.6)
        assert np.hypot(*(fit.places.xy - [(1.35, 2.5), (6.3, 1.85)]).T).max() < 1


def test_a_zones_map_steps_half_way_between_two_zones():
    site = PLAIN.site(zones=True)
    map_db = zones._map_db(site, [0, 1], np.array([-6.0, 3.0]))
    assert map_db[2] == pytest.approx([-6, -6, -6, -6, 3, 3, 3, 3, 3])  # at x = 3.65
    assert zones._map_db(site, [1], np.array([3.0])) == pytest.approx(3)


@pytest.mark.parametrize(
    "x_m, y_m, shape", [(8, 5, (6, 9)), (18, 12.5, (9, 13)), (90, 40, (14, 31))]
)
def test_a_maps_cells_are_a_tenth_of_the_room_but_at_least_a_metre_and_at_most_400(x_m, y_m, shape):
    grid = Grid.over(PLAIN.site(area={"x": [-1, x_m - 1], "y": [0, y_m]}))
    assert grid.shape == shape
    xy = np.array([[0.3, 4.1], [6.9, 0.2]])
    assert grid.weights(xy) @ grid.xy == pytest.approx(xy)


def test_the_compass_search_moves_only_for_a_clear_gain():
    assert minimum(lambda p: 9 * ((p - (3.4, -1.15)) ** 2).sum(), 2) == pytest.approx([3.4, -1.15])
    assert not minimum(lambda p: 0.04 * p.sum(), 2).any()


def test_the_mean_in_milliwatts_differs_from_that_in_decibels_by_a_places_scatter():
    xy, dbm = np.repeat([[1.0, 1], [5, 1]], 2, axis=0), np.array([-50.0, -50, -60, -80])
    (node,) = gather(PLAIN.site(), Survey(xy, np.zeros(4, int), dbm, np.ones(4)))[0].values()
    excess_db = 10 * math.log10(1.01e-6 / 2) + 70
    assert node.power_mean == pytest.approx([-50 - excess_db / 2, -70 + excess_db / 2])


def test_nodes_with_two_sensors_share_the_middle_fit_and_its_noise_takes_up_the_rest():
    tables = PLAIN.tables()
    site = PLAIN.site(node=[node | {"sensor": ["rssi", "range"]} for node in tables["node"][:3]])
    places = nodes_of(PLAIN.site())[0]
    radios = [sensor for sensor in site.sensors if sensor.by_radio]
    fits = [NodeFit(s.as_written(power=p), places=places) for s, p in zip(radios, (-60, -57, -57))]
    shared = [fit.sensor for fit in _share_defaults(site, fits, [])]
    assert fitted(shared, "power", "noise") == pytest.approx(np.tile([-57, 7**0.5], (3, 1)), 0.01)


def test_what_links_showed_of_a_node_is_not_fitted_again():
    site = PLAIN.site()
    nodes = nodes_of(site)
    known = [replace(nodes[0], value=nodes[0].value + 9, known_offset=9.0), *nodes[1:]]
    assert Model(known, None).shared_line == pytest.approx(Model(nodes, None).shared_line)


def test_a_nodes_slope_at_each_place_is_generalized_least_squares():
    site = PLAIN.site()
    nodes = nodes_of(site)
    node, model, tried = nodes[0], Model(nodes, None), np.array([[0.3, 0.2], [6.0, 3.0]])
    precision = np.linalg.inv(model.covariance_about_line(node))
    for xy, slope, information in zip(tried, *diagnose._slopes(site, node, model, tried)):
        feature = node.sensor.feature(node.sensor.distance_m(site, node.xy, xy))
        design = np.column_stack([np.ones(len(feature)), feature])
        covariance = np.linalg.inv(design.T @ precision @ design)
        assert slope == pytest.approx((covariance @ design.T @ precision @ node.value)[1])
        assert information == pytest.approx(1 / covariance[1, 1])


def test_a_correction_of_the_axes_is_weighed_by_its_likelihood_ratio():
    site = PLAIN.site()
    node = nodes_of(site)[0]
    other = np.column_stack([node.xy[:, 0], 5 - node.xy[:, 1]])
    stated, corrected = (
        stats.pearsonr(-np.log(node.sensor.distance_m(site, xy)), node.value)[0]
        for xy in (node.xy, other)
    )
    evidence = (len(other) - 3) * math.log((1 - stated**2) / (1 - corrected**2))
    assert plausible._compare(site, node, other) == pytest.approx((corrected - stated, evidence))


def test_a_key_that_the_readings_hardly_show_is_drawn_to_its_start():
    """At so little trust in the readings, the step is that of a ridge regression."""
    (node, *_), start, doubt = nodes_of(PLAIN.site()), np.array([-50.0]), np.array([0.2])
    found = key_fit._solve([node], ["power"], start, doubt)
    weights, misses = (part(node, ["power"], found) for part in (key_fit._weights, key_fit._misses))
    assert weights @ misses == pytest.approx((found - start) / doubt**2, 0.01) and found < -50.01


def test_an_offset_that_links_showed_moves_that_nodes_fit():
    nodes = nodes_of(PLAIN.site())
    known = replace(nodes[0], value=nodes[0].value + 9, known_offset=9.0)
    lines = [Model(nodes, None).posterior(node, 0).line for node in (known, nodes[0])]
    assert np.subtract(*lines) == pytest.approx([9, 0], abs=1e-6)
