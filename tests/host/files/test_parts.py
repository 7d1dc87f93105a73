"""The judgements that the readers make, on cases that are small enough to count."""

import numpy as np
import pytest

from frames_of_reference import MOVED, lap
from moteflow.files import ReaderOptions, scoring, tags
from moteflow.files.fillers import filler_in
from moteflow.files.truth import FileTruth
from moteflow.files.truth_search import TruthSearch
from moteflow.records import Readings, Recording, Track, Truth, on_one_clock


@pytest.mark.parametrize(
    "scored, steps, warns", [(10, 20, False), (10, 21, True), (9, 10, True), (3, 3, False)]
)
def test_a_score_needs_half_of_the_steps_and_ten_or_all(scored, steps, warns):
    assert bool(scoring.few_scored(scored, steps)) == warns


def readings_at(time_s, sensors=1):
    sensor = np.tile(np.arange(sensors), len(time_s))
    return Readings(np.repeat(time_s, sensors), sensor, np.zeros(len(sensor)))


@pytest.mark.parametrize(
    "steps, each, lag_s", [(5, [0], 0.4), (4, [0], 0), (9, [0, 0.01], 0), (9, [0.1], 0.4)]
)
def test_steps_could_end_sooner_only_after_samples_that_come_once_a_step(steps, each, lag_s):
    readings = readings_at((50 + 0.4 * np.arange(steps)[:, None] + each).ravel(), sensors=3)
    assert scoring.needless_lag_s(readings, Recording.from_readings(readings, 0.4)) == lag_s


@pytest.mark.parametrize("align, start_s, phase", [("start", 50, 0.125), ("end", 49.7, 0.875)])
def test_a_recording_knows_how_far_into_its_steps_the_readings_are(align, start_s, phase):
    recording = Recording.from_readings(readings_at([50, 50.1, 50.4, 50.5]), 0.4, align)
    assert (recording.start_s, recording.phase) == pytest.approx((start_s, phase))
    assert recording.step.tolist() == [0, 0, 1, 1]


def test_on_one_clock_each_reading_keeps_its_time():
    times_s = {"a": [50, 50.5], "b": [51.3, 52.2]}
    own = {name: Recording.from_readings(readings_at(t), 0.4) for name, t in times_s.items()}
    found = on_one_clock(own, "abc")
    assert [recording.steps for recording in found.values()] == [6] * 3
    assert found["b"].end_times_s[found["b"].step] == pytest.approx([51.7, 52.5])


def labels(cells, key="note"):
    names = sorted(set(cells) - {"."})
    return tags.Labels(
        key, key, names, np.array([names.index(c) if c in names else -1 for c in cells])
    )


def test_the_column_that_names_the_most_rows_tells_the_targets_apart():
    owners, few, many = tags.Owners({"a": 0, "b": 1, "": 2}, True), labels("axxx"), labels("ab.x")
    for columns in [few, many], [many, few]:
        column, owner = owners.of_rows(columns)
        assert column is many and owner.tolist() == [0, 1, 2, -1]
    assert owners.of_rows([labels("x.")]) is None


@pytest.mark.parametrize(
    "cells, key, gap_s, verdict",
    [
        ("ababab", "src", 1, True),
        ("ababa", "src", 1, False),  # too few rows of each
        ("aabbaabb", "src", 1, False),  # too few turns
        (("a" * 21 + "b" * 21) * 3, "src", 0.1, True),
        (("a" * 21 + "b" * 21) * 3, "src", 1, False),  # they follow one another
        ("ababab", "src", 60, True),
        ("ababab", "note", 1, None),
        ("ababab", "", 1, True),
        ("121212", "note", 1, False),
    ],
)
def test_tags_take_turns(cells, key, gap_s, verdict):
    time_s = 50 + gap_s * np.arange(len(cells))
    assert tags._are_tags(labels(cells, key), time_s, np.zeros(len(cells), int)) is verdict


@pytest.mark.parametrize("cells, verdict", [("ab" * 4, True), ("12" * 4, None)])
def test_a_column_that_alone_tells_rows_of_one_time_apart(cells, verdict):
    assert tags._are_tags(labels(cells), np.arange(8) // 2 * 1.0, np.zeros(8, int)) is verdict


def test_tags_are_listed_by_their_rows():
    assert labels("b.aa").listed(np.arange(2, 6)) == (
        "'a' (2 rows from line 4), 'b' (1 row from line 2)"
    )
    assert labels("abcdefghijklmn").listed(np.arange(14)).endswith("line 11) and 2 more")


SITE, STEPS = MOVED.site("range"), 90
TIME_S = 500 + 0.4 * np.arange(1, STEPS + 1)
PATH = MOVED.place(np.column_stack([lap(STEPS)[:, 0], 2.4 + 1.9 * np.sin(0.31 * np.arange(STEPS))]))


def search(time_s, xy, off=0.0):
    """With a track that errs by 5 cm, and readings that are `off` by so many noises."""
    table = np.column_stack([s.expected(SITE, PATH) + off * s.noise for s in SITE.sensors])
    recording = Recording(**vars(Recording.from_table(table, 0.4)) | {"start_s": 500.0})
    errors_m = np.random.default_rng(0).normal(0, 0.05, PATH.shape)
    track = Track(TIME_S, PATH + errors_m, np.tile([0.0025, 0, 0.0025], (STEPS, 1)))
    truth = FileTruth(time_s, xy, written=np.column_stack([time_s, xy, np.zeros(len(xy))]))
    return TruthSearch(SITE, recording, track, truth)


def test_the_readings_misfit_is_students_t_of_four():
    assert search(TIME_S, PATH, off=2)._misfit(Truth(TIME_S, PATH)) == pytest.approx(
        2.5 * np.log(2)
    )


@pytest.mark.parametrize("rows", [slice(0, 40), slice(30, 60), slice(50, None)])
@pytest.mark.parametrize("late_s", [-123.45, 7.31])
def test_a_part_of_the_path_is_found_in_time(rows, late_s):
    found = search(TIME_S[rows] + late_s, PATH[rows]).options(False)
    assert found == ReaderOptions(truth_offset=pytest.approx(-late_s, abs=0.011))


def test_a_truth_that_outlasts_the_run_is_found_in_time_and_in_its_own_axes():
    beyond = np.linspace(PATH[-1], PATH[-1] + 9, 60)[1:]
    z = (np.vstack([PATH, beyond]) - (-31, 115)) @ [1, 1j] * np.exp(-0.655j) / 0.3048
    time_s = 20.4 + 0.4 * np.arange(len(z))
    own = search(time_s, np.column_stack([z.real, z.imag]))
    found = own.options(True)
    assert (found.truth_scale, found.truth_turn) == pytest.approx((0.3048, 37.5), abs=0.3)
    assert own.truth_with(found).at(TIME_S) == pytest.approx(PATH, abs=0.03)


@pytest.mark.parametrize(
    "origin, mirror", [((-29, 117), None), ((-33, 114.5), None), ((-66, 0), "x"), ((0, 229), "y")]
)
def test_a_corner_the_centre_and_a_mirror_about_it_are_named_exactly(origin, mirror):
    xy = (PATH - origin) * {None: (1, 1), "x": (-1, 1), "y": (1, -1)}[mirror]
    assert search(TIME_S, xy).options(True) == ReaderOptions(
        truth_origin=origin, truth_mirror=mirror
    )


@pytest.mark.parametrize("unit, per_s", [("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
def test_a_unit_of_time_is_told_by_the_span(unit, per_s):
    assert search(TIME_S * per_s, PATH).options(False) == ReaderOptions(truth_time_unit=unit)


@pytest.mark.parametrize("late_s, offset_s", [(0.01, 0), (1.0, -1.0)])
def test_an_offset_must_suit_the_readings_better(late_s, offset_s):
    options = ReaderOptions(truth_offset=-late_s)
    own = search(TIME_S[9:] + late_s, PATH[9:], off=1)
    assert own._if_readings_agree(options).truth_offset == offset_s


def test_a_steps_mean_leaves_out_the_impossible_and_goes_round_a_circle():
    for kind, values, mean in ("range", [1, 2, 6, -9], 3), ("bearing", [3, -3.1], np.pi - 0.05):
        zeros = np.zeros(len(values), int)
        recording = Recording(0, 0.4, 1, zeros, zeros, np.array(values, float))
        assert recording.step_means(MOVED.site(kind))[0, 0] % (2 * np.pi) == pytest.approx(mean)


@pytest.mark.parametrize(
    "filler, count, found", [(-100, 5, True), (-100, 4, False), (-70, 50, False)]
)
def test_a_filler_is_a_spike_at_an_end(filler, count, found):
    values = np.tile(np.arange(-80.0, -59), 10)
    values[3 : 4 * count : 4] = filler
    assert filler_in(values, np.zeros(210, int)) == ((filler, count) if found else None)


@pytest.mark.parametrize("count, found", [(60, True), (59, False)])
def test_a_filler_beside_real_readings_must_be_twice_as_many(count, found):
    real = np.tile([-70.0, -80, -65, -79, -60, -75, -72], 10)
    values = np.insert(real, np.arange(count) // 20 * 14 + 5, -81)
    assert filler_in(values, np.zeros(len(values), int)) == ((-81, count) if found else None)
