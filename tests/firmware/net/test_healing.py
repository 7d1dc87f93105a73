"""Whole networks on a bad radio, on real MicroPython."""

import dataclasses

import numpy as np
import pytest

import fault_campaign
from moteflow.api import Conditions, simulated_recording
from moteflow.simulation import INSTANT, Trial, run_network
from support import SIX_PLACES, motes_run, rmse_m, room, same_rows

SWITCHING_S = 0.066  # the default radio's mean start and stop
SMALL = {"particles": 48}


def faulty_run(site, *faults, steps=45, **conditions):
    recording, truth = simulated_recording(site, steps, seed=1)
    return motes_run(site, recording, truth, conditions=Conditions(faults=faults, **conditions))


def hall_like(kind="range"):
    return room(kind, "AAAABB", SIX_PLACES, period=1, tracker=SMALL, target={"speed": 0.3})


@pytest.mark.parametrize("victim", ["n0", "n1", "n2", "n3"])
@pytest.mark.parametrize("outage", ["10.4-30.9", "29.5-30"])
def test_a_node_returns_within_five_steps_and_the_others_miss_no_row(victim, outage):
    run = faulty_run(hall_like(), f"off:{victim}:{outage}")
    others = [result for name, result in run.tracks.items() if name != victim]
    assert all(len(other.xy) == 45 and same_rows(other, others[0]) for other in others)
    assert len(run.tracks[victim].xy) < 45
    assert same_rows(run.tracks[victim], others[0], from_s=float(outage.split("-")[1]) + 5)
    assert others[0].errors_m(run.truth)[5:].max() < 0.6


@pytest.mark.parametrize("side", ["n0", "n3", "n0,n1", "n1,n2"])
def test_a_partition_heals_within_five_steps(side):
    run = faulty_run(hall_like(), f"partition:{side}:10-30")
    assert run.in_sync[15:28].max() < 1
    assert all(len(result.xy) == 45 for result in run.tracks.values())
    assert all(same_rows(result, run.track, from_s=35) for result in run.tracks.values())


def test_a_node_that_is_cut_off_says_so_and_keeps_estimating():
    run = faulty_run(hall_like(), "partition:n3:10-30")
    in_step = run.tracks["n3"].extra["in_step"]
    assert in_step[:9].all() and in_step[35:].all() and not in_step[10:13].any()
    assert not in_step[14:28].any()


@pytest.mark.parametrize("deaf", range(4))
def test_a_deaf_node_does_not_hold_the_others_back_even_as_keeper(deaf):
    deafness = [f"oneway:n{i},n{deaf}:5-1000" for i in range(6) if i != deaf]
    run = faulty_run(hall_like(), *deafness)
    first, *others = (result for name, result in run.tracks.items() if name != f"n{deaf}")
    assert np.all(first.extra["heard"][20:] >= 5)
    assert all(same_rows(first, other, from_s=20) for other in others)


@pytest.mark.parametrize("kind", ["range", "rssi"])
def test_b_nodes_follow_the_only_a_node_into_a_new_era(kind):
    site = room(kind, "ABBB", period=1, tracker=SMALL)
    run = faulty_run(site, "off:n0:10-12.37")
    assert np.all(run.track.extra["heard"][-15:] == 4)


def test_two_networks_that_formed_apart_become_one():
    run = faulty_run(hall_like(), "partition:n2,n3:2-30", "off:n2:3-4.3", "off:n3:3-5.8")
    assert all(same_rows(result, run.track, from_s=35) for result in run.tracks.values())
    assert len(run.track.xy) == 45  # the older network kept its schedule


def test_a_relay_joins_a_nodes_that_cannot_hear_each_other():
    site = fault_campaign.make_site("relay", "quantized")
    run = faulty_run(site)
    assert np.all(run.in_sync == 1) and np.all(run.track.extra["heard"] == 5)
    nodes = tuple(dataclasses.replace(node, relay=False) for node in site.nodes)
    assert faulty_run(dataclasses.replace(site, nodes=nodes)).in_sync[-1] < 1


def test_an_orphan_finds_another_parent_and_goes_back_to_sleep():
    run = faulty_run(fault_campaign.make_site("chain", "quantized"), "off:n0:3-1000", steps=80)
    assert np.all(run.tracks["n3"].extra["heard"][25:] == 5)
    # One of the two listens for RSSI throughout.
    assert run.radio_on["B"] < 0.7 + SWITCHING_S / run.site.period / 2


def test_slots_keep_frames_apart_and_b_nodes_mostly_sleep():
    site = hall_like()
    run = faulty_run(site, collisions=True)
    assert same_rows(run.track, faulty_run(site).track)
    assert run.radio_on["B"] < 0.1 + SWITCHING_S / site.period


@pytest.mark.parametrize(
    ("fault", "cures"),
    [
        ("torn:n1:10-10.5", {"torn_reads"}),
        ("silent:n1:10", {"radio_restarts"}),
        ("full:n1:10-11", {"radio_restarts"}),
        ("timeout:n1:10-11", {"radio_restarts"}),
        ("full:n1:5-15", {"radio_restarts", "resets_radio_cannot_send"}),
        ("timeout:n1:5-15", {"radio_restarts", "resets_radio_cannot_send"}),
        ("stall:n1:5-15", {"resets_watchdog"}),
        ("dead:n5:5-15", {"radio_restarts", "resets_radio_never_starts"}),
    ],
)
def test_a_broken_radio_gets_the_mildest_cure_that_works(fault, cures):
    run = faulty_run(hall_like(), fault)
    counts = run.counters[fault.split(":")[1]]
    assert {name for name in counts if name.startswith(("torn", "radio", "resets"))} == cures
    assert np.all(run.track.extra["heard"][22:] == len(run.site.sensors))
    assert same_rows(run.tracks["n1"], run.track, from_s=22)


def test_a_stalled_node_overflows_its_ring_and_recovers():
    run = faulty_run(hall_like(), "stall:n1:30-37", duplicate=1)
    assert run.counters["n1"]["ring_overflows"] > 0
    assert same_rows(run.tracks["n1"], run.track, from_s=42)


def test_a_stuck_sensor_is_outvoted():
    clean, stuck = (
        faulty_run(hall_like(), steps=80),
        faulty_run(hall_like(), "stuck:n4:5-80", steps=80),
    )
    assert not same_rows(clean.track, stuck.track)
    assert rmse_m(stuck.track.errors_m(stuck.truth)) < 1.6 * rmse_m(
        clean.track.errors_m(clean.truth)
    )


def test_late_doubled_and_bursty_frames():
    run = faulty_run(hall_like(), steps=100, loss=0.2, burst=3, delay_ms=15, duplicate=0.3)
    assert run.in_sync.mean() >= 0.9
    assert run.counters["n1"]["dropped_replayed"] > 0


# In the last four, frames of hidden nodes collide in every step unless the protocol parts them.
@pytest.mark.parametrize("seed", [*range(24), 377, 482, 645, 829])
def test_random_fault_schedules(seed):
    verdict = fault_campaign.run_schedule(seed)
    assert verdict.problem is None
    assert verdict.decoded > 50


def test_no_frame_of_an_intruder_is_accepted():
    site = room(classes="AABB", tracker=SMALL)
    recording, _ = simulated_recording(site, 30, seed=1)
    conditions = dataclasses.replace(INSTANT, faults=("reboot:n1:2", "reboot:n2:4"))
    quiet = run_network(site, recording, conditions=conditions)
    run = run_network(
        site, recording, conditions=conditions, trial=Trial("motesim.trials.intruder")
    )
    for counts in run.counters.values():
        assert all(counts[f"intruder_{way}"] > 300 for way in ("random", "flipped", "replayed"))
        assert "intruder_accepted" not in counts
    assert all(same_rows(run.tracks[name], quiet.tracks[name]) for name in run.tracks)


def test_memory_stays_flat_across_the_wrap_of_every_counter():
    site = room(classes="AB", tracker=SMALL)
    recording, truth = simulated_recording(site, 1200, seed=1)
    run = run_network(site, recording, trial=Trial("motesim.trials.soak", first_step=2**30 - 600))
    counts = run.counters["n0"]
    assert counts["heap_most"] - counts["heap_least"] < 4000
    assert same_rows(run.track, run_network(site, recording).track)
