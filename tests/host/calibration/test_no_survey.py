"""Calibration from links and from walks."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from moteflow.api import InputError, Recording, load_site, simulated_recording, track
from moteflow.calibration import calibrate
from moteflow.paths import EXAMPLES
from moteflow.records import Links
from moteflow.reference import central_track
from support import HALL, WALKS, hall_walk, needs_hall, rmse_m, room

EXAMPLE = load_site(EXAMPLES / "rssi.toml")
NINE = [(x, y) for x in (0, 3, 6) for y in (0, 2, 4)]


def links_of(site, gains_db, random, fading_db=1.5, exponent=3.0, level_dbm=-45):
    count = len(gains_db)
    senders_db, fading = random.uniform(-5, 5, count), random.normal(0, fading_db, (count, count))
    senders_db -= senders_db.mean()
    rows = [
        (
            a,
            b,
            level_dbm
            + senders_db[a]
            + gains_db[b]
            + fading[min(a, b), max(a, b)]
            - 10 * exponent * math.log10(site.distance_m(a, b)),
        )
        for a, b in permutations(range(count), 2)
    ]
    return Links(*map(np.array, zip(*rows)), np.full(len(rows), 20.0))


def shifted(recording, gains_db):
    return replace(recording, value=recording.value + gains_db[recording.sensor])


def score(runs, follow=lambda site, walk: central_track(site, walk, 0, 256)):
    tracks = [(follow(site, walk), truth) for site, walk, truth in runs]
    errors_m = [track.errors_m(truth) for track, truth in tracks]
    coverage = np.average(
        [t.coverage(truth) for t, truth in tracks], weights=list(map(len, errors_m))
    )
    print(f"RMSE {rmse_m(*errors_m):.3f} m, coverage {coverage:.1%}")
    return rmse_m(*errors_m), coverage


def test_links_in_ten_rooms():
    runs = []
    for seed in range(10):
        random = np.random.default_rng(seed)
        gains_db = random.uniform(-10, 10, 4)
        found = calibrate(EXAMPLE, links=links_of(EXAMPLE, gains_db, random))
        walk, truth = simulated_recording(EXAMPLE, 120, seed)
        runs.append((found.site, shifted(walk, gains_db), truth))
    error_m, coverage = score(runs)
    assert error_m <= 0.55 and coverage >= 0.85


def test_many_links_give_the_exponent_and_the_receivers():
    site, random = room("rssi", "A" * 9, NINE), np.random.default_rng(0)
    gains_db = random.uniform(-10, 10, 9)
    sensors = calibrate(site, links=links_of(site, gains_db, random, 0.5, 1.8)).site.sensors
    assert sensors[0].exponent == pytest.approx(1.8, abs=0.15)
    assert np.ptp([sensor.power for sensor in sensors] - gains_db) < 1


@pytest.mark.parametrize(("links_dbm", "written_dbm"), [(-60, -60), (-35, -45), (-15, -35)])
def test_the_tag_is_taken_as_weak_rather_than_strong(links_dbm, written_dbm):
    links = links_of(EXAMPLE, np.zeros(4), np.random.default_rng(0), 0, level_dbm=links_dbm)
    powers = [sensor.power for sensor in calibrate(EXAMPLE, links=links).site.sensors]
    assert powers == pytest.approx([written_dbm] * 4, abs=0.5)


def test_the_tag_as_a_sender_is_ignored_and_a_deaf_node_is_named():
    links = links_of(EXAMPLE, np.zeros(4), np.random.default_rng(0))
    columns = [
        c[links.receiver != 1] for c in (links.sender, links.receiver, links.value, links.count)
    ]
    found = calibrate(EXAMPLE, links=Links(*columns))
    with_tag = Links(*(np.append(column, row) for column, row in zip(columns, (4, 1, -30, 9))))
    assert calibrate(EXAMPLE, links=with_tag).site == found.site
    assert [fit.problem and fit.problem.kind for fit in found.fits] == [None, "unheard", None, None]


def test_links_of_nodes_that_lie_on_one_desk_are_refused():
    site = room("rssi", "A" * 9, NINE)
    with pytest.raises(InputError, match="together on a desk"):
        calibrate(site, links=links_of(site, np.zeros(9), np.random.default_rng(0), exponent=0))


@pytest.mark.parametrize("exponent", [2.0, 3.0])
def test_walks_give_the_receivers_though_the_tag_differs_between_them(exponent):
    real = room(target={"speed": 0.5}, sensor={"rssi": {"exponent": exponent, "noise": 2.5}})
    gains_db = np.array([8.0, -7, 0, 3])
    walks = [
        shifted(simulated_recording(real, 300, i)[0], gains_db + 12 * (i == 2)) for i in range(3)
    ]
    found = calibrate(EXAMPLE, walks=walks)
    assert np.ptp([sensor.power for sensor in found.site.sensors] - gains_db) < 1.5
    assert found.site.sensors[0].exponent == pytest.approx(exponent, abs=0.3)
    assert 2.5 < found.site.sensors[0].noise < 3.5 and not found.site.sensors[0].map
    assert found.covered > 0.5 and not found.warnings


def test_too_little_walking_is_said():
    short = simulated_recording(EXAMPLE, 30, seed=0)[0]
    assert "too little" in calibrate(EXAMPLE, walks=[short]).warnings[0]
    still = Recording.from_table(np.random.default_rng(0).normal(-60, 3, (300, 4)), 0.2)
    with pytest.raises(InputError, match="never moved"):
        calibrate(EXAMPLE, walks=[still])


@needs_hall
def test_the_hall_from_four_walks_in_turn():
    site, runs = load_site(HALL / "site.toml"), []
    gains_db = 15 + np.random.default_rng(0).uniform(-10, 10, 12)
    walks = [
        (shifted(w, gains_db), truth) for w, truth in (hall_walk(site, name) for name in WALKS)
    ]
    for kept_out in walks:
        found = calibrate(site, walks=[pair[0] for pair in walks if pair is not kept_out])
        assert not found.warnings
        runs.append((found.site, *kept_out))
    error_m, coverage = score(runs, lambda site, walk: track(site, walk).track)
    assert error_m <= 2.2 and coverage >= 0.85
