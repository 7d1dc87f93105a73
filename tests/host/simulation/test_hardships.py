"""A harsher room changes what it says, by as much as it says."""

import numpy as np
import pytest

from moteflow.api import InputError, simulated_recording
from moteflow.simulation.hardships import Hardships
from support import room


def table(site, steps=50, **hardships):
    return simulated_recording(site, steps, 3, **hardships)[0].step_means(site)


def test_a_pocket_and_daylight_hold_for_their_times():
    during = (np.arange(50) >= 10) & (np.arange(50) < 20)
    radio, lamps = room("rssi"), room("lamp")
    assert np.allclose((table(radio, pocket=("3", "5:2-4")) - table(radio)).T, -3 - 5 * during)
    assert np.allclose((table(lamps, daylight="200:2-4") - table(lamps)).T, 200 * during)
    xy = simulated_recording(lamps, 50, 3)[1].xy[1:]
    lit = np.column_stack([s.expected(lamps, xy) - s.ambient for s in lamps.sensors])
    assert np.allclose(table(lamps) - table(lamps, pocket="10"), 0.9 * lit)


def test_standing_and_leaving():
    site = room()
    walk, halted = (simulated_recording(site, 50, 3, still=s)[1].xy for s in ((), "2-4"))
    assert (halted[10:21] == walk[10]).all() and np.array_equal(halted[20:], walk[10:41])
    recording, truth = simulated_recording(site, 400, 3, leave="0-80")
    assert (truth.xy[1:] == (12, 2)).all()
    wanted_dbm = -59 - 30 * np.log10(np.hypot(11.8, 1.8)) - 10
    assert recording.step_means(site)[:, 0].mean() == pytest.approx(wanted_dbm, abs=0.5)


def test_fading_stays_with_a_place_and_boards_with_a_sensor():
    site, xy = room(), np.tile(np.random.default_rng(0).uniform(0, 50, (2000, 2)), (2, 1))
    plain, faded, unlike = (
        Hardships(**keys).readings(site, xy, np.random.default_rng(1))
        for keys in ({}, {"fading_db": 3}, {"boards_db": 3})
    )
    assert np.allclose(*np.split(faded - plain, 2))
    assert (faded - plain).std(axis=0) == pytest.approx(3, rel=0.1)
    assert np.allclose(unlike - plain, (unlike - plain)[0]) and np.ptp((unlike - plain)[0]) > 1


@pytest.mark.parametrize(
    "kind, keys, words",
    [
        ("rssi", {"pocket": "deep"}, "DB:FROM-TO"),
        ("rssi", {"pocket": "900"}, "--pocket 900"),
        ("rssi", {"leave": "9-3"}, "end after it begins"),
        ("rssi", {"fading_db": float("nan")}, "--fading"),
        ("rssi", {"daylight": "20"}, "no lamp sensor"),
        ("range", {"boards_db": 2}, "site has none"),
    ],
)
def test_bad_options(kind, keys, words):
    with pytest.raises(InputError, match=words):
        table(room(kind), **keys)
