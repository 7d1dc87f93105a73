from dataclasses import replace

import numpy as np
import pytest

from moteflow.calibration.plausible import objection
from moteflow.files import read_survey
from moteflow.records import Survey
from moteflow.site import load_site
from support import HALL, needs_hall, room

POINTS = np.array([(x, y) for x in np.linspace(0.75, 5.25, 4) for y in (0.7, 2, 3.3)])
MISTAKES = {
    "with x mirrored": lambda xy, far: np.c_[far[0] - xy[:, 0], xy[:, 1]],
    "with y mirrored": lambda xy, far: np.c_[xy[:, 0], far[1] - xy[:, 1]],
    "with both x and y mirrored": lambda xy, far: far - xy,
    "with x and y exchanged.": lambda xy, far: xy[:, ::-1],
    "in feet": lambda xy, far: xy / 0.3048,
}


def survey_of(site, stated, real, fading, seed=0):
    random, row = np.random.default_rng(seed), np.repeat(np.arange(len(stated)), 10)
    values = [
        s.sample(site, real[row], random) + random.normal(0, fading, len(real))[row]
        for s in site.sensors
    ]
    sensor = np.repeat(np.arange(len(values)), len(row))
    return Survey(
        np.tile(stated[row], (len(values), 1)), sensor, np.hstack(values), np.ones(len(sensor))
    )


@pytest.mark.parametrize(("kind", "fading"), [("rssi", 2.0), ("lamp", 1.0), ("range", 0.1)])
def test_each_mistake_is_named(kind, fading):
    site = room(kind)
    for cause, mistake in MISTAKES.items():
        survey = survey_of(site, mistake(POINTS, np.array([6, 4])), POINTS, fading)
        assert cause in (objection(site, survey) or "")
    on_a_desk = np.tile([2.0, 1.0], (len(POINTS), 1))
    assert "seems that the tag never moved" in objection(
        site, survey_of(site, POINTS, on_a_desk, 0)
    )


@pytest.mark.parametrize("places", [4, 6, 12, 30])
def test_noisy_surveys_pass(places):
    site = room(sensor={"rssi": {"exponent": 2.0, "noise": 4.0}})
    refused = 0
    for seed in range(100):
        xy = np.random.default_rng([seed, 1]).uniform(0, (6, 4), (places, 2))
        refused += objection(site, survey_of(site, xy, xy, 4.0, seed)) is not None
    assert refused <= 1


@needs_hall
def test_the_hall():
    site = load_site(HALL / "site.toml")
    survey = read_survey(HALL / "survey.csv", site)
    assert objection(site, survey) is None
    for cause, mistake in MISTAKES.items():
        xy = mistake(survey.xy, np.array([20.66, 17.64]))
        assert cause in objection(site, replace(survey, xy=xy))
    points, random = np.unique(survey.xy, axis=0), np.random.default_rng(0)
    for count in (5, 8, 12, 20) * 5:
        kept = (survey.xy[:, None] == random.choice(points, count, False)).all(-1).any(-1)
        columns = (survey.xy, survey.sensor, survey.value, survey.count)
        assert objection(site, Survey(*(column[kept] for column in columns))) is None
