"""Several targets take turns on the motes."""

import dataclasses

import numpy as np
import pytest
from tests.targets import EXAMPLE, NAMES, with_targets

from moteflow.errors import InputError
from moteflow.simulation import INSTANT, Conditions, Trial, run_network, run_targets
from moteflow.simulation.job import simulated_config
from moteflow.simulation.trajectory import simulated_targets
from moteflow.site import load_site, with_tracker


def room(**tracker):
    return with_tracker(with_targets(), **tracker)


def errors_m(run, truth):
    return run.track.errors_m(truth)[5:]


@pytest.mark.parametrize(
    ("algorithm", "backend"),
    [(name, "fixed") for name in ("quantized", "parametric", "flow", "flow-all", "mixture", "svm")]
    + [("svm", "ulab")],  # which keeps the most of a cloud
)
def test_a_target_is_tracked_the_same_whatever_the_others_do(algorithm, backend):
    """Any state that a tracker forgets to name in `kept` leaks from one target to the next."""
    site = room(algorithm=algorithm, backend=backend, particles=32)
    walks, _ = simulated_targets(site, 12, 1)
    harmed, _ = simulated_targets(site, 12, 1, pocket="anna:15:3-99", leave="cleo:4-8")
    deaf = walks["anna"].step < 9
    harmed["anna"] = dataclasses.replace(
        harmed["anna"], **{f: getattr(harmed["anna"], f)[deaf] for f in ("step", "sensor", "value")}
    )
    calm, upset = (run_targets(site, given, conditions=INSTANT) for given in (walks, harmed))
    assert len(calm["ben"].track.xy) == 12 and calm["ben"].track.extra["heard"].min() > 0
    assert np.array_equal(calm["ben"].track.xy, upset["ben"].track.xy)
    assert np.array_equal(calm["ben"].track.covariance, upset["ben"].track.covariance)
    assert not np.array_equal(calm["anna"].track.xy, upset["anna"].track.xy)


@pytest.mark.parametrize("tracker", [{}, {"awake": 3}, {"algorithm": "flow-all"}])
def test_the_first_target_gets_the_track_that_it_would_get_alone(tracker):
    site = room(**tracker)
    walks, _ = simulated_targets(site, 12, 2)
    together = run_targets(site, walks, conditions=INSTANT)["anna"].track
    alone = run_network(site, walks["anna"], conditions=INSTANT).track
    assert np.array_equal(together.xy, alone.xy) and np.array_equal(together.common, alone.common)


def test_each_tag_is_heard_in_its_turn_alone_and_across_the_wrap_of_the_steps():
    site = room()
    walks, _ = simulated_targets(site, 10, 3)
    runs = run_targets(site, walks, tag=True, trial=Trial(first_step=2**30 - 25))
    for name, run in runs.items():
        got = run.receptions["door"].readings
        assert len(got.value) >= 4 * 8
        sent = walks[name].step_means(site)[got.step, got.sensor]
        assert np.abs(got.value - sent).max() <= 0.51  # a radio gives whole dB


def test_a_tag_that_leaves_and_a_node_that_reboots_cost_the_others_nothing():
    site = room()
    walks, truths = simulated_targets(site, 40, 4)
    faults = Conditions(faults=("off:cleo-tag:10-20", "off:shelf:25-27"))
    calm, upset = (run_targets(site, walks, tag=True, conditions=c) for c in (None, faults))
    for name in NAMES[:2]:
        assert len(upset[name].track.xy) == 40 and upset[name].track.extra["heard"].min() >= 3
        before, after = (np.mean(errors_m(r[name], truths[name]) ** 2) for r in (calm, upset))
        assert after**0.5 < 1.1 * before**0.5
    heard = upset["cleo"].track.extra["heard"]
    assert not heard[11:19].any() and heard[22:].all()
    assert upset["ben"].in_sync[-5:].min() == 1


def test_a_site_with_one_target_has_no_key_for_them_and_its_name_changes_no_config():
    plain = load_site(EXAMPLE)
    named = with_targets(plain, ["anna"], plain.period)
    configs = simulated_config(plain, 0).configs
    assert configs == simulated_config(named, 0).configs
    assert not any({"target", "targets"} & config.keys() for config in configs)


def test_what_cannot_take_turns_is_refused():
    with pytest.raises(InputError, match="needs all its sensors awake"):
        simulated_config(room(algorithm="svm", awake=3), 0)
    with pytest.raises(InputError, match="one of 3 targets. Raise 'period' to"):
        simulated_config(with_targets(period=0.06), 0)


def test_eight_tags_that_start_at_once_do_not_jam_the_a_nodes_with_their_questions():
    site = with_targets(names="abcdefgh")
    walks, _ = simulated_targets(site, 4, 2)
    runs = run_targets(site, walks, seed=2, tag=True, conditions=Conditions(loss=0.1, cycles=3))
    assert np.mean([run.track.extra["heard"] for run in runs.values()]) > 3.5


def test_with_eight_targets_no_collection_of_garbage_makes_a_node_late():
    site = with_targets(names="abcdefgh")

    def late_steps(steps):
        walks, _ = simulated_targets(site, steps, 1)
        runs = run_targets(site, walks, seed=1, tag=True, conditions=Conditions(loss=0.1, cycles=3))
        return sum(counts.get("late_steps", 0) for counts in runs["a"].counters.values())

    assert late_steps(55) == late_steps(1)  # which has those of the network's forming
