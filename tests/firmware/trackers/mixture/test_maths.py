"""Both backends' mixtures against closed forms."""

import numpy as np
import pytest

from mote.backends import part
from mote.trackers.mixture.form import Mixture
from mote.trackers.mixture.readings import Readings
from mote.trackers.mixture.tracker import MixtureTracker
from mote.units import FACTOR, SIGMA, STATE_ZERO, new_gaussian
from moteflow.simulation.job import simulated_config
from motesim.viper import checked, routed
from support import room

FACTORS = np.array(
    [
        [[9000, 0, 0, 0], [6000, 5000, 0, 0], [2000, -900, 800, 0], [0, 1500, 400, 700]],
        [[4000, 0, 0, 0], [-3000, 8000, 0, 0], [-900, 0, 500, 0], [700, -2000, 0, 900]],
    ]
)
MEANS = STATE_ZERO + np.array([[0, 0, 3000, 0], [15000, -6000, -2000, 1000]])
SHARES = np.array([0.75, 0.25])


def fill(mixture, shares, means, factors):
    mixture.count = len(shares)
    for k, (share, mean, factor) in enumerate(zip(shares, means, factors)):
        mixture.weights[k] = round(share * 32768)
        words = [*mean, *[0] * (FACTOR - len(mean)), *factor[np.tril_indices(len(mean))]]
        for i, word in enumerate(words):
            mixture.gaussians[k][i] = round(word)


def moments(gaussian, states):
    factor = np.zeros((states, states))
    factor[np.tril_indices(states)] = gaussian[FACTOR : FACTOR + states * (states + 1) // 2]
    return np.array(gaussian[:states], dtype=float), factor @ factor.T


def merged(shares, means, covariances):
    offsets = means - shares @ means
    return shares @ means, np.tensordot(shares, covariances, 1) + offsets.T * shares @ offsets


def assert_close(got, wanted, sds):
    whiten = np.linalg.inv(np.linalg.cholesky(wanted[1]))
    assert np.abs(whiten @ (got[0] - wanted[0])).max() < sds
    assert np.abs(whiten @ got[1] @ whiten.T - np.eye(len(whiten))).max() < 2 * sds


def drawn(backend, kernel_spread=None):
    cloud, mixture = part(backend, "cloud").Cloud(1500, 4), Mixture(4, 3)
    cloud.seed(1)
    fill(mixture, SHARES, MEANS, FACTORS)
    probes = part(backend, "cloud").Cloud(5 * (8 + 3), 2)
    sampler = part(backend, "mixture").Sampler(cloud, probes, mixture)
    sampler.load()
    if kernel_spread is None:
        sampler.draw_received()
    else:
        sampler.expand(8, kernel_spread, True)
        sampler.draw_proposed(cloud.new_readings())
    cloud.normalize()
    return cloud


@pytest.mark.parametrize("kernel_spread", [None, 0, 20000])
def test_weighted_draws_have_the_received_moments_whatever_the_proposal(backend, kernel_spread):
    gaussian = new_gaussian()
    drawn(backend, kernel_spread).summarize(4, gaussian)
    wanted = merged(SHARES, MEANS, FACTORS @ FACTORS.transpose(0, 2, 1))
    assert_close(moments(gaussian, 4), wanted, sds=0.1)


def test_clusters_keep_the_moments_of_the_weighted_particles(backend):
    cloud, whole = drawn(backend, 20000), new_gaussian()
    cloud.summarize(4, whole)
    clusters, parts = part(backend, "mixture").Clusters(cloud, 3), [new_gaussian() for _ in "123"]
    clusters.split(5)
    shares = np.array([clusters.summarize(k, 4, parts[k]) for k in range(3)]) / 32768
    means, covariances = map(np.array, zip(*(moments(gaussian, 4) for gaussian in parts)))
    assert shares.sum() == pytest.approx(1, abs=1e-4)
    assert_close(merged(shares, means, covariances), moments(whole, 4), sds=0.03)
    within = np.tensordot(shares, covariances, 1)
    assert np.trace(within[:2, :2]) < 0.8 * np.trace(moments(whole, 2)[1])


@pytest.mark.parametrize("proposal", ["gm-0", "gm-1", "gm-2"])
@pytest.mark.parametrize("kind", ["range", "sound", "lamp"])
def test_a_visit_is_a_kalman_step_where_the_model_is_nearly_linear(backend, proposal, kind):
    """From 5 m away, each of these sensors measures x to 0.02 m."""
    noise, value = {
        "range": (0.02, 5.04),
        "sound": (0.02 * 100 / 5.04**2, 100 / 5.04),
        "lamp": (0.02 * 160 / 5.04**3, 5 + 80 / 5.04**2),
    }[kind]
    tracker = {"algorithm": "mixture", "backend": backend, "proposal": proposal}
    site = room(
        kind, "A", [(0.2, 2)],
        tracker=tracker | {"particles": 500, "kernels": 8}, sensor={kind: {"noise": noise}},
    )  # fmt: skip
    network = simulated_config(site, 0)
    node, model, scale = MixtureTracker(network.configs[0]), network.encodings[0], network.scale
    prior = np.array([[scale.place(5.2, 0), scale.place(2, 1)]])
    fill(node.mixture, [1], prior, [scale.length(0.04) * np.eye(2)])
    node.own.add(0, round(model.zero + model.gain * value))
    node.begin(False)
    if proposal == "gm-2":
        assert node.aim[0] == pytest.approx(scale.place(5.232, 0), abs=scale.length(0.006))
    node.complete()
    mean = np.array([scale.place(5.2 + 0.8 * 0.04, 0), prior[0, 1]])
    covariance = np.diag([0.2, 1]) * scale.length(0.04) ** 2
    assert_close(moments(node.belief.gaussian, 2), (mean, covariance), sds=0.15)


@pytest.mark.parametrize(
    ("kind", "noise", "motion"),
    [("range", 1e-4, "turn"), ("bearing", 2e-4, "jump"), ("sound", 1e-2, "velocity")],
)
def test_sharp_sensors_and_wild_readings_stay_within_32_bits(kind, noise, motion):
    tracker = {"algorithm": "mixture", "particles": 16, "kernels": 3}
    site = room(kind, sensor={kind: {"noise": noise}}, target={"motion": motion}, tracker=tracker)
    network, random = simulated_config(site, 0), np.random.default_rng(0)
    model, area = network.encodings[0], network.configs[0]["motion"]["area"]
    with routed(checked):
        node = MixtureTracker(network.configs[0])
        node.belief.predict()
        for visit in range(9):
            node.own.count = 0
            node.own.add(
                visit % 4, round(model.zero + model.gain * random.choice([0.01, 1, 3, 12]))
            )
            node.begin(visit % 3 == 0)
            if visit % 3 == 2:
                node.conclude()
                x, y = node.belief.gaussian[:2]
                assert area[0] <= x <= area[1] and area[2] <= y <= area[3]
            else:
                node.ahead.add((visit + 1) % 4, round(model.zero + model.gain * 2))
                node.complete()


def test_readings_stay_in_order_and_within_their_room():
    readings = Readings(3, 9)
    for sensor, value in [(4, 10), (2, 30), (4, 99), (7, 20), (1, 5), (3, 20)]:
        readings.add(sensor, value)
    assert list(zip(readings.sensors, readings.values)) == [(2, 30), (3, 20), (7, 20)]


@pytest.mark.parametrize("noises", [-900, -20, 20, 900])
def test_a_wild_reading_draws_a_component_its_way_by_six_deviations_at_most(backend, noises):
    """The reading measures x to the component's own spread, so the gain is a half."""
    cloud, probes = (part(backend, "cloud").Cloud(count, 2) for count in (8, 10))
    mixture, centre, expected = Mixture(2, 1), [0, 0], probes.new_readings()
    fill(mixture, [1], MEANS[:1, :2], [8 * SIGMA * np.eye(2)])
    sampler = part(backend, "mixture").Sampler(cloud, probes, mixture)
    sampler.load()
    sampler.expand(1, 8 * SIGMA, False)
    sampler.centre(centre)
    before = centre[0]
    sampler.place_probes()
    for i in range(10):
        expected[i] = probes.value(0, i) // 8 if backend == "fixed" else probes.rows[0][i] / 8
    sampler.update(expected, before // 8 + noises * SIGMA, 0)
    sampler.centre(centre)
    moved = np.sign(noises) * 6 * 8 * SIGMA / 2**0.5
    assert centre[0] - before == pytest.approx(moved, abs=256)  # the fixed mean's resolution


def test_the_proposals_kernels_keep_the_received_moments():
    cloud, mixture = part("ulab", "cloud").Cloud(8, 4), Mixture(4, 1)
    fill(mixture, [1], MEANS[:1], FACTORS[:1])
    sampler = part("ulab", "mixture").Sampler(cloud, part("ulab", "cloud").Cloud(1005, 2), mixture)
    sampler.load()
    sampler.expand(200, 0, False)
    x, xx, y, yx, yy = (np.array(words.tolist()[:200]) for words in sampler._bank.table)
    within = np.array([[xx[0], 0], [yx[0], yy[0]]])
    found = np.array([x.mean(), y.mean()]), np.cov(x, y) + within @ within.T
    assert_close(found, (MEANS[0, :2], (FACTORS[0] @ FACTORS[0].T)[:2, :2]), sds=0.05)
