"""The lattice's parts, against sums over every path and against closed forms."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from frames_of_reference import MOVED
from moteflow.records import Recording, Track
from moteflow.smoothing import lattice, smoothed, track

SITE = MOVED.site(area={"x": [-37, -36.1], "y": [112, 112.8]}, node=MOVED.tables()["node"][:1])


def test_the_posteriors_are_the_sums_over_all_paths():
    x, y = lattice.centres(*SITE.area.x, 3), lattice.centres(*SITE.area.y, 2)
    log_weights = np.random.default_rng(0).normal(size=(3, 2, 3))

    def move(axis, walls, start, end):
        images = [axis[start], *(2 * wall - axis[start] for wall in walls)]
        return norm.pdf(axis[end], images, lattice.stride_m(SITE)).sum() * (axis[1] - axis[0])

    expected = np.zeros_like(log_weights)
    for path in product(np.ndindex(2, 3), repeat=3):
        cells = np.arange(3), *np.transpose(path)
        chance = math.exp(log_weights[cells].sum()) / 6
        for (row, column), (next_row, next_column) in zip(path, path[1:]):
            chance *= move(x, SITE.area.x, column, next_column) * move(
                y, SITE.area.y, row, next_row
            )
        expected[cells] += chance
    beliefs, evidence = lattice.posteriors(SITE, log_weights, x, y)
    assert evidence == pytest.approx(math.log(expected[0].sum()))
    assert beliefs == pytest.approx(expected / expected[0].sum())


def test_an_even_belief_has_the_moments_of_its_rectangle():
    x, y = lattice.centres(1, 7, 3), lattice.centres(-2, 1, 2)
    mean, covariance = lattice.moments(np.full((1, 2, 3), 1 / 6), x, y)
    assert np.hstack([mean, covariance])[0] == pytest.approx([4, -0.5, 36 / 12, 0, 9 / 12])


def test_a_cell_adds_the_variance_of_what_is_expected_across_it():
    sensor = MOVED.site("range").sensors[0]
    expected = 5 + 0.6 * np.arange(2.0) + 0.9 * np.arange(2.0)[:, None]
    sd = math.sqrt(0.3**2 + (0.6**2 + 0.9**2) / 12)
    found = track._log_likelihood(sensor, np.array(5.8), expected[None])[0]
    square = ((5.8 - expected) / sd) ** 2
    assert np.exp(found) == pytest.approx((np.exp(-square / 2) + 0.04 / (4 + square)) / sd)


def test_a_long_recording_gives_in_pieces_what_it_gives_whole(monkeypatch):
    site, xy = MOVED.site("range"), MOVED.place(np.linspace((1, 1), (7, 4), 30))
    random = np.random.default_rng(0)
    table = np.column_stack([sensor.sample(site, xy, random) for sensor in site.sensors])
    recording = Recording.from_table(table, site.period)
    causal = Track(recording.end_times_s[2:], xy[2:], np.ones((28, 3)))
    whole = smoothed(site, recording, causal).xy
    monkeypatch.setattr(track, "_PIECE_STEPS", 11)
    monkeypatch.setattr(track, "_OVERLAP_STEPS", 4)
    assert smoothed(site, recording, causal).xy == pytest.approx(whole, abs=0.01)
    assert np.abs(whole - xy[2:]).mean() < 0.12


@pytest.mark.parametrize("stride_m, kept", [(0, 1), (1, 0)])
def test_hindsight_is_no_surer_than_the_filter_of_a_standing_target(stride_m, kept):
    xy, causal = stride_m * np.arange(60.0)[:, None] * (1, 0), np.tile([3.0, 1, 2], (60, 1))
    found = track._no_surer_while_standing(MOVED.site(), xy, causal / 4, causal)
    assert found == pytest.approx(causal * (1 + 3 * kept) / 4)
    assert track._no_surer_while_standing(SITE, xy, 2 * causal, causal) == pytest.approx(2 * causal)
