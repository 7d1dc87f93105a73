"""The site as the motes' integers, read back by the meaning that mote/config.pyi gives them."""

import base64
import math
import re

import numpy as np
import pytest

from frames_of_reference import LARGER, MOVED, PLAIN
from mote.units import READING_HIGH, READING_LOW, SIGMA, STATE_LIMIT, STATE_ZERO, TURN
from moteflow.errors import InputError
from moteflow.node_config import build_network_config
from moteflow.node_config.encoding import _table, encoding_of, input_params, map_axes
from moteflow.node_config.flow_steps import flow_step_count
from moteflow.node_config.levels import common_of, level_params, level_scales, sharing_nodes
from moteflow.node_config.obstacles import obstacle_params
from moteflow.node_config.scale import motion_params, scale_of
from moteflow.site import motion_of, with_tracker
from moteflow.site.keys import with_keys


def config_of(site):
    return build_network_config(site, bytes(32)).configs[0]


@pytest.mark.parametrize("algorithm", ["quantized", "flow", "mixture", "svm"])
@pytest.mark.parametrize("kind", ["rssi", "range", "lamp", "sound"])
def test_the_config_does_not_depend_on_the_origin(kind, algorithm):
    here, there = (f.site(kind, tracker={"algorithm": algorithm}) for f in (PLAIN, MOVED))
    assert config_of(here) == config_of(there)


@pytest.mark.parametrize("motion", ["walk", "disc", "velocity", "turn", "jump"])
def test_nor_does_the_motion_on_the_unit(motion):
    sites = [frame.site(target={"motion": motion}) for frame in (PLAIN, LARGER)]
    small, large = (motion_params(site, scale_of(site)) for site in sites)
    assert small == large


@pytest.mark.parametrize(
    "keys, range_m",
    [
        ({}, 2 * 8),
        ({"area.walls": False}, 8 * 8),
        ({"area.y": [-3, 8]}, 2 * 11),
        ({"node.n0.position": [-6, 1]}, 4 * 10),
        ({"node.n0.position": [1, 1, 20.9]}, 2 * 20),
    ],
)
def test_the_range_holds_the_area_the_sensors_and_their_heights(keys, range_m):
    assert scale_of(with_keys(PLAIN.site(), keys)).units_per_m == STATE_LIMIT / range_m


def test_a_start_keeps_its_velocity_and_its_heading():
    target = {"motion": "turn", "start": [5, 2, -1, 0.5, 0.25], "start_spread": [1] * 5}
    site = PLAIN.site(target=target)
    per_m, start = scale_of(site).units_per_m, motion_params(site, scale_of(site))["start"]
    wanted = [per_m, -0.5 * per_m, -0.4 * per_m, 0.2 * per_m, 0.1 / math.tau * TURN]
    assert np.subtract(start, STATE_ZERO) == pytest.approx(wanted, abs=0.5)
    site = PLAIN.site(target={"motion": "jump", "start": [5, 2, -1], "start_spread": [1] * 3})
    heading = motion_params(site, scale_of(site))["start"][2] - STATE_ZERO
    assert heading == round((1 - 1 / math.tau) * TURN)


@pytest.mark.parametrize("speed, words", [(30, "more than half"), (1e-4, "too little")])
def test_a_motion_beyond_the_integers(speed, words):
    with pytest.raises(InputError, match=words):
        config_of(
            PLAIN.site(target={"speed": speed}, area={"x": [0, 8 + 0.1 / speed], "y": [0, 5]})
        )


@pytest.mark.parametrize("kind", ["rssi", "range", "lamp", "sound", "bearing"])
def test_every_possible_sample_becomes_a_reading_in_256ths_of_the_noise(kind):
    site = PLAIN.site(kind)
    sensor = site.sensors[0]
    encoding = encoding_of(site, scale_of(site), sensor)
    params = input_params(sensor, 0, encoding)
    gain, divisor = params["scale"]
    assert gain / divisor == pytest.approx(SIGMA / sensor.noise, rel=1e-4) and gain < 2**25
    assert params["possible"] == pytest.approx(sensor.possible)
    assert round(params["zero"] + params["possible"][0] * gain / divisor) >= READING_LOW


@pytest.mark.parametrize(
    "kind, keys",
    [("range", {"offset": -2.5}), ("sound", {}), ("lamp", {})],
)
def test_a_power_law(kind, keys):
    site = PLAIN.site(kind, sensor={kind: keys})
    sensor, scale = site.sensors[0], scale_of(site)
    encoding = encoding_of(site, scale, sensor)
    height, least, offset, log_gain, power = encoding.params
    assert height == round(1.3 * scale.units_per_m) and offset >= READING_LOW + 8 * SIGMA
    assert 2 ** (least / 2**17) == pytest.approx(max(sensor.nearest_m * scale.units_per_m, 1), 1e-4)
    reading = offset + 2 ** (log_gain / 65536) * (3 * scale.units_per_m) ** power
    assert reading == pytest.approx(encoding.zero + encoding.gain * sensor.at_distance(3.0), abs=1)


@pytest.mark.parametrize("walls", [True, False])
@pytest.mark.parametrize("kind", ["rssi", "range", "lamp", "sound"])
def test_a_table_follows_any_model_of_distance_and_is_short(kind, walls):
    site = with_keys(PLAIN.site(kind), {"area.walls": walls})
    sensor, scale = site.sensors[0], scale_of(site)
    encoding = _table(site, scale, sensor)
    _, least, shift, entries = encoding.params
    at_m = 2 ** ((least + 2**shift * np.arange(len(entries))) / 2**17) / scale.units_per_m
    farthest_m = math.hypot(7.7, 4.8, 1.3) if walls else 64
    assert at_m[0] == pytest.approx(1.3, 1e-3) and at_m[-2] < farthest_m <= at_m[-1]
    distances_m = np.geomspace(1.3, farthest_m, 500)
    values = (np.interp(np.log(distances_m), np.log(at_m), entries) - encoding.zero) / encoding.gain
    exact, further = sensor.at_distance(distances_m), sensor.at_distance(1.002 * distances_m)
    used = np.abs(values - exact) / np.maximum(0.05 * sensor.noise, np.abs(further - exact))
    assert used.max() < 1.1 and (shift == 16 or used.max() > 0.2)
    assert min(entries) == pytest.approx(READING_LOW + 1024 * SIGMA, abs=1)


@pytest.mark.parametrize(
    "kind, encode",
    [("range", encoding_of), ("lamp", encoding_of), ("sound", encoding_of), ("lamp", _table)],
)
def test_the_noise_that_an_overflow_advises_is_about_the_least(kind, encode):
    def encoded(noise):
        site = with_keys(PLAIN.site(kind), {f"sensor.{kind}.noise": noise})
        return encode(site, scale_of(site), site.sensors[0])

    with pytest.raises(InputError) as refusal:
        encoded(1e-6)
    advised = float(re.search(r"to (\S+) or more", str(refusal.value))[1])
    gain = encoded(advised).gain
    usual = {"range": 16, "lamp": 85, "sound": 10}[kind]  # twice the room, or an eighth of it
    assert 0.8 < gain * usual / READING_HIGH < 1 or encode is _table
    with pytest.raises(InputError):
        encoded(advised / 1.25)


def test_a_map_spans_the_area():
    site = with_keys(MOVED.site(), {"sensor.rssi.map": [[0, 1, 2, 3]] * 3})
    scale = scale_of(site)
    for axis, (low, shift, gain, points) in enumerate(map_axes(site, scale)):
        ends = [scale.place(corner[axis], axis) for corner in site.area.bounds]
        cells = [((end - low) >> shift) * gain / 2**15 / 128 for end in ends]
        assert points == (4, 3)[axis] and cells == pytest.approx([0, points - 1], abs=0.01)


def test_the_levels_spreads_are_in_the_motes_units():
    site = with_keys(PLAIN.site(), {"node.n0.noise": 4.0, "node.n1.noise": 1.0})
    [scale] = level_scales(site)
    params = level_params(site, scale)
    assert scale.unit == pytest.approx(2 / SIGMA) and params["noises"][:3] == [8192, 2048, 4096]
    assert params["most"] == -params["least"] == round(45 / scale.unit)
    assert params["start"][0] == round((0.4 / scale.unit) ** 2)
    assert params["drift"][0] == round((0.05 / scale.unit) ** 2 * site.period)
    assert 500 < params["most"] >> params["shift"] <= 1000 or params["shift"] == 5


def test_a_lamps_level_has_an_ambient_light_that_cannot_fall_below_darkness():
    site = PLAIN.site("lamp")
    [scale] = level_scales(site)
    params = level_params(site, scale)
    assert params["least"] * scale.unit == pytest.approx(-5, abs=0.01)
    assert params["start"] == [round((0.3 * SIGMA) ** 2), round(0.01**2 * 2**20)]
    rows = common_of([scale, scale], np.array([[0, 0, 512.0, 2048]]))
    assert rows[0] == pytest.approx([0, 1.4, 0.5])


@pytest.mark.parametrize(
    "classes, algorithm, sharing",
    [("ABABAB", "flow", [0, 2, 4]), ("ABBBBB", "flow", []), ("ABABAB", "quantized", [])],
)
def test_a_nodes_share_readings_only_where_a_level_would_have_too_few(classes, algorithm, sharing):
    site = PLAIN.site(classes=classes, tracker={"algorithm": algorithm})
    assert sharing_nodes(site) == sharing
    network = build_network_config(site, bytes(32))
    turns = [network.configs[a]["share_ms"] - network.timeline.readings_ms for a in sharing]
    assert turns == [turn * network.timeline.reading_slot_ms for turn in range(3, 3 + len(turns))]


def test_the_grid_of_obstacles_has_the_furniture_and_a_free_rim():
    site = MOVED.site(obstacle=[{"corners": MOVED.place([(1, 1), (4, 1), (1, 3)]).tolist()}])
    scale = scale_of(site)
    grid = obstacle_params(site, scale)["obstacles"]
    bits = np.unpackbits(np.frombuffer(base64.b64decode(grid["cells"]), "u1"), bitorder="little")
    taken = bits[: grid["rows"] * grid["columns"]].reshape(grid["rows"], -1)
    cell = 2 ** grid["shift"]
    assert 1024 < taken.size <= 4096 and not taken[[0, -1]].any() and not taken[:, [0, -1]].any()
    assert taken.sum() * (cell / scale.units_per_m) ** 2 == pytest.approx(3, 0.03)
    middle = (np.argwhere(taken).mean(axis=0)[::-1] + 0.5) * cell + (grid["left"], grid["bottom"])
    assert MOVED.back(scale.to_metres(middle)) == pytest.approx([2, 5 / 3], abs=0.02)
    assert grid["cost"] / 256 * math.log(2) == pytest.approx(0.9 * site.period, 0.01)


def test_the_flows_first_step_is_as_long_as_a_belief_of_the_whole_area_allows():
    site = with_tracker(PLAIN.site(), algorithm="flow")
    xy = np.random.default_rng(0).uniform((0, 0), (8, 5), (2000, 2))
    told = sum(s.expected(site, xy).var() / s.noise**2 for s in site.sensors)
    steps = flow_step_count(site)
    assert told / (2**steps - 1) <= 1 < told / (2 ** (steps - 1) - 1)
    assert flow_step_count(with_tracker(site, form="published")) == 10


def test_a_velocity_settles_at_the_sites_speed():
    motion = motion_of(PLAIN.site(target={"motion": "velocity"}))
    assert 2 * motion.kick_m**2 / (1 - motion.damping**2) == pytest.approx((0.8 * 0.4) ** 2)
    assert motion.damping == pytest.approx(math.exp(-0.4 / 4))
    assert motion.start[:2] == (4, 2.5)
    assert motion.vague_spread == pytest.approx([8 / 12**0.5, 5 / 12**0.5, 0.224, 0.224])
    turning = motion_of(PLAIN.site(target={"motion": "turn", "acceleration": 2.0}))
    assert turning.kick_m == pytest.approx(2 * 0.4**2)
    assert turning.turn_noise_rad == pytest.approx(0.1 * 0.4**1.5)
