"""The mixture tracker as firmware, over the radio."""

import dataclasses
import itertools

import numpy as np
import pytest

from moteflow import reference
from moteflow.api import (
    Conditions,
    InputError,
    Recording,
    Truth,
    load_site,
    simulated_recording,
    track,
    with_tracker,
)
from moteflow.paths import EXAMPLES
from moteflow.simulation.job import simulated_config
from moteflow.simulation.trajectory import recording_of
from support import (
    SIX_PLACES,
    WALKS,
    hall_site,
    hall_walk,
    motes_run,
    needs_hall,
    rmse_m,
    room,
    same_rows,
)

MIXTURE = {"algorithm": "mixture"}
SMALL = MIXTURE | {"particles": 48, "kernels": 8}


def simulate(site, steps, *faults, loss=0.0, **options):
    conditions = Conditions(faults=faults, loss=loss)
    return motes_run(site, *simulated_recording(site, steps, 1), conditions=conditions, **options)


def all_agree(run, from_s=-np.inf):
    return all(same_rows(run.track, other, from_s) for other in run.tracks.values())


def assert_near_central(site, steps=30, factor=1.4, **options):
    recording, truth = simulated_recording(site, steps, 1)
    run = track(site, recording, truth, **options)
    best = reference.central_track(site, recording, 0, 2000)
    assert all_agree(run) and np.all(run.track.extra["heard"] == len(site.sensors))
    assert rmse_m(run.track.errors_m(truth)[5:]) <= factor * rmse_m(best.errors_m(truth)[5:])


def along(site, path_xy):
    truth = Truth(site.period * np.arange(1, len(path_xy) + 1), np.array(path_xy, dtype=float))
    return recording_of(site, truth.xy, np.random.default_rng(0)), truth


def six_nodes(**tables):
    return room(
        "range", "AAAABB", SIX_PLACES, period=1, tracker=SMALL, target={"speed": 0.3}, **tables
    )


def field(**tracker):
    """Microphones that detect the target within 50 m, several hops apart."""
    places = list(itertools.product(range(0, 320, 40), (0, 40)))
    return room(
        "sound", "A" * len(places), places,
        period=1, area={"x": [0, 280], "y": [0, 40]}, radio={"range": 85},
        target={"motion": "disc", "speed": 10, "start": [15, 20], "start_spread": [3, 3]},
        tracker=SMALL | tracker,
    )  # fmt: skip


@pytest.mark.parametrize("kind", ["rssi", "lamp", "range", "bearing", "sound"])
def test_every_kind_of_sensor_with_a_slope_is_tracked_nearly_as_well_as_centrally(kind):
    site = load_site(EXAMPLES / f"{kind}.toml")
    assert_near_central(with_tracker(site, **MIXTURE))


@pytest.mark.parametrize("motion", ["disc", "velocity", "turn", "jump"])
def test_every_kind_of_motion_is_too(motion):
    assert_near_central(room("range", "ABAB", target={"motion": motion}, tracker=MIXTURE))


@pytest.mark.parametrize(
    "tracker", [{"proposal": "gm-0"}, {"proposal": "gm-1"}, {"form": "published"}]
)
def test_so_are_the_other_proposals_and_the_published_form(tracker):
    assert_near_central(room("range", "ABAB", tracker=MIXTURE | tracker))


def test_so_is_the_ulab_backend():
    site = room("bearing", "ABAB", target={"motion": "velocity"}, tracker=MIXTURE)
    assert_near_central(site, steps=20, backend="ulab", conditions=Conditions(cycles=0))


def test_shadows_are_tracked_as_well_as_by_the_float_mixture():
    """Three Gaussians cannot hold all that a central filter knows of sharp-edged shadows.
    Single paths differ tenfold, so it takes many to compare."""
    site = with_tracker(load_site(EXAMPLES / "shadow.toml"), **MIXTURE)
    cases = [simulated_recording(site, 30, seed) for seed in range(16)]
    runs = [track(site, *case, seed=seed) for seed, case in enumerate(cases)]
    floats = [
        reference.track(site, recording, seed).errors_m(truth)
        for seed, (recording, truth) in enumerate(cases)
    ]
    assert all(map(all_agree, runs))
    assert np.median([run.track.errors_m(run.truth) for run in runs]) <= 1.1 * np.median(floats)


def test_cpython_and_micropython_give_the_same_bytes():
    site = room("lamp", "ABAB", target={"motion": "turn"}, tracker=SMALL)
    one, other = (simulate(site, 8, loss=0.1, runtime=name) for name in ("cpython", "micropython"))
    assert same_rows(one.track, other.track) and np.array_equal(one.frames, other.frames)


@needs_hall
def test_the_hall_walks_with_and_without_loss():
    site, errors_m = with_tracker(hall_site(), **MIXTURE), {}
    for loss in (0.0, 0.1):
        runs = [track(site, *hall_walk(site, w), conditions=Conditions(loss=loss)) for w in WALKS]
        errors_m[loss] = rmse_m(*(run.track.errors_m(run.truth) for run in runs))
        assert loss or all(map(all_agree, runs))
    assert errors_m[0.0] <= 1.7 and errors_m[0.1] <= 1.2 * errors_m[0.0]


def test_a_chain_goes_back_through_a_node_to_reach_the_rest():
    places = [(3, 2), (0.2, 2), (5.8, 2), (3, 0)]
    run = simulate(room("range", "AAAA", places, period=1, radio={"range": 3}, tracker=SMALL), 10)
    assert all_agree(run) and np.all(run.track.extra["heard"] == 4)


def test_the_estimate_wakes_the_nearest_b_nodes():
    places = list(itertools.product((0.2, 2, 4, 5.8), (0.2, 3.8)))
    run = simulate(room("range", "ABBBBBBA", places, tracker=SMALL | {"awake": 3}), 20)
    heard = run.track.extra["heard"]
    assert np.all((heard >= 3) & (heard <= 5)) and run.track.errors_m(run.truth)[5:].max() < 0.5


def test_the_belief_follows_the_target_across_a_field():
    site = field()
    run = motes_run(site, *along(site, [(15 + 8 * step, 20) for step in range(1, 25)]))
    assert all_agree(run) and np.all(run.track.extra["heard"] == 4)
    assert run.track.errors_m(run.truth).max() < 4
    assert not any("take_overs" in counts for counts in run.counters.values())


def test_a_node_that_detects_a_lost_target_takes_over():
    site = field()
    run = motes_run(site, *along(site, [(15, 20)] * 3 + [(255, 15)] * 8))
    assert all_agree(run) and run.track.errors_m(run.truth)[-4:].max() < 3


@pytest.mark.parametrize("kind", ["range", "lamp"])
def test_a_target_that_jumps_across_a_room_is_found_again(kind):
    site = room(kind, "ABAB", tracker=MIXTURE)
    run = track(site, *along(site, [(1, 1)] * 8 + [(5, 3)] * 14))
    assert run.track.errors_m(run.truth)[-6:].max() < 0.4


def test_wild_readings_do_no_harm_and_walls_hold():
    site = six_nodes()
    recording, truth = along(site, [(0.02, 0.5 + 0.1 * step) for step in range(30)])
    table = recording.step_means(site)
    for step in range(5, 30):
        table[step, step % 6] = (0.0, 9e4, 12.0)[step // 2 % 3]
    run = track(site, Recording.from_table(table, site.period), truth)
    assert run.track.errors_m(truth)[3:].max() < 0.4 and run.track.xy.min() >= 0


@pytest.mark.parametrize("victim", ["n0", "n1", "n2", "n3"])
@pytest.mark.parametrize("outage", ["5.5-15.9", "5.015-5.5"])
def test_the_track_outlives_any_node(victim, outage):
    run = simulate(six_nodes(), 24, f"off:{victim}:{outage}")
    others = [result for name, result in run.tracks.items() if name != victim]
    assert all(len(other.xy) == 24 and same_rows(other, others[0], 10) for other in others)
    assert same_rows(run.tracks[victim], others[0], float(outage.split("-")[1]) + 5)
    assert np.sum(others[0].extra["heard"] == 0) <= 1
    assert others[0].errors_m(run.truth)[3:].max() < 0.8


@pytest.mark.parametrize("side", ["n0", "n3", "n1,n2"])
def test_both_sides_of_a_partition_track_and_then_become_one(side):
    run = simulate(six_nodes(), 24, f"partition:{side}:5-15")
    assert run.in_sync[8:13].max() < 1 and all_agree(run, from_s=20)
    assert all(result.extra["heard"][8:].min() > 0 for result in run.tracks.values())
    assert np.all(run.track.extra["heard"][-4:] == 6)


def test_what_cannot_fit_a_frame_or_the_integers_is_refused():
    site = room("range", target={"motion": "turn"}, tracker=MIXTURE)
    with pytest.raises(InputError, match="Set 'components' in .tracker. to 3 or fewer"):
        simulated_config(with_tracker(site, components=4), 0)
    with pytest.raises(InputError, match="Set 'kernels'"):
        simulated_config(with_tracker(site, kernels=2000), 0)
    with pytest.raises(InputError, match="Raise 'period'"):
        simulated_config(dataclasses.replace(site, period=0.05), 0)


def test_the_largest_belief_fits():
    places = list(itertools.product((0.2, 2, 4, 5.8), (0.2, 2, 3.8)))
    tables = {"period": 2, "target": {"motion": "turn"}}
    run = simulate(room("range", "A" * 12, places, tracker=SMALL | {"chain": 12}, **tables), 2)
    assert np.all(run.track.extra["heard"] == 12)
