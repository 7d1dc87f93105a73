"""What must not wreck the track of the parametric tracker, nor that of svm."""

import dataclasses

import numpy as np
import pytest

from moteflow.api import Truth, load_site, simulated_recording, summarize, track, with_tracker
from moteflow.paths import EXAMPLES
from moteflow.simulation.trajectory import recording_of
from support import SIX_PLACES, WALKS, hall_site, hall_walk, needs_hall, rmse_m, room


@pytest.fixture(params=["parametric", "svm"])
def algorithm(request):
    return request.param


def ranging(algorithm, **tracker):
    tracker = {"algorithm": algorithm} | tracker
    return room("range", "AAAABB", SIX_PLACES, target={"speed": 0.3}, tracker=tracker)


def errors_along(site, xy):
    truth = Truth(site.period * np.arange(len(xy) + 1), np.vstack([xy[0], xy]))
    run = track(site, recording_of(site, xy, np.random.default_rng(0)), truth)
    return run.track.errors_m(truth)


def test_a_lamp_is_found_at_once_and_followed(algorithm, backend):
    site = with_tracker(load_site(EXAMPLES / "lamp.toml"), algorithm=algorithm)
    run = track(site, *simulated_recording(site, 20, 1), backend=backend)
    errors_m = run.track.errors_m(run.truth)
    assert errors_m[2:].max() < 0.35 and np.median(errors_m) < 0.1
    assert np.all(run.in_sync == 1)


def test_a_sensor_that_goes_wild_is_outvoted(algorithm):
    site = ranging(algorithm)
    recording, truth = simulated_recording(site, 30, 1)
    wild = np.where((recording.sensor == 4) & (recording.step >= 8), 40.0, recording.value)
    run = track(site, dataclasses.replace(recording, value=wild), truth)
    assert run.track.errors_m(truth)[4:].max() < 0.3


def test_a_target_that_leaps_is_found_again(algorithm):
    errors_m = errors_along(ranging(algorithm), np.repeat([[0.8, 0.8], [5.2, 3.2]], 15, axis=0))
    assert errors_m[15] > 1 and errors_m[24:].max() < 0.3


def test_passing_over_a_range_sensor_whose_likelihood_is_a_ring_does_no_harm(algorithm):
    xy = np.column_stack([np.linspace(2, 4, 35), np.full(35, 0.08)])
    assert errors_along(ranging(algorithm), xy)[3:].max() < 0.35


def test_only_the_called_sensors_count(algorithm):
    site = ranging(algorithm, awake=4)
    run = track(site, *simulated_recording(site, 20, 1))
    assert np.all(run.track.extra["heard"] == 4) and summarize(run)["median_m"] < 0.15


@needs_hall
def test_the_hall_walks():
    site = with_tracker(hall_site(), algorithm="parametric")
    runs = [track(site, *hall_walk(site, walk)) for walk in WALKS]
    assert rmse_m(*(run.track.errors_m(run.truth) for run in runs)) <= 1.95


def test_shadows_are_followed(algorithm):
    site = with_tracker(load_site(EXAMPLES / "shadow.toml"), algorithm=algorithm)
    walk = simulated_recording(site, 30, 1)
    ours, floats = (
        np.median(track(site, *walk, backend=backend).track.errors_m(walk[1]))
        for backend in ("fixed", "reference")
    )
    assert ours < 1.5 * floats
