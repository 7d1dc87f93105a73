"""A filter does not stay lost: not where no beam passes, and not behind a wrong level."""

import numpy as np
import pytest

from mote.filter.shadows import Shadows
from moteflow.api import Conditions, Recording, Truth, track, with_tracker
from moteflow.simulation import run_network
from moteflow.site import site_from_tables
from support import WALKS, hall_site, hall_walk, needs_hall, rmse_m, same_rows

BLIND_XY, LEAP_STEP = (0.8, 6.2), 6


def beams(a_nodes=2):
    """Ten beams across the lower right of a room of 7 x 7 m. None passes near BLIND_XY."""
    ends = [((0, y), [[7, y - 0.4], [7, y + 0.4]]) for y in np.linspace(0.6, 3, 5).tolist()]
    ends += [((x, 7), [[x - 0.4, 0], [x + 0.4, 0]]) for x in np.linspace(4, 6.4, 5).tolist()]
    nodes = [
        {"name": f"n{i}", "class": "AB"[i >= a_nodes], "sensor": "shadow"}
        | {"position": list(place), "window": window}
        for i, (place, window) in enumerate(ends)
    ]
    target = {"speed": 0.3, "start": list(BLIND_XY), "start_spread": [0.2, 0.2]}
    area = {"x": [0, 7], "y": [0, 7]}
    return site_from_tables({"period": 1.0, "area": area, "target": target, "node": nodes})


def leap(site, steps=24):
    """From the blind corner to a slow circle among the beams."""
    angle = 0.2 * np.arange(steps)
    xy = np.column_stack([5.2 + 0.8 * np.cos(angle), 1.8 + 0.8 * np.sin(angle)])
    xy[:LEAP_STEP] = BLIND_XY
    bits = np.column_stack([sensor.expected(site, xy) for sensor in site.sensors])
    return Recording.from_table(bits, site.period), Truth(1.0 + np.arange(steps), xy)


@pytest.mark.parametrize(
    ("algorithm", "backend"),
    [(a, b) for a in ("quantized", "parametric", "mixture", "svm") for b in ("fixed", "reference")]
    + [("quantized", "ulab")],
)
def test_a_target_that_left_a_blind_corner_is_found_within_ten_steps(algorithm, backend):
    site = with_tracker(beams(), algorithm=algorithm)
    recording, truth = leap(site)
    errors_m = track(site, recording, backend=backend).track.errors_m(truth)
    assert errors_m[LEAP_STEP] > 4 and errors_m[LEAP_STEP + 10 :].max() < 1.5


@pytest.mark.parametrize("backend", ["fixed", "reference"])
def test_the_published_form_does_not_search(backend):
    site = with_tracker(beams(), form="published")
    recording, truth = leap(site, 16)
    assert track(site, recording, backend=backend).track.errors_m(truth)[LEAP_STEP:].min() > 3


def test_a_node_that_reboots_as_the_shadows_begin_searches_with_the_others():
    site = beams()
    recording, _ = leap(site)
    run = track(site, recording, conditions=Conditions(faults=("off:n1:2-3",)))
    assert same_rows(*run.tracks.values(), from_s=14)


def objections(steps, sensors=20):
    """`steps`: the sensors with an unexplained shadow in each."""
    shadows, found = Shadows(sensors), []
    for shaded in steps:
        for sensor in range(sensors):
            shadows.note(sensor, sensor in shaded, sensor in shaded)
        found.append(shadows.conclude(sensors, len(shaded)) > len(shaded))
    return found


def test_only_shadows_that_stay_more_than_by_chance_object():
    assert objections([{1}, {2}, {2, 7}]) == [False, False, True]
    # Two sets of 6 among 20 have 1.8 in common by chance.
    assert objections([set(range(6)), set(range(4, 10))]) == [False, False]
    assert objections([set(range(6)), set(range(2, 8))]) == [False, True]


def test_a_sensor_that_is_stuck_in_shadow_stops_objecting():
    found = objections([{3}] * 300)
    assert all(found[1:8]) and not any(found[8:])


def test_what_is_forgotten_does_not_count():
    shadows = Shadows(4)
    for _ in range(2):
        shadows.note(0, 1, True)
        assert shadows.conclude(4, 1) == 1
        shadows.forget()


def hall_errors_m(site, walk, weaker_db, steps, seed=0, from_step=0, first=0):
    recording, truth = hall_walk(site, walk)
    rows = slice(first, first + steps)
    table = recording.step_means(site)[rows]
    table[from_step:] -= weaker_db
    found = run_network(site, Recording.from_table(table, site.period), seed=seed).track
    return np.hypot(*(found.xy - truth.at(recording.end_times_s[rows])).T)


@needs_hall
def test_a_tag_that_starts_weaker_than_surveyed_in_mid_walk_settles_as_fast():
    """From the walks' own starts a weaker tag does cost more: docs/results.md has both."""
    site, runs = hall_site(), [(walk, seed) for walk in WALKS for seed in range(3)]
    usual_m, weak_m = (
        rmse_m(*(hall_errors_m(site, walk, db, 10, seed, first=12) for walk, seed in runs))
        for db in (0, 9)
    )
    print(f"{usual_m:.2f} m as surveyed, {weak_m:.2f} m with 9 dB less")
    assert weak_m <= 1.15 * usual_m


@needs_hall
def test_a_tag_that_weakens_a_little_does_not_leave_the_track_at_the_wall():
    errors_m = hall_errors_m(hall_site(), "straight_01", 5, 45, from_step=10, first=13)
    assert errors_m[-15:].max() < 5
