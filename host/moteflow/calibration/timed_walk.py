"""A walk with a timed truth is a survey: each of its readings was taken at a known place."""

import dataclasses
from collections import Counter
from pathlib import Path

import numpy as np

from moteflow import reference
from moteflow.errors import InputError, warn
from moteflow.files import ReaderOptions, read_truth
from moteflow.files.truth_fit import truth_warnings
from moteflow.records import Readings, Recording, Survey, Track
from moteflow.site import Site
from moteflow.site.model import TrackerSettings


def rough_track(site: Site, recording: Recording) -> Track:
    """By the default tracker, which takes every kind of sensor and finds the tag's strength."""
    return reference.track(dataclasses.replace(site, tracker=TrackerSettings()), recording, 0)


def walk_as_survey(site: Site, walk: Readings, truth_path: Path, options: ReaderOptions) -> Survey:
    """A misplaced truth would spoil every later track, so it is held to a rough one first."""
    truth = read_truth(truth_path, options, float(walk.time_s[0]))
    recording = Recording.from_readings(walk, site.period)
    for warning in truth_warnings(site, recording, rough_track(site, recording), truth):
        warn(f"{truth_path}: {warning}")
    xy = truth.at(walk.time_s)
    known = np.isfinite(xy[:, 0])
    if not known.any():
        raise InputError(
            f"{truth_path} covers no reading of its walk. Give the truth of that walk, or "
            "--truth-offset or --truth-from-start."
        )
    left_out = truth.left_out | ({} if known.all() else {"no truth then": int((~known).sum())})
    return Survey(xy[known], walk.sensor[known], walk.value[known], np.ones(known.sum()), left_out)


def joined(surveys: list[Survey]) -> Survey:
    xy, sensor, value, count = (
        np.concatenate([getattr(survey, name) for survey in surveys])
        for name in ("xy", "sensor", "value", "count")
    )
    left_out = sum((Counter(survey.left_out) for survey in surveys), Counter[str]())
    return Survey(xy, sensor, value, count, dict(left_out))
