"""The quadratic model: its fit on both backends, its form on the air, and its guard."""

import numpy as np
import pytest

from firmware.backends.fixed.twin import halves, ints
from mote.backends import part
from mote.trackers.parametric.model import add_model, get_bowl, put_model
from mote.units import SIGMA, STATE_ZERO, zeros

COSTS_PER_NAT = 256 / np.log(2)
FOCUS = 12 * 256


class Bench:
    """A cloud at given places, with its terms worked out here in floats."""

    def __init__(self, backend, xy):
        self.cloud = part(backend, "cloud").Cloud(len(xy), 2)
        self.island = part(backend, "island").Island(self.cloud)
        self.states = STATE_ZERO + xy
        self.charge(np.zeros(len(xy)))
        self.quadratic = part(backend, "quadratic").Quadratic(self.cloud)
        self.quadratic.whiten()
        factor = np.linalg.cholesky(np.cov(xy.T, bias=True) + 1e-6 * np.eye(2))
        u, v = np.linalg.solve(factor, (xy - xy.mean(axis=0)).T)
        self.terms = np.column_stack([u, v, u * u, u * v, v * v])

    def fitted(self):
        model = zeros("i", 5)
        self.quadratic.fit(model, FOCUS)
        return np.array(model)

    def charge(self, costs):
        for particle, cost in enumerate(np.round(costs - costs.min()).astype(int).tolist()):
            self.island.copy_in(halves([particle]), ints(self.states[particle]), cost)


def places(seed, spread=20_000):
    return (
        np.random.default_rng(seed).normal(size=(128, 2)) @ [[1, 0.6], [0, 0.5]] * spread
    ).astype(int)


@pytest.mark.parametrize("spread", [200, 20_000, 400_000])
@pytest.mark.parametrize("sharpness", [50, 500, 5000])
def test_a_quadratic_cost_is_found_again(backend, spread, sharpness):
    bench = Bench(backend, places(1, spread))
    wanted = sharpness * np.array([-0.8, 0.5, 1.0, 0.4, 0.7])
    bench.charge(bench.terms @ wanted)
    assert bench.fitted() == pytest.approx(wanted, abs=0.05 * sharpness)


def test_any_other_cost_gets_the_weighted_least_squares(backend):
    bench = Bench(backend, places(2))
    costs = 600 * (np.hypot(bench.terms[:, 0] - 2, bench.terms[:, 1]) - 1.5) ** 2
    bench.charge(costs)
    roots = 2 ** (-costs / 512)
    design = np.column_stack([bench.terms, np.ones(128)]) * roots[:, None]
    wanted = np.linalg.lstsq(design, costs * roots, rcond=None)[0][:5]
    assert bench.fitted() == pytest.approx(wanted, abs=0.01 * abs(wanted).max())


@pytest.mark.parametrize("direction", [(1, 1), (0, 0)])
def test_particles_on_a_line_or_a_point_give_a_model_that_still_fits(backend, direction):
    along = np.arange(-64, 64) * 100
    bench = Bench(backend, np.outer(along, direction))
    bench.charge((along / 200) ** 2 * direction[0])
    assert bench.fitted()[2] == pytest.approx(along.var() / 200**2 * direction[0], abs=20)


@pytest.mark.parametrize("sd_per_u", [1, 1000])
def test_a_reading_is_gaussian_until_it_is_too_sharp_and_then_tempered(backend, sd_per_u):
    bench = Bench(backend, places(3))
    misses = bench.terms[:, 0] * sd_per_u
    expected = bench.cloud.new_readings()
    for particle, miss in enumerate(misses):
        expected[particle] = 2**24 + round(miss * SIGMA)
    bench.quadratic.weigh_tempered(expected, 2**24, 0, 4 * SIGMA)
    tempered = min(sd_per_u, 4 / abs(bench.terms[:, 0]).mean())
    assert bench.fitted()[2] == pytest.approx(COSTS_PER_NAT * tempered**2 / 2, rel=0.04)


def test_the_weights_follow_the_model(backend):
    bench = Bench(backend, places(4))
    model = [-40, 25, 50, 20, 35]
    bench.quadratic.weigh_model(model, 3)
    bench.cloud.normalize()
    got, wanted = np.array(list(bench.cloud.weights)), 2 ** (-8 * bench.terms @ model / 256)
    assert got / got.sum() == pytest.approx(wanted / wanted.sum(), abs=5e-4)


def test_six_bytes_hold_a_model_to_within_a_127th():
    random, frame = np.random.default_rng(5), bytearray(6)
    for _ in range(300):
        model = (random.uniform(-1, 1, 5) * 10 ** random.uniform(0, 8)).astype(int)
        put_model(frame, 0, model.tolist())
        back = zeros("i", 5)
        add_model(frame, 0, back)
        assert abs(back - model).max() <= abs(model).max() / 127


def test_a_model_that_curves_the_wrong_way_is_flattened_on_that_axis_alone():
    random, model = np.random.default_rng(6), zeros("i", 5)
    for _ in range(300):
        sent = random.integers(-128, 128, 5)
        get_bowl(bytearray([*(sent & 255).tolist(), 0]), 0, model)
        values, axes = np.linalg.eigh([[sent[2], sent[3] / 2], [sent[3] / 2, sent[4]]])
        bowl = axes * np.maximum(values, 0) @ axes.T
        wanted = [*sent[:2], bowl[0, 0], 2 * bowl[0, 1], bowl[1, 1]]
        assert list(model) == pytest.approx(wanted, abs=1)
