"""With one seed, the reference gives the same track whatever the origin and the unit."""

import math

import numpy as np
import pytest

from frames_of_reference import LARGER, MOVED, PLAIN, lap, readings_along
from moteflow import reference
from moteflow.records import Recording
from moteflow.reference import level, lloyd_max, recovery
from moteflow.reference.level import Levels
from moteflow.site.keys import with_keys
from moteflow.smoothing import smoothed

PATH = np.vstack([lap(8), lap(30)[22:]])  # with a leap, so that it must search


def tracked(frame, kind, **keys):
    site = with_keys(frame.site(kind), {"tracker.particles": 64} | keys)
    table = readings_along(site, frame.place(PATH))
    recording = Recording.from_table(table, site.period)
    return site, recording, reference.track(site, recording, 0)


def rows(frame, track):
    return np.hstack([frame.back(track.xy), frame.covariance_back(track.covariance)])


@pytest.mark.parametrize("kind, motion", [("rssi", "walk"), ("range", "turn"), ("lamp", "disc")])
@pytest.mark.parametrize("algorithm", ["quantized", "parametric", "flow", "mixture", "svm"])
def test_each_tracker(algorithm, kind, motion):
    keys = {"tracker.algorithm": algorithm, "target.motion": motion}
    plain = rows(PLAIN, tracked(PLAIN, kind, **keys)[2])
    for frame in MOVED, LARGER:
        assert rows(frame, tracked(frame, kind, **keys)[2]) == pytest.approx(plain, abs=2e-3)


def test_a_mixtures_kernels_of_a_given_spread():
    def found(frame):
        keys = {"tracker.algorithm": "mixture", "tracker.kernel_spread": 0.3 * frame.unit}
        return rows(frame, tracked(frame, "range", **keys)[2])

    assert found(LARGER) == pytest.approx(found(PLAIN), abs=2e-3)


@pytest.mark.parametrize("kind, walls", [("rssi", True), ("range", False)])
def test_the_smoother(kind, walls):
    def found(frame):
        start = {"target.start": frame.place(PATH[0]).tolist()}
        start["target.start_spread"] = [0.2 * frame.unit] * 2
        return rows(frame, smoothed(*tracked(frame, kind, **{"area.walls": walls} | start)))

    assert found(MOVED) == pytest.approx(found(PLAIN), abs=1e-4)
    assert found(LARGER) == pytest.approx(found(PLAIN), abs=1e-4)


def heard_at(site, xy, offset=0.0, gain=1.0):
    own = [(s, s.expected(site, np.array(xy, float))) for s in site.sensors]
    return [(s, float(s.ambient + offset + gain * (value - s.ambient))) for s, value in own]


def test_at_a_known_place_a_radios_level_that_cannot_jump_is_a_kalman_filter(monkeypatch):
    monkeypatch.setattr(level, "_JUMP_COST", 999)
    monkeypatch.setattr(level, "_FIRST_JUMP_COST", 999)
    site, xy = PLAIN.site(), np.array([[3.0, 2.0]])
    levels, mean, variance = Levels(site), 0.0, 0.4**2
    for _ in range(30):
        levels.update(heard_at(site, xy[0], offset=0.3), xy)
        variance = 1 / (1 / (variance + 0.05**2 * 0.4) + 6 / 2**2)
        mean += (0.3 - mean) * variance * 6 / 2**2
    assert levels.history[-1][0] == pytest.approx(mean)
    assert levels._levels[0]._variance[0] == pytest.approx(variance)


@pytest.mark.parametrize(
    "kind, offset, gain, row",
    [("rssi", -15, 1, (-15, 0, 1)), ("lamp", 40, 1, (0, 40, 1)), ("lamp", 9, 0.3, (0, 9, 0.3))],
)
def test_a_level_that_jumps_is_followed_at_once_though_one_reading_is_wild(kind, offset, gain, row):
    site = with_keys(PLAIN.site(kind), {f"sensor.{kind}.noise": 0.1})
    levels, xy = Levels(site), np.array([[1.5, 1.0]])
    heard = heard_at(site, xy[0], offset, gain)
    heard[2] = heard[2][0], heard[2][1] - 30
    levels.update(heard, xy)
    assert levels.history[0] == pytest.approx(row, abs=0.03) and not levels.restarts


def test_the_misfit_of_a_sound_fit_is_one():
    site, random = PLAIN.site("lamp"), np.random.default_rng(0)
    own, xy = level._Level(site, "lamp"), np.array([1.5, 1.0])

    def misfit():
        heard = [(s, value + random.normal(0, s.noise)) for s, value in heard_at(site, xy)]
        return own._fit(heard, xy, xy, 12).misfit

    assert np.mean([misfit() for _ in range(300)]) == pytest.approx(1, abs=0.1)


def test_a_cloud_in_the_wrong_place_is_searched_for_after_eight_steps():
    site = with_keys(PLAIN.site(), {"sensor.rssi.noise": 1.0})
    levels, restarts = Levels(site), []
    for _ in range(10):
        levels.update(heard_at(site, (6.5, 3.5), offset=-6), np.array([[1.0, 1], [1.4, 1.4]]))
        restarts.append(levels.restarts)
    assert restarts == [False] * 8 + [True, False]
    assert levels.history[8][0] == pytest.approx(-6, abs=1.5)  # on a coarse grid


def test_a_search_doubles_from_one_steps_travel_and_rests_in_silence():
    search, random = (
        recovery.Search(MOVED.site(target={"motion": "velocity"})),
        np.random.default_rng(0),
    )
    cloud, spreads = np.tile([*MOVED.place((4, 2.5)), 0, 0], (4000, 1)), []
    for flags in [[True, True, False, False]] * 4 + [[], [True, True], [True, False, False]]:
        search.note(flags)
        spreads.append(search.scattered(cloud, random).std(axis=0)[[0, 2]])
    once = np.array([0.8 * 0.4, 0.7 * 0.8 * 0.4 / 8])
    assert spreads == pytest.approx(np.outer([0, 0, 1, 2, 0, 1, 0], once), 0.04, 1e-9)


def test_coates_distortion_is_the_square_change_of_the_likelihood():
    found = lloyd_max.likelihood_distortion(np.array(9.0), np.array(7.0), np.array(5.0), 2.0)
    assert found == pytest.approx((math.exp(-0.5) - math.exp(-2)) ** 2)
