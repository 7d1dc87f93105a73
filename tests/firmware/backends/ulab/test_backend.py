"""Each call of the ulab backend against the float reference or a closed form, on the float32
stand-in and on real ulab."""

import math

import numpy as np
import pytest
from scipy import stats

from mote.units import FACTOR, SIGMA, STATE_ZERO, TURN
from moteflow.reference import motion as reference_motion
from moteflow.reference.kalman import kalman_filter, linear_motion
from moteflow.simulation.job import simulated_config
from moteflow.site import motion_of, with_tracker
from moteflow.site.motion import JUMP_TRANSITIONS
from moteflow.site.sensing import wrap_angle
from support import room


def network_of(site, backend="ulab"):
    return simulated_config(with_tracker(site, backend=backend), seed=0)


def state_units(scale, kind):
    """State units for each of the model's own, and the state at the model's zero."""
    metre, radian = scale.units_per_m, TURN / math.tau
    units = [metre, metre, radian, 1] if kind == "jump" else [metre] * 4 + [radian]
    zeros = [scale.place(0, 0), scale.place(0, 1), STATE_ZERO, STATE_ZERO * (kind != "jump")]
    return np.array(units), np.array(zeros + [STATE_ZERO])


def as_rows(scale, kind, states):
    units, zeros = (values[: states.shape[1]] for values in state_units(scale, kind))
    return (states * units + zeros).T.tolist()


def as_states(scale, kind, rows):
    units, zeros = (values[: len(rows)] for values in state_units(scale, kind))
    return (np.transpose(rows) - zeros) / units


def unpack(gaussian, states):
    factor = np.zeros((states, states))
    factor[np.tril_indices(states)] = gaussian[FACTOR : FACTOR + states * (states + 1) // 2]
    return np.array(gaussian[:states]), factor


def test_models_match_the_reference(probe):
    random = np.random.default_rng(1)
    xy = np.vstack([random.uniform([0, 0], [6, 4], (95, 2)), [[0.21, 0.2], [6, 4], [-0.5, 4.5]]])
    sites = [room(kind) for kind in ("rssi", "range", "sound", "lamp", "bearing")]
    sites.append(room("rssi", sensor={"rssi": {"map": random.uniform(-4, 4, (4, 5)).tolist()}}))
    sites.append(room("shadow", sensor={"shadow": {"window": [[0, 1], [0, 3]]}}))
    networks = [network_of(site) for site in sites]
    calls = [[n.configs[0], as_rows(n.scale, "walk", xy)] for n in networks]
    for site, network, results in zip(sites, networks, probe("expect", calls)):
        for sensor, model, readings in zip(site.sensors, network.encodings, results):
            wanted = sensor.expected(site, xy)
            miss = (np.array(readings) - model.zero) / model.gain - wanted
            if model.circle:
                miss = wrap_angle(miss)
                assert np.abs(np.subtract(readings, readings[0])).max() <= model.circle / 2
            # The config holds its params as integers: 1% of the noise, or 0.01% of the reading.
            assert np.all(abs(miss) < 0.01 * SIGMA / model.gain + 1e-4 * abs(wanted)), sensor.kind


def moved(probe, target, states):
    site = room(target=target, tracker={"jitter": 0.0})
    network, kind = network_of(site), target["motion"]
    [rows] = probe("move", [[network.configs[0], as_rows(network.scale, kind, states)]])
    return site, motion_of(site), as_states(network.scale, kind, rows)


@pytest.mark.parametrize("kind, count", [("velocity", 4), ("turn", 5)])
def test_noise_free_motion_and_walls_match_the_reference(probe, kind, count):
    low, high = [0, 0, -1, -1, -1.2], [6, 4, 1, 1, 1.2]
    states = np.random.default_rng(2).uniform(low, high, (200, 5))[:, :count]
    states[0, 2:] = 0
    target = {"motion": kind, "acceleration": 0.0, "damping": 0.875}
    site, motion, result = moved(probe, target | ({"turn_noise": 0.0} if count > 4 else {}), states)
    free = reference_motion.predict(motion, states, np.zeros((200, 3)))
    wanted = reference_motion.reflect(motion, site.area, free)
    assert (wanted != free).any(axis=1).sum() > 20
    assert result == pytest.approx(wanted, abs=5e-5)


def test_a_bounce_longer_than_the_room_ends_between_the_walls(probe):
    calls = [[[far, 1050], 1000, 1100] for far in (0, 880, 1220, 9000)]
    for bounced, inside in probe("reflect", calls):
        assert 1000 <= bounced <= 1100 and inside == 1050


def test_only_particles_in_an_obstacle_pay_for_it(probe):
    network = network_of(room(obstacle=[{"corners": [[1, 1], [3, 2]]}]))
    xy = np.array([[2, 1.5], [1.3, 1.8], [2, 3], [4, 1.5], [0.2, 0.2], [5.9, 3.9]])
    [costs] = probe("obstacle_costs", [[network.configs[0], as_rows(network.scale, "walk", xy)]])
    nats = network.configs[0]["obstacles"]["cost"] * math.log(2) / 256
    assert nats > 0 and costs == pytest.approx([nats, nats, 0, 0, 0, 0])


def test_disc_steps_are_uniform_in_the_disc(probe):
    _, motion, result = moved(probe, {"motion": "disc"}, np.full((2000, 2), 2.0))
    dx, dy = (result - 2).T / motion.stride_m
    assert stats.kstest(dx**2 + dy**2, "uniform").pvalue > 0.001
    assert stats.kstest(np.arctan2(dy, dx) / math.tau + 0.5, "uniform").pvalue > 0.001


def test_jumps_follow_the_transition_matrix(probe):
    before = np.arange(4500) % 3
    headings = np.random.default_rng(3).uniform(-math.pi, math.pi, 4500)
    states = np.column_stack([np.full((4500, 2), 2.0), headings, before])
    _, motion, result = moved(probe, {"motion": "jump", "turn_noise": 0.0}, states)
    after = result[:, 3].astype(int)
    shares = [np.bincount(after[before == mode]) / 1500 for mode in range(3)]
    assert np.array(shares) == pytest.approx(np.array(JUMP_TRANSITIONS), abs=0.04)
    headings += np.array([0, 1, -1])[after] * motion.turn_rad
    assert abs(wrap_angle(result[:, 2] - headings)).max() < 1e-4
    assert np.ptp(result[:, 2]) <= math.tau
    steps = motion.stride_m * np.column_stack([np.cos(headings), np.sin(headings)])
    assert result[:, :2] == pytest.approx(2 + steps, abs=1e-4)


def test_draws_have_their_distributions_and_follow_the_seed(probe):
    first, again, other = probe("draws", [[3001, 5], [3001, 5], [3001, 6]])
    assert first == again
    assert abs(np.corrcoef(first[0], other[0])[0, 1]) < 0.06
    assert stats.kstest(first[0], "norm").pvalue > 0.001
    assert abs(np.corrcoef(first[0][:1500], first[0][1501:])[0, 1]) < 0.08  # Box-Muller's pairs
    assert stats.kstest(first[1], stats.uniform(1000, 2999000).cdf).pvalue > 0.001


def test_extreme_draws_give_finite_noise(probe):
    assert probe("noise_from", [[0.0], [1 - 2**-53], [1 - 2**-24]]) == [True] * 3


def test_weights_match_the_closed_forms(probe):
    expected = np.arange(20001, 28000, 53.0)
    circle = 8000

    def cell(low, high, turns=(0,)):
        shifted = expected + circle * np.array(turns)[:, None]
        chance = stats.norm.cdf(high, shifted, SIGMA) - stats.norm.cdf(low, shifted, SIGMA)
        return chance.sum(axis=0) + 2**-11

    def bell(miss, limit):
        return stats.norm.pdf(np.minimum(abs(miss), limit) / SIGMA)

    cases = [
        (["weigh_cell", 23000, 23400, 0], cell(23000, 23400)),
        (["weigh_cell", -(2**27), 23403, 0], cell(-np.inf, 23403)),
        (["weigh_cell", 23403, 2**27, 0], cell(23403, np.inf)),
        (["weigh_cell", 27600, 27960, circle], cell(27600, 27960, (-1, 0, 1))),
        (["weigh_reading", 24000, 0, 800], bell(expected - 24000, 800)),
        (["weigh_reading", 20100, circle, 9000], bell((expected - 16100) % circle - 4000, 9000)),
    ]
    results = probe("weigh", [[call[0], expected.tolist(), *call[1:]] for call, _ in cases])
    for (call, wanted), weights in zip(cases, results):
        assert weights == pytest.approx(wanted / wanted.sum(), rel=1e-3, abs=1e-12), call


def test_a_table_weighs_as_if_readings_were_rounded_to_a_quarter_of_the_noise(probe):
    expected = np.linspace(20000, 20000 + 254 * 64 + 63, 300)  # as wide as a table can be
    cells = [(23000, 23400), (-(2**27), 23403), (36100, 2**27)]
    calls = [[expected.tolist(), *cell, 0] for cell in cells] + [[[2e4, 2e4 + 255 * 64], 0, 1, 0]]
    *results, too_wide = probe("weigh_by_table", calls)
    rounded = 20000 + 64 * np.floor((expected - 20000) / 64 + 0.5)
    for (low, high), costs in zip(cells, results, strict=True):
        chance = stats.norm.cdf(high, rounded, SIGMA) - stats.norm.cdf(low, rounded, SIGMA)
        assert costs == pytest.approx(-np.log(chance + 2**-11), abs=1e-3)
    assert too_wide is None


def test_summaries_match_numpy_even_for_a_tiny_cloud_far_from_zero(probe):
    random = np.random.default_rng(4)
    costs = 500 + random.exponential(2, 300)  # exp(-500) underflows
    shape = (np.eye(5) + 0.3 * random.standard_normal((5, 5))) @ random.standard_normal((5, 300))
    clouds = [np.round(3_000_000 + spread * shape) for spread in (20, 100_000)]
    results = probe("summarize", [[rows.tolist(), costs.tolist()] for rows in clouds])
    for rows, gaussian in zip(clouds, results):
        weights = np.exp(500 - costs.astype(np.float32))
        mean, factor = unpack(gaussian, 5)
        assert mean == pytest.approx(np.average(rows, 1, weights), abs=1)
        wanted = np.linalg.cholesky(np.cov(rows, aweights=weights, bias=True))
        assert factor == pytest.approx(wanted, abs=1)


def test_a_collapsed_cloud_keeps_a_positive_factor(probe):
    line = list(range(0, 8000, 1000))
    [gaussian] = probe("summarize", [[[[5] * 8, line, line], [0] * 8]])
    spread = np.std(line)
    wanted = [[1, 0, 0], [0, spread, 0], [0, spread, 1]]
    assert unpack(gaussian, 3)[1] == pytest.approx(np.array(wanted), abs=0.6)


def test_resampling_is_systematic(probe):
    random = np.random.default_rng(5)
    cases = [random.exponential(scale, count) for scale in (0, 2, 300) for count in (9, 256, 1000)]
    cases += [np.array([0] + [999] * 63), np.array([999] * 63 + [0])]
    results = probe("resample", [[costs.tolist(), seed] for seed, costs in enumerate(cases)])
    for costs, (parents, partners) in zip(cases, results):
        due = len(costs) * np.exp(-costs) / np.exp(-costs).sum()
        children = np.bincount(parents, minlength=len(costs))
        assert abs(children.cumsum() - due.cumsum()).max() < 1.01
        assert not children[due < 1e-9].any()
        assert partners == [parent + 7 for parent in parents]


def test_the_digest_notices_one_bit_of_one_particle(probe):
    [digests] = probe("digests", [[]])
    assert digests[0] == digests[1] and len(set(digests)) == 4
    assert all(0 <= digest < 2**30 for digest in digests)


# Max (1960), table I: the least squared error for a unit Gaussian.
@pytest.mark.parametrize("spread", [0, 20])
def test_codebooks_come_near_the_optimum_for_a_gaussian(probe, spread):
    optimum = {2: 0.3634, 4: 0.1175, 8: 0.03454, 16: 0.009497, 32: 0.002499}
    centre, total = 40_000_000, SIGMA * math.hypot(spread, 1)
    expected = centre + spread * SIGMA * stats.norm.ppf((np.arange(1024) + 0.5) / 1024)
    readings = np.round(centre + total * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    calls = [[expected.tolist(), cells, readings.astype(int).tolist()] for cells in optimum]
    for least, (edges, codewords, indices) in zip(optimum.values(), probe("train", calls)):
        assert indices == np.searchsorted(edges, readings, side="right").tolist()
        assert np.mean((readings - np.take(codewords, indices)) ** 2) / total**2 < 1.06 * least


def test_codebooks_stay_ordered_across_a_gap(probe):
    expected = [3000] * 63 + [2**26]
    for edges, codewords, _ in probe("train", [[expected, cells, []] for cells in (2, 32)]):
        assert np.all(np.diff(np.insert(codewords, range(1, len(codewords)), edges)) >= 0)


@pytest.mark.parametrize("kind", ["walk", "velocity"])
@pytest.mark.parametrize(
    "backend, runner", [("fixed", "on_standin"), ("ulab", "on_standin"), ("ulab", "on_wasm")]
)
def test_both_backends_match_the_kalman_filter(request, backend, runner, kind):
    """From 300 m away, a range is x or y to within a centimetre. With 2,000 particles, every mean
    must be within 0.2 of Kalman's standard deviations, and every such deviation within 12%."""
    states = 2 if kind == "walk" else 4
    site = room(
        "range", "AA", [(-300, 0), (0, -300)],
        area={"x": [-50, 50], "y": [-50, 50], "walls": False},
        sensor={"range": {"noise": 0.5}},
        tracker={"particles": 2000},
        target={"motion": kind, "start": [0.0] * states, "start_spread": [0.5] * states},
    )  # fmt: skip
    motion, network, random = motion_of(site), network_of(site, backend), np.random.default_rng(6)
    transition, noise = linear_motion(motion)
    state, table = np.zeros(states), []
    for _ in range(12):
        state = random.multivariate_normal(transition @ state, noise)
        table.append(state[:2] + 0.5 * random.standard_normal(2))
    model = network.encodings[0]
    readings = np.round(model.zero + model.gain * (np.array(table) + 300)).astype(int).tolist()
    [gaussians] = request.getfixturevalue(runner)("bootstrap", [[network.configs[0], readings]])
    exact = kalman_filter(motion, np.eye(2, states), np.array(table), np.full(2, 0.25))
    for gaussian, (mean, covariance) in zip(gaussians, exact, strict=True):
        found, factor = unpack(gaussian, states)
        deviations = np.sqrt(np.diag(covariance))
        assert np.all(abs(as_states(network.scale, kind, found) - mean) < 0.2 * deviations)
        spread = np.linalg.norm(factor, axis=1) / network.scale.units_per_m
        assert spread == pytest.approx(deviations, rel=0.12)
