"""The motes' level beside the float reference's, step by step on the same readings."""

import numpy as np
import pytest

from frames_of_reference import MOVED
from mote.backends.fixed.cloud import Cloud
from mote.filter import levels_of
from mote.filter.sensors import Sensors
from mote.units import GAIN_ONE, SIGMA
from moteflow.reference.level import Levels
from moteflow.simulation.job import simulated_config
from moteflow.site.keys import with_keys

HERE, FAR = MOVED.place((2.2, 1.3)), MOVED.place((6.5, 3.9))
BOX = HERE + [[-0.3, -0.2], [0.4, 0.2]]


def twins(kind, steps, noise_share=0.0):
    """Each step is a place, an offset, a gain and the sensors' own errors, in noises. Gives, for
    each side and step: the offset and its spread in noises, the gain and its spread, the misfit,
    and whether the filter is to start again."""
    keys = {"sensor.lamp.noise_share": noise_share} if kind == "lamp" else {}
    site = with_keys(MOVED.site(kind), keys)
    network, noise, twin = simulated_config(site, 0), site.sensors[0].noise, Levels(site)
    Sensors(network.configs[0], Cloud(8, 2))
    own, (other,), rows = levels_of(network.configs[0]), twin._levels, []
    box = [network.scale.place(at, axis) for axis in (0, 1) for at in BOX[:, axis]]
    for xy, offset, gain, errors in steps:
        heard = []
        for i, (s, encoding, error) in enumerate(zip(site.sensors, network.encodings, errors)):
            value = s.ambient + offset * noise + gain * (s.expected(site, xy) - s.ambient)
            heard.append((s, float(value + error * s.noise_at(value))))
            own.hear(i, round(encoding.zero + encoding.gain * heard[-1][1]))
        own.update(box)
        twin.update(heard, BOX)
        spreads = np.sqrt([own.offset_variance, own.gain_variance]) / (SIGMA, 1024)
        ours = own.offset / SIGMA, spreads[0], own.gain / GAIN_ONE, spreads[1], own.misfit / 8
        spreads = np.sqrt(other._variance) / (noise, 1)
        theirs = other.offset / noise, spreads[0], other.gain, spreads[1], other._misfit
        rows.append([(*ours, own.restarts()), (*theirs, twin.restarts)])
    return np.array(rows).swapaxes(0, 1)


def course(*spells, sensors=6):
    random = np.random.default_rng(0)
    return [
        (xy, offset, gain, random.normal(size=sensors) + wild * (np.arange(sensors) == 1))
        for count, xy, offset, gain, wild in spells
        for _ in range(count)
    ]


RADIO = {
    "steady": course((12, HERE, 0.3, 1, 0)),
    "few": course((4, HERE, 0, 1, 0), (4, HERE, -5, 1, 0), sensors=3),
    "pocket": course((4, HERE, -4, 1, 0), (4, HERE, 3, 1, 0)),
    "wild": course((3, HERE, 0, 1, 0), (2, HERE, 0, 1, -12), (2, HERE, 6, 1, 12)),
    "elsewhere": course((10, FAR, -3, 1, 0)),
}
LIGHT = {
    "steady": course((12, HERE, 0.3, 1.01, 0)),
    "daylight": course((4, HERE, 0, 1, 0), (4, HERE, 50, 1, 0)),
    "dimmed": course((4, HERE, 0, 1, 0), (4, HERE, 0, 0.4, 0)),
    "wild": course((3, HERE, 0, 1, 0), (3, HERE, 0, 1, 25)),
}


def assert_alike(ours, theirs):
    offset_sd, gain_sd = theirs[:, [1, 3]].T
    assert np.all(np.abs(ours - theirs)[:, 0] < 0.05 + 0.2 * offset_sd)
    assert np.all(np.abs(ours - theirs)[:, 2] < 0.003 + 0.2 * gain_sd)
    assert ours[:, [1, 3]] == pytest.approx(theirs[:, [1, 3]], rel=0.2, abs=0.002)
    assert ours[:, 4] == pytest.approx(theirs[:, 4], rel=0.1, abs=0.3)
    assert ours[:, 5].tolist() == theirs[:, 5].tolist()


@pytest.mark.parametrize("name", RADIO)
def test_a_tags_strength(name):
    ours, theirs = twins("rssi", RADIO[name])
    assert_alike(ours, theirs)
    assert ours[:, 5].any() == (name == "elsewhere")


@pytest.mark.parametrize("name", LIGHT)
def test_daylight_and_a_lamps_brightness(name):
    assert_alike(*twins("lamp", LIGHT[name]))


@pytest.mark.parametrize("name", ["dimmed", "wild"])
def test_where_the_noise_grows_with_the_light(name):
    assert_alike(*twins("lamp", LIGHT[name], noise_share=0.05))


@pytest.mark.parametrize("noise_share", [0, 0.05])
def test_both_jump_at_once(noise_share):
    """The motes leave out how the two errors go together, so only the values are compared."""
    ours, theirs = twins("lamp", course((4, HERE, 0, 1, 0), (3, HERE, 30, 2, 0)), noise_share)
    assert np.all(np.abs(ours - theirs)[-1, [0, 2]] < theirs[-1, [1, 3]])
    assert ours[-1, [0, 2]] == pytest.approx([30, 2], 0.15)
