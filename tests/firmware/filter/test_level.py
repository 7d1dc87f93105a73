"""The common level: that it is found, followed, shared, and allowed for."""

import dataclasses
import random
import struct
from array import array

import numpy as np
import pytest

from mote.backends.fixed.cloud import Cloud
from mote.backends.fixed.quantizer import Quantizer
from mote.backends.sensor_row import OFFSET, PARAMS
from mote.filter import levels_of
from mote.filter.sensors import Sensors
from mote.trackers.quantized.tracker import Quantized
from mote.units import GAIN_ONE, SIGMA, STATE_ZERO
from moteflow.api import Conditions, load_site, simulated_recording, track, with_tracker
from moteflow.paths import EXAMPLES
from moteflow.reference import level as reference
from moteflow.simulation import run_network
from moteflow.simulation.job import simulated_config
from moteflow.site import ALGORITHMS
from moteflow.site.common import AMBIENT_LUX, BRIGHTNESS, STRENGTH_DB
from motesim.viper import checked, routed
from support import WALKS, hall_site, hall_walk, needs_hall, rmse_m, room, same_rows

RADIO, LAMP = (load_site(EXAMPLES / f"{kind}.toml") for kind in ("rssi", "lamp"))


def disturbed(site, change, steps=80, **options):
    """`change(values, step)` gives the readings."""
    recording, truth = simulated_recording(site, steps, 1)
    recording = dataclasses.replace(recording, value=change(recording.value, recording.step))
    return track(site, recording, truth, **options)


def error_m(run, first=10):
    return rmse_m(run.track.errors_m(run.truth)[first:])


def daylight_then_a_dim_lamp(values, step):
    ambient = LAMP.sensors[0].ambient
    return ambient + 200 * (step >= 20) + (values - ambient) * np.where(step >= 45, 0.7, 1)


@pytest.mark.parametrize("backend", ["fixed", "reference"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_tracker_finds_the_tags_strength_and_follows_a_pocket(algorithm, backend):
    site = with_tracker(RADIO, algorithm=algorithm)
    run = disturbed(site, lambda values, step: values - 12 + 8 * (step >= 40), backend=backend)
    assert run.track.common[[39, -1], STRENGTH_DB] == pytest.approx([-12, -4], abs=1.2)
    assert error_m(run) < 0.5 and run.in_sync.mean() > 0.97


@pytest.mark.parametrize("backend", ["fixed", "reference"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_tracker_follows_daylight_and_the_lamp(algorithm, backend):
    site = with_tracker(LAMP, algorithm=algorithm)
    run = disturbed(site, daylight_then_a_dim_lamp, backend=backend)
    assert run.track.common[-1, AMBIENT_LUX] == pytest.approx(200, abs=1.5)
    assert run.track.common[-1, BRIGHTNESS] == pytest.approx(0.7, abs=0.1)
    assert error_m(run) < 0.22


@pytest.mark.parametrize("algorithm", ["quantized", "flow-all"])
def test_real_ulab_follows_them_too(algorithm):
    site = with_tracker(LAMP, algorithm=algorithm, backend="ulab")
    assert error_m(disturbed(site, daylight_then_a_dim_lamp, steps=55)) < 0.22


@pytest.mark.parametrize(("offset_db", "bits"), [(-30, 4), (30, 4), (-30, 1), (15, 2), (15, 5)])
def test_a_level_30_db_off_is_found_at_the_start_whatever_the_bits(offset_db, bits):
    sensors = tuple(dataclasses.replace(sensor, power=-65) for sensor in RADIO.sensors)
    site = with_tracker(dataclasses.replace(RADIO, sensors=sensors), bits=bits)
    run = disturbed(site, lambda values, step: values + offset_db, steps=30)
    assert run.track.common[5:, STRENGTH_DB] == pytest.approx(offset_db, abs=2.5)


@pytest.mark.parametrize("settings", [{"level": False}, {"form": "published"}])
def test_it_can_be_off(settings):
    run = disturbed(with_tracker(RADIO, **settings), lambda values, step: values - 10)
    assert not run.track.common[:, STRENGTH_DB].any() and error_m(run) > 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_node_that_reboots_takes_the_level_from_the_others(algorithm):
    site = with_tracker(RADIO, algorithm=algorithm)
    faults = Conditions(faults=("off:shelf:4-7",))
    recording = simulated_recording(site, 80, 1)[0]
    weaker = dataclasses.replace(recording, value=recording.value - 10)
    run = run_network(site, weaker, conditions=faults)
    assert same_rows(run.tracks["door"], run.tracks["shelf"], from_s=11)
    assert np.array_equal(run.tracks["door"].common[-20:], run.tracks["shelf"].common[-20:])


def test_there_is_a_way_back_from_a_wrong_place_with_a_wrong_level():
    recording, truth = simulated_recording(LAMP, 60, 1)
    corner = [0.3 if truth.xy[0, 0] > 3 else 5.7, 0.3]
    target = dataclasses.replace(LAMP.target, start=corner, start_spread=(0.05, 0.05))
    run = track(dataclasses.replace(LAMP, target=target), recording, truth)
    assert error_m(run, first=30) < 0.2
    assert run.track.common[-1, BRIGHTNESS] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("kind", ["rssi", "lamp"])
def test_no_bytes_and_no_readings_take_the_kernels_out_of_range(kind):
    config, dice = simulated_config(room(kind), 0).configs[0], random.Random(1)
    Sensors(config, Cloud(8, 2))
    levels, box = levels_of(config), config["motion"]["area"]
    with routed(checked):
        for _ in range(25):
            if dice.random() < 0.5:
                levels.read(bytearray(dice.randbytes(16)), 0)
            for sensor in range(dice.randrange(5)):
                levels.hear(sensor, dice.randrange(1 << dice.randrange(12, 27)))
            levels.update(box)
            assert 0 <= levels.digest(0) < 2**30


@pytest.mark.parametrize("site", [RADIO, LAMP], ids=["rssi", "lamp"])
def test_the_motes_start_and_drift_as_the_reference_does(site):
    network, (twin,) = simulated_config(site, 0), reference.Levels(site)._levels
    (params,), unit = network.configs[0]["levels"], site.sensors[0].noise / SIGMA
    units = np.array([unit, 2**-10]) ** 2
    assert params["start"] == pytest.approx(twin._variance / units, abs=1)
    assert params["drift"] == pytest.approx(twin._drift / units, abs=1)
    assert params["least"] == pytest.approx(twin._offsets[0] / unit, abs=1)


def settled_level(kind, drift):
    """After many steps of exact readings, of a target at a known place."""
    config = simulated_config(room(kind), 0).configs[0]
    config["levels"][0]["drift"] = drift
    cloud, place = Cloud(8, 2), STATE_ZERO + 99_000
    sensors, expected, readings = Sensors(config, cloud), cloud.new_readings(), []
    cloud.fill(0, place)
    cloud.fill(1, place)
    cloud.locate()
    sensors.prepare()
    for sensor in range(4):
        sensors.expect(sensor, expected)
        readings.append(expected[0])
    level = levels_of(config)
    for _ in range(40):
        for sensor, reading in enumerate(readings):
            level.hear(sensor, reading)
        level.update(cloud.box)
    return level


@pytest.mark.parametrize("drift", [2000, 20_000])
def test_the_offsets_variance_settles_where_a_kalman_filters_does(drift):
    of_mean = SIGMA**2 / 4
    steady = (np.sqrt(drift**2 + 4 * drift * of_mean) - drift) / 2  # P = (P + Q) R / (P + Q + R)
    level = settled_level("rssi", [drift, 0])
    assert level.offset_variance == pytest.approx(steady, rel=0.03) and abs(level.offset) < 32


def test_a_lamp_that_may_drift_stays_less_certain():
    steady, drifting = (settled_level("lamp", [1, drift]) for drift in (1, 2000))
    assert drifting.gain_variance > 3 * steady.gain_variance


def test_a_glaring_sensor_under_a_bright_lamp_divides_nothing_by_zero():
    """Its reading is so noisy that its weight, over the lamp's gain, rounds to nothing."""
    config = simulated_config(room("lamp", sensor={"lamp": {"noise_share": 0.2}}), 0).configs[0]
    Sensors(config, Cloud(8, 2))
    level = levels_of(config)
    level.read(bytearray(struct.pack("<iiHiBB", 0, 1, 4 * GAIN_ONE, 1, 8, 2)), 0)
    for sensor, row in enumerate(config["sensors"]):
        level.hear(sensor, row[PARAMS][OFFSET] + (100 if sensor else 1 << 20))
    with routed(checked):
        level.update(config["motion"]["area"])
    assert level.offset < 0  # the others are too dim for such a lamp, and they outweigh it


@pytest.mark.parametrize("bits", [1, 4])
def test_a_refined_cell_holds_its_reading_closely(bits):
    tracker = Quantized(simulated_config(room("rssi", tracker={"bits": bits}), 0).configs[0])
    cloud, expected = Cloud(64, 2), array("i", range(100_000, 103_200, 50))
    quantizer, book, dice = Quantizer(cloud), tracker.codebooks.books[0], random.Random(bits)
    cloud.measure(expected)
    quantizer.train(expected, book, 2**bits)
    refinement = tracker._refinement
    for _ in range(500):
        away = dice.choice([-1, 1]) * dice.randrange(1 << dice.randrange(4, 17))
        reading = 101_600 + away
        index = quantizer.encode(book, 2**bits, reading)
        if not refinement.take(0, index, reading, False):
            low, high = refinement.cell(0, index, False)
            assert low <= reading < high
        assert refinement.take(0, index, reading, True)
        low, high = refinement.cell(0, index, True)
        assert low <= reading < high <= low + 32 + abs(away) / 16


@needs_hall
@pytest.mark.parametrize(("change", "most_m"), [("none", 1.52), ("+20", 1.65), ("pocket", 1.65)])
def test_the_hall(change, most_m):
    site, errors, inside = hall_site(), [], []
    for recording, truth in (hall_walk(site, walk) for walk in WALKS):
        offsets = {"none": 0, "+20": 20, "pocket": -8 * (recording.step // 20 % 2)}[change]
        result = track(site, dataclasses.replace(recording, value=recording.value + offsets)).track
        errors.append(result.errors_m(truth))
        inside.append(result.coverage(truth))
    assert rmse_m(*errors) <= most_m and np.mean(inside) >= 0.85
