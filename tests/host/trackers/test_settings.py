"""What each tracker asks of the timeline and of a frame."""

import base64
import math
from collections import defaultdict

import numpy as np
import pytest

from frames_of_reference import PLAIN
from moteflow.errors import InputError
from moteflow.node_config.scale import scale_of
from moteflow.node_config.topology import topology_of
from moteflow.node_config.tracker import tracker_of
from moteflow.site import motion_of, with_tracker
from moteflow.site.common import levelled_kinds
from moteflow.site.keys import with_keys
from moteflow.site.motion import JUMP_TRANSITIONS
from support import room

# Each kind of work has a digit of its own, so a sum shows how often each counts.
WORK = defaultdict(lambda: 100, {"frame": 1, "LevelFit.run": 10_000})
CHAIN = room("range", "AAAAA", [(x, 1) for x in (0, 1.5, 3, 4.5, 6)], radio={"range": 2})


def settings(site, **tracker):
    site = with_tracker(site, **tracker)
    return tracker_of(site).settings(site, scale_of(site))


def rounds(site, **tracker):
    site = with_tracker(site, **tracker)
    return tracker_of(site).rounds(site, topology_of(site), WORK)


@pytest.mark.parametrize(
    "algorithm, gather, spread, works",
    [  # four hops; a node has two neighbours. The works: gather, commit, repair, finish
        ("quantized", 4 + 2, 4, (3, 0, 10_500, 0)),
        ("parametric", 4 + 2 + 2 * 3, 4, (203, 10_100, 500, 0)),
        ("flow", 4 + 1, 1, (10_104, 0, 0, 200)),
        ("flow-all", 4 + 1, 1, (4, 0, 0, 10_300)),
        ("mixture", 2 * 4 + 1, 4 + 1, (11_200, 500, 0, 0)),
        ("svm", (4 + 2 + 4 + 4) + 12, 4, (10_303, 1, 100, 0)),
    ],
)
def test_the_rounds_span_a_chain_and_each_work_counts_once(algorithm, gather, spread, works):
    own = rounds(CHAIN, algorithm=algorithm)
    assert (own.gather, own.spread) == (gather, spread)
    assert (own.gather_work, own.commit_work, own.repair_work, own.finish_work) == works


def test_a_call_of_b_nodes_waits_for_the_prediction():
    site = PLAIN.site(tracker={"awake": 3})
    assert (rounds(site).commit_work, rounds(site).repair_work) == (10_400, 100)
    flow = rounds(site, algorithm="flow")
    assert (flow.commit_work, flow.finish_work) == (200, 0)


def test_a_mixture_may_have_to_go_back_to_reach_every_node():
    star = room("range", "AAAA", [(3, 2), (1, 2), (5, 2), (3, 4)], radio={"range": 2.1})
    own = rounds(star, algorithm="mixture")
    assert (own.gather, own.hand_offs, own.keeper_lag_steps) == (2 * 4 + 1, 3 * 4, 1)
    assert rounds(star, algorithm="mixture", chain=3).hand_offs == 3 * 2


def test_a_flow_node_weighs_its_own_reading_and_those_of_all_b_nodes():
    site = with_tracker(PLAIN.site("range"), algorithm="flow")
    assert tracker_of(site).workload(site) == (32, 4, 40)
    assert tracker_of(site).workload(with_tracker(site, form="published")).readings < 4


@pytest.mark.parametrize("motion, columns", [("walk", 4), ("velocity", 6), ("turn", 8)])
def test_the_flows_draws_are_white_and_its_steps_add_up_to_one_reading(motion, columns):
    site = PLAIN.site("range", target={"motion": motion}, tracker={"algorithm": "flow"})
    own = settings(site)
    draws = np.array([np.frombuffer(base64.b64decode(text), "<u2") for text in own["draws"]])
    draws = (draws - 32768.0) / 4096
    assert draws.shape == (columns, 32) and not draws.sum(axis=1).any() and not draws[:, 0].any()
    assert np.cov(draws, ddof=0) == pytest.approx(np.eye(columns), abs=1e-3)
    assert sum((256 / noise) ** 2 for noise in own["step_noises"]) == pytest.approx(1, abs=0.005)
    assert own["probe_draws"] and not settings(site, particles=16)["probe_draws"]
    if columns > 6:
        assert settings(site, particles=columns + 2)
        with pytest.raises(InputError, match=f"needs {columns + 2} or more"):
            settings(site, particles=columns + 1)


def test_the_flow_keeps_the_variance_of_a_disc_and_of_a_jumps_turns():
    disc = PLAIN.site(target={"motion": "disc"})
    wander_m = settings(disc, algorithm="flow")["motion"]["wander"] / scale_of(disc).units_per_m
    assert wander_m == pytest.approx(motion_of(disc).stride_m / 2, 1e-4)
    jump = PLAIN.site(target={"motion": "jump"})
    turning = 1 - np.linalg.matrix_power(JUMP_TRANSITIONS, 99)[0, 0]
    noise_rad = settings(jump, algorithm="flow")["motion"]["turn_noise"] / 2**18 * math.tau
    assert noise_rad**2 == pytest.approx(0.001 + turning * 0.1**2, 0.01)


def test_a_mixture_hears_a_sound_as_far_as_the_papers_threshold():
    site = PLAIN.site("sound", "AAAAAB", tracker={"algorithm": "mixture", "chain": 3})
    own, per_m = settings(site), scale_of(site).units_per_m
    assert own["detects_above"][0] == 2048 + 8 * 256 + 20 * 256
    assert own["search_radius"] / per_m == 4  # a quarter of the range, where the integers end
    faint = with_keys(site, {"sensor.sound.amplitude": 1.0})
    far_m = 1 / (20 * 0.1) + math.dist((3.4, 4.8), (0.5, 4.4))
    assert settings(faint)["search_radius"] / per_m == pytest.approx(far_m, 1e-4)
    assert own["least_spread"] / per_m == pytest.approx(0.1 * 0.8 * 0.4, 1e-3)
    assert settings(site, chain=5)["detects_above"] == []


@pytest.mark.parametrize("motion, most, levelled", [("velocity", 4, 3), ("turn", 3, 2)])
def test_a_mixture_must_fit_its_frame(motion, most, levelled):
    """A weight takes 2 bytes, and each mean and each entry of the factor 3."""
    site = PLAIN.site(target={"motion": motion}, tracker={"algorithm": "mixture"})
    assert settings(site, components=most)
    with pytest.raises(InputError, match=f"to {most} or fewer"):
        settings(site, components=most + 1)
    counts = range(1, most + 1)
    assert max(n for n in counts if levelled_kinds(with_tracker(site, components=n))) == levelled


def shadows(count, a_nodes, **tracker):
    places = [(6 * (i % 8) / 7, 1 + (i // 8) / 2) for i in range(count)]
    tables = {"sensor": {"shadow": {"window": [[0, 0], [6, 0]]}}}
    site = room("shadow", "A" * a_nodes + "B" * (count - a_nodes), places, **tables)
    return with_tracker(site, algorithm="svm", **tracker)


def test_svm_shares_out_its_particles_and_scales_its_places_to_the_kernel():
    own = settings(shadows(24, 3, particles=100, svm_gamma=2.0))["svm"]
    assert (own["particles"], own["exchange"], own["rounds"]) == ([34, 33, 33], 5, [3, 5, 8])
    across = (own["places"][14] - own["places"][0]) / 4096  # from -1 to 1
    assert 2 ** -(across**2) == pytest.approx(math.exp(-2.0 * 2**2), 1e-3)
    assert (own["most_points"], own["always"], own["penalty"]) == (24, False, 409_600)
    for plain in shadows(19, 3), shadows(24, 1), shadows(24, 3, encoding="bitmap"):
        assert not settings(plain)["svm"]["most_points"]
    assert not settings(shadows(24, 3, form="published"))["svm"]["exchange"]


def test_svm_refuses_what_a_frame_cannot_hold():
    def field(awake):
        places = [(i % 10 * 0.6, i // 10 * 0.4) for i in range(100)]
        return with_tracker(room("range", "A" * 100, places), algorithm="svm", awake=awake)

    assert settings(field(64), particles=800)  # 13 bytes name them, and each takes 3
    with pytest.raises(InputError, match="to 800 or more"):
        settings(field(64), particles=799)
    with pytest.raises(InputError, match="do not fit"):
        settings(field(None), particles=800)
