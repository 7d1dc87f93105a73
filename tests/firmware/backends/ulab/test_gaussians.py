"""The flow's and the Gaussian sum's steps against Kalman's, and at the ends of the integers."""

from array import array
from types import SimpleNamespace

import numpy as np
import pytest

from mote.backends.ulab.cloud import Cloud
from mote.backends.ulab.flow import FlowCloud
from mote.backends.ulab.gaussian_sum import Bank
from mote.backends.ulab.mixture import Clusters, Sampler
from mote.units import FACTOR, SIGMA, STATE_LIMIT, STATE_ZERO, new_gaussian
from moteflow.reference.kalman import kalman_update

UNITS = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])  # white draws
MEAN = STATE_ZERO + np.array([7000, -9000, 300])
ROOT = np.array([[4000, 0, 0], [-1500, 3000, 0], [600, 900, 500]])


def gaussian_of(mean, root):
    gaussian = new_gaussian()
    entries = [*enumerate(mean), *enumerate(root[np.tril_indices(len(root))], FACTOR)]
    for at, value in entries:
        gaussian[at] = int(value)
    return gaussian


def flow_cloud():
    return FlowCloud(3, [array("H", 32768 + 4096 * row) for row in UNITS], False)


def values(row):
    return np.array(row.tolist())


def kalman(mean, covariance, slope, miss, variance):
    return kalman_update((mean, covariance), slope[None], [slope @ mean + miss], [variance])


def test_two_linear_readings_move_the_gaussian_as_kalman_does():
    cloud, gaussian = flow_cloud(), gaussian_of(MEAN, ROOT)
    cloud.place(gaussian)
    assert np.array([values(row) for row in cloud.rows[:2]]).T == pytest.approx(
        MEAN[:2] + (ROOT[:2, :2] @ UNITS).T, abs=1
    )
    mean, covariance = MEAN, ROOT @ ROOT.T
    for slope, reading in (np.array([0.1, 0.05, 0]), 300), (np.array([-0.04, 0.125, 0]), -450):
        x, y = (cloud.rows[axis] - float(MEAN[axis]) for axis in (0, 1))
        assert cloud.regress(x * float(slope[0]) + y * float(slope[1]) + 9000.0) == 9000
        cloud.bend(9000 + reading, SIGMA)
        miss = reading - slope @ (mean - MEAN)
        mean, covariance = kalman(mean, covariance, slope, miss, SIGMA**2)
    cloud.carry(gaussian, 3)
    assert list(gaussian[:3]) == pytest.approx(mean, abs=2)
    root = np.linalg.cholesky(covariance)[np.tril_indices(3)]
    assert list(gaussian[FACTOR : FACTOR + 6]) == pytest.approx(root, abs=2)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("wall, way", [(0, -1), (STATE_LIMIT - 1, 1)])
def test_nothing_leaves_the_integers_range(axis, wall, way):
    cloud, mean = flow_cloud(), MEAN.copy()
    mean[axis] = wall - way * 2000
    gaussian = gaussian_of(mean, ROOT)
    cloud.place(gaussian)
    assert np.max(way * values(cloud.rows[axis])) == pytest.approx(way * wall, abs=1)
    cloud.regress(cloud._columns[axis] * 1e6)
    cloud.bend(way * 10**8, 1)
    cloud.carry(gaussian, 3)
    assert gaussian[axis] == wall


def test_one_reading_narrows_by_at_most_128_and_leaves_a_positive_factor():
    cloud, gaussian = flow_cloud(), gaussian_of(MEAN, np.diag([12_800, 20, 0]))
    for axis in 0, 1:
        cloud.regress(cloud._columns[axis] * 1e5)
        cloud.bend(0, 1)
    cloud.carry(gaussian, 3)
    assert list(gaussian[FACTOR : FACTOR + 6]) == [100, 0, 1, 0, 0, 0]


def test_a_component_takes_a_curved_reading_as_a_second_order_filter_does():
    probes, slope, root = Cloud(10, 2), np.array([0.1, -0.05]), ROOT[:2, :2]
    bank, means = Bank(probes), MEAN[:2] + np.array([[0, 0], [2000, -500]])
    for row, entry in zip(bank.table, (means[:, 0], 4000, means[:, 1], -1500, 3000)):
        row[0], row[1] = np.broadcast_to(entry, 2).astype(float).tolist()
    bank.place_probes()
    x, y = (probes.rows[axis] - float(MEAN[axis]) for axis in (0, 1))
    bank.update(x * 0.1 + y * -0.05 + y * y * 1e-5, 400, 0)
    bends, costs, found = 1e-5 * root[1] ** 2, [], np.array([values(row) for row in bank.table]).T
    for own, (x, xx, y, yx, yy) in zip(means - MEAN[:2], found):
        miss = 400 - slope @ own - 1e-5 * own[1] ** 2 - bends.sum()
        tangent, variance = slope + (0, 2e-5 * own[1]), SIGMA**2 + 2 * (bends**2).sum()
        mean, covariance = kalman(own, root @ root.T, tangent, miss, variance)
        assert (x, y) == pytest.approx(MEAN[:2] + mean, abs=2)
        assert (xx, 0, yx, yy) == pytest.approx(np.linalg.cholesky(covariance).ravel(), abs=25)
        total = variance + tangent @ root @ root.T @ tangent
        costs.append((miss**2 / total + np.log(total)) / 2)
    shares, centre = np.exp(-np.array(costs)) / np.exp(-np.array(costs)).sum(), [0, 0]
    bank.centre(centre)
    assert values(bank.shares()) == pytest.approx(shares, 1e-3)
    assert centre == pytest.approx(shares @ found[:, [0, 2]], abs=2)


def test_components_get_their_shares_of_the_draws_whatever_the_shares_add_up_to():
    cloud = Cloud(40, 2)
    received = SimpleNamespace(weights=[24576, 8192, 999], count=2, gaussians=[new_gaussian()] * 3)
    sampler = Sampler(cloud, Cloud(10, 2), received)
    sampler.load()
    assert sampler._shares.tolist() == [0.75, 0.25, 0]
    assert sampler._choose(sampler._shares * 3.0, 8).tolist() == [0] * 6 + [1] * 2


def test_levelling_cuts_the_heaviest_weights_to_the_least_of_them():
    cloud = Cloud(5, 2)
    for at, cost in enumerate([4.0, 0.0, 9.0, 2.0, 1.0]):
        cloud.cost[at] = cost
    Clusters(cloud, 1).level(3)
    assert cloud.cost.tolist() == [4, 2, 9, 2, 2]
