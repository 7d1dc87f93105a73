"""The rule of docs/verify.md, on tracks that stand still with a spread of 0.5 m."""

from dataclasses import replace

import numpy as np
import pytest

from frames_of_reference import PLAIN
from moteflow.node_config.tracker import tracker_of
from moteflow.records import Track
from moteflow.verify.reference import Yardstick

SITE, TIME_S = PLAIN.site(), 50 + 0.4 * np.arange(20)


def still(off_m=0.0, width=1.0, level_db=0.0, rows=slice(None)):
    def each(*values):
        return np.tile(values, (20, 1))[rows]

    covariance = each(0.09, 0.01, 0.16) * width**2
    return Track(TIME_S[rows], each(3 + off_m, 2), covariance, common=each(level_db, 0, 1))


YARDSTICK = Yardstick.of(SITE, [still(), still(0.1)])


def test_the_limits_are_half_again_the_seeds_distance_and_the_trackers_allowance():
    distance, log_width = tracker_of(SITE).allowances
    assert YARDSTICK.check(still(0.3, 1.1, -0.5)).figures == pytest.approx(
        {
            "distance": 0.25 / 0.5, "distance_limit": 1.5 * 0.1 / 0.5 + distance,
            "width_ratio": 1.1, "width_ratio_limit": np.exp(log_width),
            "level": -0.5 / 2, "level_limit": 0.15,
        }
    )  # fmt: skip


@pytest.mark.parametrize("check", [YARDSTICK.check, YARDSTICK.check_recorded])
def test_a_track_must_have_half_of_the_steps(check):
    assert [check(still(rows=slice(first, None))).passed for first in (10, 11)] == [True, False]


@pytest.mark.parametrize(
    "off_m, width, passed",
    [
        (0.69, 1, True),
        (0.71, 1, False),
        (1.29, 2, True),
        (0, 3.1, False),
        (0, 0.34, True),
        (0, 0.33, False),
    ],
)
def test_a_recorded_track_need_only_agree_within_the_wider_spread(off_m, width, passed):
    assert YARDSTICK.check_recorded(still(off_m, width)).passed == passed


def test_a_track_without_levels_is_judged_by_the_rest():
    assert YARDSTICK.check(replace(still(), common=None)).figures["level"] == 0
