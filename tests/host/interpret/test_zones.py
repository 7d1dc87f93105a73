"""The choice of a zone: against closed forms, and on the motes' own estimates."""

import csv
import dataclasses
import tomllib

import numpy as np
import pytest
from scipy.stats import f, multivariate_t

from moteflow import api
from moteflow.boards.ledger import fingerprint
from moteflow.gateway.stream import site_network
from moteflow.interpret import Estimate, Interpreter
from moteflow.interpret.chances import Chances
from moteflow.interpret.zones import ZoneChooser
from moteflow.paths import EXAMPLES
from moteflow.simulation.trajectory import recording_of
from moteflow.site import site_from_tables
from support import moteflow_json, room

EXAMPLE = (EXAMPLES / "rssi.toml").read_text()
WEST, EAST = [[0, 0], [3, 4]], [[3, 0], [6, 4]]
SHARP, WIDE = 0.001 * np.eye(2), np.eye(2)


def tables(zones):
    return [{"name": name, "corners": corners} for name, corners in zones.items()]


def chosen(zones, *stretches):
    """Each stretch is steps, xy and covariance."""
    chooser = ZoneChooser(room(zone=tables(zones)))
    return [
        chooser.choose(np.array(xy), own, own)[0]
        for steps, xy, own in stretches
        for _ in range(steps)
    ]


def test_chances_are_the_integral_of_students_t_with_the_same_95_percent_ellipse():
    chances, random = Chances(room(zone=tables({"a": [[2, 1], [3, 2]]}))), np.random.default_rng(0)
    for _ in range(10):
        xy, root = random.uniform((2, 1.5), (3.5, 2.5)), random.normal(0, 0.2, (2, 2))
        matrix = root @ root.T + 0.001 * np.eye(2)
        error = multivariate_t(xy, matrix * 5.991 / (2 * f(2, 4).ppf(0.95)), df=4, seed=0)
        exact = error.cdf([3, 2], lower_limit=[2, 1])
        assert chances.of(xy, matrix)[0] == pytest.approx([exact, 1 - exact], abs=0.04)


@pytest.mark.parametrize("walls, chance", [(True, 1), (False, 0.5)])
def test_the_target_is_not_behind_the_areas_walls(walls, chance):
    site = room(area={"x": [0, 6], "y": [0, 4], "walls": walls}, zone=tables({"a": WEST}))
    assert Chances(site).of(np.array([0, 2]), SHARP)[0][0] == pytest.approx(chance, abs=0.03)


def test_the_smaller_of_two_zones_has_the_place():
    zones = {"west": WEST, "desk": [[1, 1], [2, 2]], "all": [[0, 0], [6, 4]]}
    for xy, name in [([1.5, 1.5], "desk"), ([1, 3], "west"), ([5, 1], "all")]:
        assert chosen(zones, (1, xy, SHARP)) == [name]


def test_a_zone_that_is_narrow_beside_the_ellipse_is_entered_and_left():
    away, at = (20, [0.5, 2], WIDE), (20, [3, 2], WIDE)
    assert chosen({"desk": [[2.5, 1.5], [3.5, 2.5]]}, away, at, away)[19::20] == [
        None,
        "desk",
        None,
    ]


@pytest.mark.parametrize("gap_m, name", [(0.4, "w"), (1.5, None)])
def test_a_wall_is_not_elsewhere_but_a_corridor_is(gap_m, name):
    zones = {"w": [[0.3, 0], [3, 4]], "e": [[3 + gap_m, 0], [6, 4]]}
    assert chosen(zones, (1, [3.15, 2], SHARP)) == [name]
    assert chosen(zones, (1, [0.1, 2], SHARP)) == ["w"]


def test_no_zone_without_tracking_and_no_old_one_after():
    interpreter, found = Interpreter(room(zone=tables({"w": WEST, "e": EAST}))), []
    for step, (x, heard) in enumerate([(1, 4)] * 10 + [(1, 0)] * 10 + [(5, 4)] * 10):
        estimate = Estimate(step, np.array([x, 2]), np.array([0.01, 0, 0.01]), heard, None)
        verdict = interpreter.take(estimate, np.full(4, np.nan))
        assert (verdict.state == "tracking") == bool(verdict.zone) == bool(verdict.zone_chance)
        found.append(verdict.zone)
    assert found[9] == "w" and found[19] is None and set(found[20:]) == {None, "e"}


def test_two_minutes_just_inside_a_zone_and_then_a_crossing():
    site = site_from_tables(tomllib.loads(EXAMPLE) | {"zone": tables({"in": [[0, 0], [6, 2.3]]})})
    path = np.tile([3.0, 2.0], (600 + 18, 1))
    path[600:, 1] += 0.1 * np.arange(1, 19)  # at the site's speed: over the edge in 3 steps
    track = api.track(site, recording_of(site, path, np.random.default_rng(7))).track
    assert set(track.zone[10:603]) == {"in"} and track.zone[-1] == ""  # 3 s later
    assert np.sum(np.diff(track.xy[:, 1] < 2.3)) > 10  # which the position alone would give


@pytest.mark.parametrize("name, cell", [("=1+1", "'=1+1"), ('<b>, "a/#"', '<b>, "a/#"')])
def test_the_track_file_and_the_summary(tmp_path, name, cell):
    zone = f"[[zone]]\nname = '{name}'\ncorners = [[0, 0], [6, 4]]\n"
    (tmp_path / "site.toml").write_text(EXAMPLE + zone)
    options = "--steps 30 --backend reference --out track.csv".split()
    summary = moteflow_json("simulate", "site.toml", *options, cwd=tmp_path)
    header, *rows = csv.reader((tmp_path / "track.csv").read_text().splitlines())
    assert header[-4:] == ["state", "level", "zone", "zone_chance"]
    assert {(row[-4], *row[-2:]) for row in rows} == {("doubtful", "", ""), ("tracking", cell, "1")}
    assert summary["zones_s"] == {name: pytest.approx(0.2 * sum(bool(row[-1]) for row in rows))}


def test_zones_and_a_picture_need_no_deploy():
    plain = room()
    drawn = dataclasses.replace(
        room(zone=tables({"w": WEST})), area=dataclasses.replace(plain.area, picture="plan.png")
    )
    assert site_network(plain).configs == site_network(drawn).configs
    assert len({fingerprint(site, site_network(site), 0) for site in (plain, drawn)}) == 1


@pytest.mark.parametrize(
    "zones, words",
    [
        (tables({"Desk": WEST, "desk": EAST}), "two zones have the name"),
        (tables({"desk": [[100, 100], [200, 200]]}), "outside the area"),
        (tables({"d" * 101: WEST}), "at most 100 characters"),
        (tables({"desk": [[1, 1], [1, 2]]}), "opposite corners"),
        ([{"corners": WEST}], "has no 'name'"),
        ({"name": "desk", "corners": WEST}, "double brackets"),
    ],
)
def test_a_bad_zone(zones, words):
    with pytest.raises(api.InputError, match=words):
        room(zone=zones)
