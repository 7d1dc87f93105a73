"""The kernels put together: codebooks, models and summaries against the float reference."""

import numpy as np
import pytest

from firmware.backends.fixed.twin import ints
from mote.backends.fixed.cloud import Cloud
from mote.backends.fixed.quantizer import Quantizer
from mote.filter.sensors import Sensors
from mote.trackers.quantized.forecasts import PackedForecasts
from mote.trackers.quantized.tracker import Quantized
from mote.units import FACTOR, SIGMA, new_gaussian
from moteflow.reference.lloyd_max import lloyd_max
from moteflow.simulation.job import simulated_config
from motesim.viper import checked, routed
from support import room


@pytest.fixture(autouse=True)
def checking_mode():
    with routed(checked):
        yield


@pytest.mark.parametrize("bits", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("spread_sd", [0, 0.5, 2, 10, 1000])
def test_a_codebook_distorts_about_as_little_as_lloyd_max_run_to_its_end(bits, spread_sd):
    rng, cells, cloud = np.random.default_rng(bits), 2**bits, Cloud(256, 2)
    expected = ints(2**23 + SIGMA * rng.normal(0, spread_sd, 256))
    book = ints([0] * (2 * cells + 1))
    cloud.measure(expected)
    Quantizer(cloud).train(expected, book, cells)
    readings = rng.normal(np.repeat(expected, 40), SIGMA)
    ours = np.take(book[cells + 1 :], np.searchsorted(book[1:cells], readings, side="right"))
    best = np.abs(readings[:, None] - lloyd_max(readings, cells, rounds=100)).min(axis=1)
    assert np.mean((readings - ours) ** 2) < 1.25 * np.mean(best**2)


MAP = [[0, 4, -3], [-5, 2, 1]]


@pytest.mark.parametrize(
    "kind, settings, bound_sd",
    [
        ("rssi", {"noise": 3.0, "map": MAP}, 0.04),
        ("rssi", {"noise": 0.6}, 0.08),
        ("rssi", {"noise": 0.1}, 0.08),  # takes the interpolated logarithm
        ("rssi", {"noise": 0.3, "map": MAP}, 0.3),
        ("range", {"noise": 0.01}, 0.04),
        ("lamp", {"noise": 1.0}, 0.04),
        ("sound", {"noise": 0.1}, 0.04),
        ("bearing", {"noise": 0.01}, 0.04),
    ],
)
def test_a_model_gives_the_site_model_s_readings(kind, settings, bound_sd):
    site = room(kind, sensor={kind: settings})
    network, cloud = simulated_config(site, 0), Cloud(200, 2)
    states = np.random.default_rng(0).uniform([1, 1], [5, 3], (200, 2))
    cloud.state[:] = ints(
        [[network.scale.place(v, axis) for v in states[:, axis]] for axis in (0, 1)]
    )
    sensors, got = Sensors(network.configs[0], cloud), cloud.new_readings()
    sensors.prepare()
    for index, (sensor, model) in enumerate(zip(site.sensors, network.encodings)):
        sensors.expect_and_measure(index, got)
        assert list(cloud.span) == [min(got), max(got)]
        missed = got - (model.zero + model.gain * sensor.expected(site, states))
        if model.circle:
            missed = (missed + model.circle / 2) % model.circle - model.circle / 2
        # Offsets keep about 14 bits, which shows in readings of many hundred sd.
        steep = (np.array(got) - model.zero) / 2**13 * (kind in ("lamp", "sound"))
        assert (np.abs(missed) < bound_sd * SIGMA + steep).all()


@pytest.mark.parametrize("seed", range(30))
def test_a_summary_is_the_covariance_s_factor_however_thin_the_cloud(seed):
    rng, cloud, gaussian = np.random.default_rng(seed), Cloud(40, 5), new_gaussian()
    mixing = rng.normal(size=(5, 5)) * (rng.random(5) < 0.7) * 2 ** rng.uniform(0, 20, (5, 1))
    rows = np.clip(2**21 + mixing @ rng.normal(size=(5, 40)), 0, 2**22 - 1).astype(int)
    cloud.state[:] = ints(rows)
    cloud.normalize()
    cloud.summarize(5, gaussian)
    factor = np.zeros((5, 5))
    factor[np.tril_indices(5)] = gaussian[FACTOR:]
    wanted = np.cov(rows, aweights=cloud.weights, bias=True)
    sds = np.sqrt(np.diag(wanted))
    assert (np.diag(factor) > 0).all()
    assert (
        np.abs(factor @ factor.T - wanted) <= np.outer(sds + 2, sds + 2) - 0.99 * np.outer(sds, sds)
    ).all()


def test_the_draws_are_standard_normal_and_independent():
    cloud, draws = Cloud(4096, 2), []
    for seed in range(4):
        cloud.seed(seed)
        cloud.draw_noise()
        draws.append(np.array(cloud.draws) / 4096 - 8)
    series = np.vstack([draws, np.roll(draws, 1, axis=1)])
    assert np.abs(series.mean(axis=1)).max() < 4 / 64
    assert np.abs(np.cov(series) - np.eye(8)).max() < 5 / 64


@pytest.mark.parametrize(
    "kind, noise, particles",  # of each kind a narrow span of readings, and too wide a one
    [("rssi", 3.0, 256), ("rssi", 0.7, 256), ("bearing", 0.2, 900), ("bearing", 0.02, 900)],
)
def test_keeping_bytes_instead_of_readings_changes_no_bit(kind, noise, particles, monkeypatch):
    # A reading that is worked out again would have the next level in it.
    settings = {"level": False, "particles": particles}
    site, digests = room(kind, sensor={kind: {"noise": noise}}, tracker=settings), []
    for keeps in (True, False):
        if not keeps:
            monkeypatch.setattr(Quantizer, "has_table", False)
        tracker = Quantized(simulated_config(site, 0).configs[0])
        assert isinstance(tracker._forecasts, PackedForecasts) == keeps
        for _ in range(3):
            tracker.belief.predict()
            tracker.prepare()
            for sensor, book in enumerate(tracker.codebooks.books):
                tracker.take_reading(sensor, book[(1, 7, 8, 15)[sensor]] - 1 + sensor, True)
            tracker.weigh()
            tracker.belief.estimate(2)
            tracker.belief.renew()
        digests.append(tracker.belief.cloud.digest(tracker.belief.streaks))
    assert digests[0] == digests[1]


@pytest.mark.parametrize(
    "particles, level, shared", [(875, False, False), (876, False, True), (876, True, False)]
)
def test_lamps_keep_bytes_only_in_a_large_cloud_without_a_level(particles, level, shared):
    site = room("lamp", tracker={"level": level, "particles": particles})
    tracker = Quantized(simulated_config(site, 0).configs[0])
    assert isinstance(tracker._forecasts, PackedForecasts) == shared
