"""The float loop's parts give what the kernels give, from the same particles."""

from array import array

import numpy as np
import pytest

from firmware.backends.fixed.twin import halves, ints
from mote.backends import part
from mote.trackers.mixture.form import Mixture
from mote.units import FACTOR, SIGMA, STATE_ZERO, new_gaussian
from moteflow.bench.cases import CASES
from moteflow.simulation.job import simulated_config
from motesim.bench.player import allow_floats

COUNT = 400
SPREAD = 20_000
READING = 1 << 16
STATES = np.random.default_rng(0).normal(STATE_ZERO, SPREAD, (4, COUNT)).astype(int)


def of_both(action):
    allow_floats()
    return [np.array(action(backend), float) for backend in ("float", "fixed")]


def cloud_of(backend, states=STATES):
    cloud = part(backend, "cloud").Cloud(COUNT, len(states))
    cloud.seed(1)
    island = part(backend, "island").Island(cloud)
    island.charge_all(0)
    island.copy_in(halves(range(COUNT)), ints(np.transpose(states)), 0)
    return cloud, island


def rows_of(cloud):
    return [[cloud.value(row, i) for i in range(cloud.count)] for row in range(cloud.row_count)]


def sloping(cloud, by_x, by_y):
    """The expected readings of a sensor that changes by so many sd over SPREAD."""
    expected, (xs, ys) = cloud.new_readings(), np.array(rows_of(cloud)[:2]) - STATE_ZERO
    for i, value in enumerate(READING + (by_x * xs + by_y * ys) * SIGMA / SPREAD):
        expected[i] = round(value)
    return expected


def moments(gaussian):
    return [gaussian[0] - STATE_ZERO, gaussian[1] - STATE_ZERO, *gaussian[FACTOR : FACTOR + 3]]


def estimate(cloud):
    gaussian = new_gaussian()
    cloud.normalize()
    cloud.summarize(2, gaussian)
    return moments(gaussian)


@pytest.mark.parametrize("slope, circle", [(1, 0), (8, 0), (1, 6 * SIGMA)])
def test_a_quadratic_is_fitted_and_weighed_alike(slope, circle):
    def fitted(backend):
        cloud, model = cloud_of(backend)[0], array("i", [0] * 5)
        quadratic = part(backend, "quadratic").Quadratic(cloud)
        quadratic.whiten()
        for by_x, by_y in ((slope, slope / 2), (0, slope)):
            expected = sloping(cloud, by_x, by_y)
            quadratic.weigh_tempered(expected, READING + SIGMA, circle, 4 * SIGMA)
        part(backend, "cells").weigh_cell(cloud, sloping(cloud, 1, 0), READING, 1 << 27, 0)
        quadratic.fit(model, 3 * 256)
        quadratic.weigh_model(array("i", [-90, 40, 50, 20, 30]), 2)
        return [*model, *estimate(cloud)]

    floats, fixed = of_both(fitted)
    assert floats[:5] == pytest.approx(fixed[:5], abs=0.02 * max(abs(fixed[:5])))
    assert floats[5:] == pytest.approx(fixed[5:], abs=0.01 * SPREAD)


def test_the_island_keeps_a_scale_that_no_float_could_hold():
    def weighed(backend):
        cloud, island = cloud_of(backend)
        island.charge_all(1 << 20)
        place, states = halves([7]), ints([0] * cloud.row_count)
        island.copy_out(place, states)
        island.copy_in(place, states, (1 << 20) - 8 * 256)
        island.weigh_heavy_tailed(sloping(cloud, 1, 0), READING + 6 * SIGMA, 0)
        part(backend, "cells").weigh_cell(cloud, sloping(cloud, 0, 1), READING, 1 << 27, 0)
        return [island.total_cost(), *estimate(cloud)]

    floats, fixed = of_both(weighed)
    assert floats[0] == pytest.approx(fixed[0], abs=8)
    assert floats[1:] == pytest.approx(fixed[1:], abs=0.02 * SPREAD)


def test_particles_coast_into_the_same_shadows():
    site = CASES["svm"].scene(1)[0]
    config = simulated_config(site, 0).configs[site.a_nodes[0]]

    def seen(backend):
        cloud = cloud_of(backend, STATE_ZERO + (STATES - STATE_ZERO) * [[20], [20], [3], [3]])[0]
        part(backend, "velocity").Drift(cloud, config["motion"]).move()
        model, rows = part(backend, "shadow").SensorModel(cloud, config), rows_of(cloud)
        for _, _, x, y, _, _, params in config["sensors"]:
            rows.append(cloud.new_readings())
            model.expect(x, y, params, rows[-1])
        return rows

    floats, fixed = of_both(seen)
    assert floats[:4] == pytest.approx(fixed[:4], abs=1)
    assert np.mean(floats[4:] != fixed[4:]) < 0.001 < np.mean(fixed[4:] > fixed[4:].min())


def test_clusters_have_the_same_shares_and_shapes():
    apart = STATES[:2] + 12 * SPREAD * (np.arange(COUNT) % 3 == 0)

    def clustered(backend):
        cloud, gaussian = cloud_of(backend, apart)[0], new_gaussian()
        clusters = part(backend, "mixture").Clusters(cloud, 2)
        cloud.weigh_reading(sloping(cloud, 1, -1), READING + SIGMA, 0, 6 * SIGMA)
        clusters.level(COUNT // 3)
        cloud.normalize()
        clusters.split(5)
        return sorted([clusters.summarize(k, 2, gaussian), *moments(gaussian)] for k in (0, 1))

    floats, fixed = of_both(clustered)
    assert floats == pytest.approx(fixed, abs=0.01 * SPREAD)


def test_a_proposal_is_steered_and_undone_alike():
    received = Mixture(2, 2)
    received.count = 2
    for k, (weight, x, yx) in enumerate(((24576, 0, SPREAD // 2), (8192, 2 * SPREAD, 0))):
        received.weights[k] = weight
        words = [STATE_ZERO + x, STATE_ZERO, 0, 0, 0, SPREAD, yx, SPREAD]
        received.gaussians[k][:8] = array("i", words)

    def drawn(backend):
        cloud, probes = cloud_of(backend, STATES[:2])[0], part(backend, "cloud").Cloud(5 * 66, 2)
        sampler, centre = part(backend, "mixture").Sampler(cloud, probes, received), [0, 0]
        sampler.load()
        sampler.draw_received()
        before = estimate(cloud)
        sampler.expand(64, 0, True)
        for slopes in ((1, 1), (1, -0.5)):
            sampler.place_probes()
            sampler.update(sloping(probes, *slopes), READING + 2 * SIGMA, 0)
        sampler.centre(centre)
        sampler.draw_proposed(cloud.new_readings())
        for slopes in ((1, 1), (1, -0.5)):
            cloud.weigh_reading(sloping(cloud, *slopes), READING + 2 * SIGMA, 0, 6 * SIGMA)
        return [*before, *(np.array(centre) - STATE_ZERO), *estimate(cloud)]

    floats, fixed = of_both(drawn)
    assert floats == pytest.approx(fixed, abs=0.08 * SPREAD)  # their draws differ
