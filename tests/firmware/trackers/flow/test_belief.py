"""The flow itself, on both backends. Kernels run in the checking mode where sites are extreme."""

import numpy as np
import pytest

from firmware.trackers.flow.direct import Direct
from mote.units import STATE_ZERO
from moteflow import reference
from moteflow.api import InputError, simulated_recording
from moteflow.reference.kalman import kalman_filter
from moteflow.site import motion_of
from moteflow.trackers.flow import unit_draws
from motesim.viper import checked, routed
from support import rmse_m, room

STARTS = {"jump": [3, 2, 0.5], "turn": [3, 2, 0.4, 0.2, 0.3], "velocity": [3, 2, 0.4, 0.2]}
BLIND = [np.nan] * 4


def moving(motion):
    start = STARTS.get(motion, [3, 2])
    return {"motion": motion, "speed": 0.5, "start": start, "start_spread": [0.1] * len(start)}


@pytest.mark.parametrize("count, columns", [(8, 6), (12, 10), (16, 8), (50, 10), (64, 4), (999, 8)])
def test_the_draws_have_zero_mean_and_unit_covariance(count, columns):
    draws = unit_draws(count, columns)
    assert not draws.sum(axis=0).any() and not draws[0].any() and np.abs(draws).max() <= 2**14
    assert np.abs(draws.T @ draws / count / 4096**2 - np.eye(columns)).max() < 2**-12


def test_too_few_particles_and_shadow_sensors_are_refused():
    with pytest.raises(InputError, match="needs 10 or more particles"):
        Direct(room(target=moving("turn")), particles=9)
    with pytest.raises(InputError, match="quantized, parametric, mixture or svm"):
        Direct(room("shadow", sensor={"shadow": {"window": [[0, 1], [0, 3]]}}))


@pytest.mark.parametrize(
    "motion, noise_m, flow_steps", [("walk", 0.3, 10), ("velocity", 0.1, 1), ("velocity", 0.01, 10)]
)
def test_a_linear_gaussian_model_gives_the_kalman_filter(backend, motion, noise_m, flow_steps):
    """Within 2% of a standard deviation in every mean, and 1% in every covariance."""
    area = {"x": [0, 6], "y": [0, 4], "walls": False}
    site = room("range", area=area, target=moving(motion), sensor={"range": {"noise": noise_m}})
    direct = Direct(site, backend, flow_steps=flow_steps)
    belief, model, scale = direct.belief, direct.network.encodings[0], direct.network.scale
    states = belief.motion.states
    slopes = np.array([[1, 0], [0.6, 0.8], [-0.5, 1], [0, 1]])

    def expect_linearly(sensor, out):
        for i in range(len(out)):
            xy = scale.to_metres(np.array([belief.cloud.value(row, i) for row in (0, 1)]))
            out[i] = round(model.zero + model.gain * (20 + slopes[sensor] @ xy))

    belief.sensors.expect = expect_linearly
    path_xy = simulated_recording(site, 12, seed=1)[1].xy[1:]
    table = path_xy @ slopes.T + noise_m * direct.random.standard_normal((12, 4))
    table[4:7], table[8, 1:] = np.nan, np.nan
    all_slopes = np.pad(slopes, [(0, 0), (0, states - 2)])
    exact = kalman_filter(motion_of(site), all_slopes, table, np.full(4, noise_m**2))
    for values, (mean, covariance) in zip(table, exact):
        direct.step(20 + values)
        velocity = (np.array(belief.gaussian[2:states]) - STATE_ZERO) / scale.units_per_m
        sd = np.sqrt(np.diag(covariance))
        assert np.abs((np.r_[direct.xy, velocity] - mean) / sd).max() < 0.02
        assert (
            np.abs((direct.factor @ direct.factor.T - covariance) / np.outer(sd, sd)).max() < 0.01
        )


@pytest.mark.parametrize(
    "kind, motion",
    [
        ("rssi", "walk"),
        ("lamp", "velocity"),
        ("sound", "disc"),
        ("range", "jump"),
        ("bearing", "turn"),
    ],
)
def test_each_sensor_and_motion_is_near_the_central_filter_and_ulab_to_fixed(kind, motion):
    site = room(kind, target=moving(motion))
    recording, truth = simulated_recording(site, 60, seed=3)
    direct, floats, errors_m = Direct(site), Direct(site, "ulab"), []
    for values, xy in zip(recording.step_means(site), truth.xy[1:]):
        direct.step(values)
        errors_m.append(np.hypot(*(direct.xy - xy)))
        if direct.steps <= 6:  # the stand-in is slow
            floats.step(values)
            assert np.abs(floats.xy - direct.xy).max() < 0.02 * direct.factor[0, 0]
            assert np.abs(floats.factor - direct.factor)[:2].max() < 0.02 * direct.factor[0, 0]
    central = reference.central_track(site, recording, 0, 2000)
    assert rmse_m(errors_m) <= 1.2 * rmse_m(central.errors_m(truth))


def test_a_bearing_is_followed_through_every_wrap(backend):
    site = room(["range", "bearing"], "A", [(3, 2)], sensor={"bearing": {"noise": 0.02}})
    angles = np.linspace(0, -2.5 * np.pi, 24)
    errors_m = Direct(site, backend).errors_along(np.c_[3 + np.cos(angles), 2 + np.sin(angles)])
    assert errors_m[2:].max() < 0.3


@pytest.mark.parametrize("kind, noise", [("range", 1e-4), ("bearing", 2e-4), ("rssi", 0.02)])
def test_very_small_noise(backend, kind, noise):
    site = room(kind, sensor={kind: {"noise": noise}}, target={"motion": "turn"})
    with routed(checked):
        errors_m = Direct(site, backend).errors_along([(2 + 0.1 * i, 1.5) for i in range(5)])
    assert errors_m[2:].max() < 0.01


@pytest.mark.parametrize("walls", [True, False])
def test_after_a_long_blind_stretch(backend, walls):
    area = {"x": [0, 6], "y": [0, 4], "walls": walls}
    direct = Direct(room("range", area=area, target=moving("turn"), period=1.0), backend)
    for _ in range(300 if backend == "fixed" else 60):
        direct.step(BLIND)
    assert direct.factor[0, 0] > 1
    with routed(checked):
        direct.step(BLIND)
        assert direct.errors_along([(1.5, 3)] * 3)[1:].max() < 0.3


@pytest.mark.parametrize("kind", ["range", "bearing", "lamp", "sound", "rssi"])
def test_the_target_on_top_of_a_sensor(backend, kind):
    site = room(kind, places=[(0.2, 0.2), (5.8, 0.2), (5.8, 3.8), (3, 2)], target=moving("walk"))
    direct = Direct(site, backend)
    with routed(checked):
        direct.errors_along([(3, 2)] * 2)
    assert direct.errors_along([(3, 2)] * 4).max() < 0.5
    assert direct.errors_along([(3 + 0.2 * i, 2) for i in range(5)])[-1] < 0.8


@pytest.mark.parametrize("wrong_m", [0.0, 9.0, 5000.0])
def test_a_sensor_that_reads_wildly_does_not_wreck_the_track(backend, wrong_m):
    direct = Direct(room("range", target=moving("walk")), backend)
    for _ in range(5):
        direct.step([wrong_m, *direct.values_at((3, 2))[1:]])
        assert np.hypot(*(direct.xy - (3, 2))) < 0.35
    assert direct.belief.times_lost == 0


def test_walls_hold_against_readings_from_beyond_them(backend):
    direct = Direct(room("range"), backend)
    for step in range(8):
        direct.step(direct.values_at((5 + 0.4 * step, 2)))
        assert direct.xy[0] <= 6 + 1e-5
    assert direct.xy[0] > 5.5


@pytest.mark.parametrize("kind, walls", [("range", False), ("bearing", True), ("lamp", True)])
def test_a_lost_target_is_found_again(backend, kind, walls):
    site = room(kind, area={"x": [0, 6], "y": [0, 4], "walls": walls}, target={"speed": 0.1})
    direct = Direct(site, backend)
    errors_m = direct.errors_along([(1, 1)] * 3 + [(5, 3)] * 8)
    assert errors_m[3] > 2 and errors_m[-3:].max() < 0.3
    assert direct.belief.times_lost >= 1


def test_blunt_bearings_free_the_track_from_the_ghost_of_sharp_ranges(backend):
    sharp = {"range": {"noise": 0.001}}
    site = room(["range", "bearing"], "AA", [(0, 0), (6, 3)], sensor=sharp, target={"speed": 0.3})
    errors_m = Direct(site, backend).errors_along([(4, 0.6)] * 9)
    assert errors_m[0] > 2 and errors_m[-3:].max() < 0.01


@pytest.mark.parametrize(
    "kind, noise, form",
    [("rssi", 0.1, "default"), ("rssi", 6, "published"), ("range", 6, "default")],
)
def test_sharp_sensors_other_models_and_the_paper_take_every_flow_step(kind, noise, form):
    direct = Direct(room(kind, sensor={kind: {"noise": noise}}), form=form)
    assert len(direct.network.configs[0]["step_noises"]) == 10


@pytest.mark.parametrize("noise_db", [2, 6])
@pytest.mark.parametrize("xy", [(0.3, 0.3), (3, 2), (5, 1)])
def test_the_flow_steps_that_are_left_out_would_hardly_move_the_widest_belief(
    noise_db, xy, monkeypatch
):
    site = room(sensor={"rssi": {"noise": noise_db}})
    few = Direct(site)
    monkeypatch.setattr("moteflow.trackers.flow.flow_step_count", lambda site: 10)
    every = Direct(site)
    counts = [len(direct.network.configs[0]["step_noises"]) for direct in (few, every)]
    assert counts[0] < counts[1] == 10
    values = few.values_at(xy)
    few.step(values)
    every.step(values)
    assert np.linalg.norm(np.linalg.solve(every.factor[:2, :2], few.xy - every.xy)) < 0.25
