"""The places of a survey, in a room whose corner is not the origin, and its address."""

import os
import time

import numpy as np
import pytest

from frames_of_reference import MOVED, SWAPPED
from moteflow.errors import InputError
from moteflow.gateway.survey import plan
from moteflow.gateway.survey.address import token_for

LEG = plan.Stage((1.0, 2.0), (7.0, 10.0))


def places(frame, shape):
    return frame.back([stage.start for stage in plan.grid(frame.site(), shape)]).round(2).tolist()


def test_a_grid_goes_to_and_fro_through_the_middles_of_its_cells():
    assert places(MOVED, "2x2") == [[2, 1.25], [6, 1.25], [6, 3.75], [2, 3.75]]
    assert len(places(MOVED, "50x50")) == 2500
    with pytest.raises(InputError, match="at most 2500"):
        places(MOVED, "50x51")


@pytest.mark.parametrize("frame", [MOVED, SWAPPED])
def test_the_usual_grid_has_more_points_along_the_longer_side(frame):
    assert [len(set(axis)) for axis in zip(*places(frame, None))] == [4, 3]


def test_a_leg_passes_only_the_places_between_its_ends():
    assert LEG.at(0.25) == (2.5, 4) and LEG.is_walk
    tried = np.array([LEG.at(share) for share in (-0.01, 0, 0.7, 1, 1.01)] + [(4.01, 6)])
    assert LEG.passes(tried).tolist() == [False, True, True, True, False, False]
    assert plan.Stage((4.01, 6), (4.01, 6)).passes(tried).tolist() == [False] * 5 + [True]


@pytest.mark.parametrize(
    "shares, walked",
    [((0.1, 0.4, 0.6, 0.9), True), ((0.25, 0.5, 0.75), False), ((0, 0.1, 0.2, 0.5, 0.6), False)],
)
def test_a_leg_has_been_walked_if_rows_lie_all_along_it(shares, walked):
    assert LEG.is_among(np.array([LEG.at(share) for share in shares])) == walked


@pytest.mark.parametrize("place", [(-0.1, 1), (8.1, 1), (1, -0.1), (1, 5.1)])
def test_a_point_beyond_any_wall_is_refused(place):
    with pytest.raises(InputError, match="outside"):
        plan.points(MOVED.site(), ["{},{}".format(*MOVED.place(place))])


def test_a_surveys_address_lasts_a_day_and_a_damaged_one_is_replaced(tmp_path):
    survey, kept = tmp_path / "s.csv", tmp_path / ".s.csv.token"
    token = token_for(survey)
    for age_h, same in (23, True), (25, False):
        os.utime(kept, (time.time() - 3600 * age_h,) * 2)
        assert (token_for(survey) == token) == same
    kept.write_text("damaged")
    assert token_for(survey) == token_for(survey) != token
