"""The rules of docs/apps.md, on maps and estimates that are simple enough to follow by hand."""

import base64
import math

import pytest

from mote.board.position import Interpreter, Map
from mote.units import GAIN_ONE, STATE_ZERO

UNITS_PER_M = 256
RULES = {
    "targets": ["cart", "robot"], "own": 1, "unit_m": 1 / UNITS_PER_M, "centre_m": [30, -7],
    "sensors": 4, "keep": 0.25, "most_vague": [0.75, 0.5], "calm_steps": 2,
    "levels": [[0.5, 0], [0, 10 / math.log(10)]], "away_db": 20, "back_db": 3,
    "silent_steps": 3, "away_steps": 4, "back_steps": 2, "usual_steps": 9,
    "zones": ["west", "east", None], "zone_rule": [0.125, 4, 0.25],
}  # fmt: skip


def grid(cuts_x, cuts_y, *cells):
    return Map(cuts_x, cuts_y, base64.b64encode(bytes(cells)).decode())


class Watched:
    """The least radius is 1 m and a vague one 8 m. Each zone leads by 0.5 on its side of x = 0."""

    def __init__(self, settled=True, target=1):
        zones = grid([STATE_ZERO], [], 0, 50, 1, 50)
        self.interpreter = Interpreter(RULES, target, grid([], [], 32, 80), zones)
        if settled:
            assert self.states(3) == "ddt"

    def take(self, x=-1, factor=(0, 0, 0), heard=4, db=0, gain=0):
        lengths = [round(m * UNITS_PER_M) for m in (x, 2, *factor)]
        place = [STATE_ZERO + units for units in lengths[:2]]
        levels = round(2 * db), GAIN_ONE, 0, round(gain * GAIN_ONE)
        return self.interpreter.take((0, *place, *lengths[2:], heard, *levels))

    def states(self, steps, **estimate):
        return "".join(self.take(**estimate).state[0] for _ in range(steps))

    def zones(self, steps, **estimate):
        return "".join(self.take(**estimate).zone[0] for _ in range(steps))


def test_a_map_is_in_rows_and_its_outer_cells_reach_on():
    cells = grid([10, 20], [5], *range(12))
    places = [(-99, 4), (10, 4), (99, -99), (9, 5), (19, 5), (20, 99)]
    assert b"".join(cells.at(*place) for place in places) == bytes(range(12))


def test_a_position_is_in_the_sites_metres():
    found = Watched().take(x=-1.5)
    assert (found.x, found.y, found.target, found.own) == (28.5, -5, "robot", True)
    assert not Watched(target=0).take().own


@pytest.mark.parametrize(
    "factor, sd_m, freedom",
    [((3, 0, 3), 3, 5.99), ((3, 0, 0), 3, 3.84), ((3, 4, 0), 5, 3.84), ((0, 0, 3), 3, 3.84)],
)
def test_the_radius_is_the_chi_square_bound_of_a_disc_or_a_line(factor, sd_m, freedom):
    assert Watched().take(factor=factor).radius == pytest.approx(sd_m * math.sqrt(freedom))


def test_the_least_radius_grows_as_sensors_fall_silent():
    watched = Watched()
    assert [watched.take(heard=n).radius for n in (16, 2, 1, 0)] == [1, 1, 2, 2]


def test_it_doubts_beyond_one_limit_and_trusts_again_within_a_tighter_one():
    watched = Watched()
    wide = {radius: (radius / 5.99**0.5, 0, radius / 5.99**0.5) for radius in (3.9, 5.9, 6.1)}
    states = [watched.states(3, factor=wide[radius]) for radius in (5.9, 6.1, 5.9, 3.9)]
    assert states == ["ttt", "ddd", "ddd", "dtt"]


def test_silence_is_named_after_its_steps_and_ends_after_some_with_readings():
    watched = Watched()
    assert watched.states(4, heard=0) + watched.states(3) == "ttss" + "stt"
    assert watched.interpreter.nothing().state == "silent" and watched.states(3) == "ddt"


def test_a_slow_tag_is_silent_only_after_twice_its_usual_gap():
    watched = Watched()
    for _ in range(3):
        watched.states(4, heard=0), watched.take()
    assert watched.states(11, heard=0) == "t" * 9 + "ss"


def test_a_weak_target_is_away_and_comes_back_with_a_margin():
    watched = Watched()
    assert watched.states(1, db=-20) + watched.states(5, db=-21) == "t" + "dddaa"
    assert watched.states(3, db=-18) + watched.states(3, db=-17) == "aaa" + "att"


def test_the_strongest_kind_counts_and_a_lamp_by_its_gain():
    assert Watched().states(4, db=-40, gain=0.012) == "tttt"
    assert Watched().states(4, db=-40, gain=0.008) == "ddda"


def test_a_tag_that_is_usually_strong_is_away_sooner():
    """After ten steps the memory forgets a tenth in each, so 30 dB become 30 - 30 * 0.9**7."""
    for db, state in (-4, "t"), (-5, "d"):
        watched = Watched()
        watched.states(9), watched.states(7, db=30)
        assert watched.states(1, db=db) == state


def test_a_zone_changes_once_the_other_has_led_for_long_enough():
    """It gains 0.375 in a step and loses 0.625, and needs 4 times the jitter."""
    watched = Watched()
    assert watched.zones(2, x=1) + watched.zones(1) + watched.zones(4, x=1) == "www" + "wwee"
    assert watched.zones(11, factor=(1.01, 0, 1.01)) == "e" * 10 + "w"
    assert watched.take(factor=(9, 0, 9)).zone is None
    watched.take(x=1)
    assert watched.zones(1, x=1) == "e"
