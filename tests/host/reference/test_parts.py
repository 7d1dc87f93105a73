"""Small parts of the reference, against scipy or by hand."""

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

from frames_of_reference import MOVED, PLAIN
from moteflow.reference import consensus, flow, gaussians, motion
from moteflow.reference.likelihood import binary_log_likelihood
from moteflow.reference.linearize import widening
from moteflow.reference.network import Network
from moteflow.site import motion_of


def test_k_means_takes_five_of_lloyds_steps():
    xy = np.random.default_rng(0).normal((30, -7), 1, (200, 2))
    assert gaussians.k_means(xy, xy[:4]).tolist() == kmeans2(xy, xy[:4], 5)[1].tolist()


def test_a_b_node_is_overheard_within_the_radios_range():
    site = MOVED.site("range", "AAABBB", radio={"range": 4.5})
    heard = Network(site).in_earshot([(sensor, 1.0) for sensor in site.sensors])
    nodes = {a: [sensor.node for sensor, _ in own] for a, own in heard.items()}
    assert nodes == {0: [0, 3, 4], 1: [1, 4], 2: [2, 5]}


@pytest.mark.parametrize("reading_m", [4.3, 9.0])
def test_the_flow_is_a_kalman_step_that_widens_a_reading_outside_the_gate(reading_m):
    site = PLAIN.site("range", area={"x": [0, 99], "y": [0, 5]})
    sensor, states = (
        site.sensors[0],
        (40, 0.2) + 0.1 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]),
    )
    miss = np.array([reading_m - 4])
    value = float(sensor.expected(site, np.array([40, 0.2])) + miss[0])
    moved, (outside,) = flow.flowed(site, states, [(sensor, value)])
    total = 0.01 + 0.09 + widening(miss, np.array([0.1]))[0]
    assert moved[:, 0].mean() - 40 == pytest.approx(0.01 * miss[0] / total, 0.03)
    assert outside == (reading_m > 5)


def test_a_step_within_a_disc_goes_in_any_direction():
    disc = motion_of(PLAIN.site(target={"motion": "disc"}))
    noise = np.column_stack([np.full(4, 0.25), np.arange(4) / 4])
    steps = motion.predict(disc, np.zeros((4, 2)), noise) / disc.stride_m
    assert steps == pytest.approx(np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) / 2)


def test_a_bit_is_wrong_with_the_chance_of_a_flip():
    found = binary_log_likelihood(np.array([0.0, 1.0]), 1, 0.2)
    assert np.exp(found) == pytest.approx([0.2, 0.8])


def test_a_weighted_average_is_that_of_the_information(monkeypatch):
    monkeypatch.setattr(consensus, "_track", lambda site, recording, seed, fuse: fuse)
    fuse = consensus.weighted_average_track(None, None, 0)
    (mean,), (covariance,) = fuse(
        np.array([[0.0, 4], [4, 0]]), np.array([np.eye(2), 3 * np.eye(2)])
    )
    assert mean == pytest.approx([1, 3], 1e-4) and covariance == pytest.approx(
        1.5 * np.eye(2), 1e-4
    )
