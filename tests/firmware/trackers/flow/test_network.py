"""Both flow trackers over the simulated radio."""

import numpy as np
import pytest

from moteflow.api import Conditions, Truth, simulated_recording, track, with_tracker
from moteflow.simulation import run_network
from moteflow.simulation.trajectory import recording_of
from moteflow.studies.flow import grid_scenario
from support import WALKS, hall_site, hall_walk, needs_hall, rmse_m, room, same_rows

both = pytest.mark.parametrize("algorithm", ["flow", "flow-all"])


def chain(algorithm, **tables):
    """Five A nodes, each of which hears only the next."""
    places = [(0.2 + 1.4 * i, 0.2 + 0.5 * (i % 2)) for i in range(5)]
    tables |= {"tracker": {"algorithm": algorithm, "particles": 16}, "radio": {"range": 1.6}}
    return room(["range", "bearing"], "AAAAA", places, **tables)


def all_alike(run, from_s=-np.inf):
    return all(same_rows(run.track, other, from_s) for other in run.tracks.values())


@both
@pytest.mark.parametrize("form, motion", [("default", "turn"), ("published", "jump")])
def test_both_runtimes_and_all_nodes_give_the_same_track(algorithm, form, motion):
    site = room(["rssi", "bearing"], "AABB", target={"motion": motion})
    site = with_tracker(site, algorithm=algorithm, form=form, particles=16, flow_steps=4)
    recording, _ = simulated_recording(site, 8, seed=4)
    plain, real = (track(site, recording, runtime=name) for name in ("cpython", "micropython"))
    assert len(real.track.xy) == 8 and all_alike(real) and same_rows(real.track, plain.track)


@both
def test_real_ulab_gives_the_track_of_the_fixed_backend(algorithm):
    site = room(["range", "bearing"], "AB", target={"motion": "velocity"})
    site = with_tracker(site, algorithm=algorithm)
    recording, _ = simulated_recording(site, 15, seed=1)
    fixed, floats = track(site, recording), track(site, recording, backend="ulab", runtime="wasm")
    assert np.abs(fixed.track.xy - floats.track.xy).max() < 0.005


@both
def test_the_grid_of_the_paper_is_tracked_as_well_as_by_the_reference(algorithm):
    case = grid_scenario(20, np.random.default_rng(0))
    site = with_tracker(case.site, algorithm=algorithm, particles=16)
    run, floats = track(site, case.recording), track(site, case.recording, backend="reference")
    assert len(run.track.xy) == 20 and all_alike(run)
    assert rmse_m(run.track.errors_m(case.truth)) <= 1.1 * rmse_m(floats.track.errors_m(case.truth))


@both
def test_a_rebooted_node_and_a_healed_partition_take_the_others_belief(algorithm):
    """The start is known sharply, so a node that boots later is both wrong and confident."""
    site = chain(algorithm, target={"speed": 0.3, "start": [1, 2], "start_spread": [0.001] * 2})
    path_xy = np.c_[np.linspace(1, 5, 60), np.full(60, 2)]
    recording = recording_of(site, path_xy, np.random.default_rng(0))
    faults = ("off:n4:2-4", "partition:n0,n1:7-9")
    run = run_network(site, recording, conditions=Conditions(faults=faults))
    assert run.track.errors_m(Truth(recording.end_times_s, path_xy)).max() < 0.4
    assert run.in_sync[25:33].min() == 1 and run.in_sync[37:43].max() < 1
    assert all_alike(run, from_s=10)


def test_a_ghost_that_suits_two_nodes_of_four_is_given_up():
    """The target jumps to its mirror image in the line through n0 and n1."""
    places = [(0.2, 2), (5.8, 2), (0.2, 0.2), (5.8, 3.8)]
    site = room("range", places=places, target={"speed": 0.1}, tracker={"algorithm": "flow"})
    path_xy = np.array([[3.0, 0.7]] * 15 + [[3.0, 3.3]] * 20)
    recording = recording_of(site, path_xy, np.random.default_rng(0))
    errors_m = track(site, recording).track.errors_m(Truth(recording.end_times_s, path_xy))
    assert errors_m[15] > 2 and errors_m[-5:].max() < 0.4


@both
def test_the_nearest_b_nodes_are_woken(algorithm):
    places = [(3, 2), (3, 1)] + [(x, y) for x in (0.5, 2, 4, 5.5) for y in (0.3, 3.7)]
    site = room("range", "AA" + "B" * 8, places, tracker={"algorithm": algorithm, "awake": 4})
    recording, truth = simulated_recording(site, 40, seed=2)
    run = track(site, recording)
    assert all_alike(run) and np.median(run.track.errors_m(truth)) < 0.25
    # In so short a period, only a radio that starts at once is worth stopping.
    assert track(site, recording, conditions=Conditions(radio_start_ms=0)).radio_on["B"] < 0.9
    assert algorithm == "flow" or set(run.track.extra["heard"]) == {4}


@needs_hall
@both
def test_two_hall_walks_with_one_frame_in_ten_lost_are_near_the_lossless_reference(algorithm):
    site = with_tracker(hall_site(), algorithm=algorithm)
    walks = [hall_walk(site, walk) for walk in WALKS[:2]]
    lossy = [track(site, *walk, conditions=Conditions(loss=0.1)) for walk in walks]
    floats = [track(site, *walk, backend="reference") for walk in walks]
    ours, theirs = ([run.track.errors_m(run.truth) for run in runs] for runs in (lossy, floats))
    assert rmse_m(*ours) <= 1.1 * rmse_m(*theirs)
    assert np.concatenate([run.in_sync for run in lossy]).mean() >= 0.98
