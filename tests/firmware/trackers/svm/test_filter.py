"""The split filter: weights, fusion, the ring, and the light room."""

import dataclasses

import numpy as np
import pytest

from mote.backends import part
from mote.exchanges.shares import Shares
from mote.trackers.svm.element import Element
from mote.trackers.svm.fusion import SUMMARY_BYTES, Fusion, get_summary, put_summary
from mote.units import FACTOR, SIGMA, STATE_ZERO, new_gaussian
from moteflow.api import Conditions, InputError, Truth, load_site, summarize, track, with_tracker
from moteflow.paths import EXAMPLES
from moteflow.simulation.job import make_job, simulated_config
from moteflow.simulation.trajectory import recording_of
from moteflow.studies.light_room import scenario
from motesim.testbed import Testbed
from support import room, same_rows

ROOM = scenario(1, np.random.default_rng(0)).site
SHADOW = with_tracker(load_site(EXAMPLES / "shadow.toml"), algorithm="svm")


def test_the_aggregated_weight_is_the_sum_of_heavy_tailed_likelihoods(backend):
    cloud = part(backend, "cloud").Cloud(8, 2)
    island, expected = part(backend, "island").Island(cloud), cloud.new_readings()
    for misses in np.array([[0, 1, -1, 2, 0.5, 3, -4, 9]]) + [[0], [7], [500]]:
        for particle, miss in enumerate(misses):
            expected[particle] = 2**20 + round(miss * SIGMA)
        island.charge_all(1000)
        island.weigh_heavy_tailed(expected, 2**20, 0)
        nats = np.minimum(abs(misses), 3) ** 2 / 2 + 9 * np.log(np.maximum(abs(misses) / 3, 1))
        wanted = 1000 - 256 * np.log2(np.exp(-nats).sum())
        assert island.total_cost() == pytest.approx(wanted, abs=10)


def test_the_fused_estimate_has_the_moments_of_the_mixture(backend):
    random, shares, frame = np.random.default_rng(1), Shares(5, SUMMARY_BYTES), bytearray(40)
    means = STATE_ZERO + random.integers(-(10**5), 10**5, (4, 2))
    factors = np.tril(random.integers(1000, 80_000, (4, 2, 2)) * [[1, 1], [-1, 1]])
    costs, gaussian = random.integers(5000, 5800, 4), new_gaussian()
    for node in range(4):
        for at, value in zip([0, 1, 5, 6, 7], [*means[node], *factors[node][np.tril_indices(2)]]):
            gaussian[at] = value
        put_summary(frame, 0, int(costs[node]), gaussian)
        shares.offer(1 << node, frame, 0)
    Fusion({"backend": backend, "a_nodes": 5}).write(shares, frame, 0)
    cost = get_summary(frame, 1, gaussian)
    weights = 2.0 ** (-costs / 256)
    assert cost == pytest.approx(-256 * np.log2(weights.sum()), abs=2)
    assert gaussian[:2] == pytest.approx(np.average(means, 0, weights), abs=30)
    spread = np.cov(means.T, aweights=weights, bias=True)
    wanted = np.linalg.cholesky(spread + np.average(factors @ factors.swapaxes(1, 2), 0, weights))
    assert gaussian[FACTOR : FACTOR + 3] == pytest.approx(wanted[np.tril_indices(2)], abs=50)


def test_the_particles_are_a_total():
    configs = simulated_config(with_tracker(ROOM, particles=102), 0).configs
    counts = [Element(config).belief.cloud.count for config in configs if config["role"] == "A"]
    assert counts == [26, 26, 25, 25]


def test_too_few_particles_or_too_many_readings_are_refused():
    with pytest.raises(InputError, match="'particles' to 32 or more"):
        simulated_config(with_tracker(ROOM, particles=31), 0)
    places = [(i / 20, i % 4) for i in range(80)]
    crowd = room(
        "range", "A" * 80, places, period=5, tracker={"algorithm": "svm", "particles": 640}
    )
    with pytest.raises(InputError, match="'awake'"):
        simulated_config(crowd, 0)
    simulated_config(with_tracker(crowd, awake=32), 0)


def givers(site, monkeypatch, dead=None):
    """From whom each A node took its immigrants in one step."""
    job = make_job(site, simulated_config(site, 0), 0, 0, Conditions(), False)
    testbed, taken = Testbed(job, lambda *_: None), {}
    testbed.lead_in()
    nodes = {mote.loop.node.exchange._element: mote.loop.node for mote in testbed.a_motes}
    if dead is not None:
        testbed.motes[dead].power_off()
    for _ in range(5):
        testbed.play({0: [1]})

    def note(element, *_):
        taken[nodes[element].id] = nodes[element].link.sender

    monkeypatch.setattr(Element, "hold_immigrants", note)
    testbed.finish()
    return taken


@pytest.mark.parametrize(
    ("form", "dead", "ring"),
    [
        ("default", None, {0: 3, 1: 0, 2: 1, 3: 2}),
        ("default", 2, {0: 3, 1: 0, 3: 1}),
        ("default", 0, {1: 3, 2: 1, 3: 2}),
        ("published", None, {}),
    ],
)
def test_particles_go_round_a_ring_that_closes_over_a_dead_node(form, dead, ring, monkeypatch):
    assert givers(with_tracker(ROOM, form=form), monkeypatch, dead) == ring


def test_immigrants_bring_their_places_and_their_weight():
    configs = [config for config in simulated_config(ROOM, 0).configs if config["role"] == "A"]
    giver, taker, frame = Element(configs[0]), Element(configs[1]), bytearray(250)
    taker.belief.predict = lambda: None
    light, heavy = taker.update(dict.fromkeys(range(10), 1)), giver.update({0: 0})
    giver.write_emigrants(frame, 0)
    taker.hold_immigrants(frame, 0)
    taker.advance(heavy)
    given, cloud = giver.belief.cloud, taker.belief.cloud
    arrived = [i for i in range(25) if cloud.state[i::25] == given.state[i::25]]
    assert len(arrived) == 5 and light > heavy
    assert {max(cloud.cost) - cloud.cost[i] for i in arrived} == {light - heavy}


def circling(site, steps=100):
    time_s = site.period * np.arange(steps + 1)
    xy = np.column_stack([2 + 1.2 * np.cos(time_s / 3), 3 + 1.2 * np.sin(time_s / 3)])
    return recording_of(site, xy[1:], np.random.default_rng(0)), Truth(time_s, xy)


def with_one_a_node(site):
    others = (dataclasses.replace(node, role="B") for node in site.nodes[1:])
    return dataclasses.replace(site, nodes=(site.nodes[0], *others))


@pytest.mark.parametrize("site", [SHADOW, with_one_a_node(SHADOW)], ids=["four", "one"])
def test_a_circling_target_is_followed_from_an_unknown_start(site):
    assert summarize(track(site, *circling(site)))["median_m"] <= 0.45


def test_loss_costs_little_and_no_bit_is_rebuilt_wrongly():
    site = with_tracker(SHADOW, encoding="svm")
    whole, lossy = (
        summarize(track(site, *circling(site), conditions=Conditions(loss=loss)))
        for loss in (0, 0.1)
    )
    assert lossy["rmse_m"] <= 1.2 * whole["rmse_m"] and lossy["in_sync"] > 0.98
    assert whole["counters"]["readings"] == 1000
    assert 0 < whole["counters"]["support_vectors"] <= 0.4 * 1000
    assert "wrong_bits" not in whole["counters"] | lossy["counters"]


def test_the_encoding_does_not_change_the_track():
    case = scenario(20, np.random.default_rng(1))
    by_svm, by_bitmap = (
        track(with_tracker(case.site, encoding=encoding), case.recording, runtime=runtime)
        for encoding, runtime in (("svm", "micropython"), ("bitmap", "cpython"))
    )
    assert same_rows(by_svm.track, by_bitmap.track)
