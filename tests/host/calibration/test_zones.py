"""A survey by zone, from a flat whose walls the site file knows nothing of."""

import dataclasses

import numpy as np
import pytest

from moteflow.api import InputError, Recording, load_site, track
from moteflow.calibration import calibrate
from moteflow.files import ReaderOptions, read_survey
from moteflow.records import Survey, ZoneSurvey
from moteflow.site.polygon import contains
from support import moteflow, moteflow_json, room

ROOMS = {"hall": [[0, 0], [3, 5]], "study": [[3, 0], [9, 2]], "=den": [[3, 2], [9, 5]]}
NODES = [(2.5, 1.0), (5.0, 0.5), (8.0, 4.5)]
GAINS_DB, WALL_DB = np.array([5.0, -4.0, 0.0]), 9.0
SITE_TEXT = "\n".join(
    [
        "[area]\nx = [0, 9]\ny = [0, 5]",
        *(
            f'[[node]]\nname = "n{i}"\nclass = "{"AB"[i > 0]}"\nsensor = "rssi"\n'
            f"position = {list(xy)}"
            for i, xy in enumerate(NODES)
        ),
        *(f'[[zone]]\nname = "{name}"\ncorners = {corners}' for name, corners in ROOMS.items()),
    ]
)


@pytest.fixture
def flat(tmp_path):
    (tmp_path / "site.toml").write_text(SITE_TEXT)
    return load_site(tmp_path / "site.toml")


def true_dbm(xy, zone):
    """By place and node. Node i is in zone i."""
    metres = np.linalg.norm(xy[:, None] - np.array(NODES), axis=-1).clip(0.1)
    return -50 + GAINS_DB - 20 * np.log10(metres) - WALL_DB * (np.arange(3) != zone)


def strolls(zones=(0, 1, 2), each=150):
    random, corners = np.random.default_rng(0), list(ROOMS.values())
    values = [true_dbm(random.uniform(*corners[z], (each, 2)), z) for z in zones]
    value = (np.vstack(values) + random.normal(0, 3, (len(zones) * each, 3))).ravel()
    sensor = np.tile(np.arange(3), len(value) // 3)
    return ZoneSurvey(np.repeat(zones, 3 * each), sensor, value, np.ones(len(value)))


def test_the_law_and_the_walls_are_recovered(flat):
    found = calibrate(flat, strolls())
    assert not found.warnings
    for zone, xy in enumerate(np.array([[[1.0, 3.0]], [[7.0, 0.6]], [[6.0, 4.0]]])):
        expected = [sensor.expected(flat, xy)[0] for sensor in found.site.sensors]
        assert expected == pytest.approx(true_dbm(xy, zone)[0], abs=1.5)
    sensor = found.site.sensors[0]
    assert sensor.exponent == pytest.approx(2, abs=0.3) and 3 < sensor.noise < 4.5


def test_a_tag_beside_a_wall_is_put_on_its_own_side(flat):
    xy = np.array([[3.7, 0.8]])
    table = true_dbm(xy, 1) + np.random.default_rng(1).normal(0, 3, (40, 3))
    recording = Recording.from_table(table, flat.period)
    found_xy = track(calibrate(flat, strolls()).site, recording).track.xy
    assert contains(flat.zones[1].corners, found_xy).mean() > 0.9


def test_a_zone_and_a_node_that_the_survey_lacks_are_named(flat):
    survey = strolls((0, 1))
    kept = survey.sensor < 2
    found = calibrate(flat, ZoneSurvey(*(c[kept] for c in dataclasses.astuple(survey)[:4])))
    assert "'=den'" in found.warnings[0] and "'n2' has no usable reading" in found.warnings[1]


def test_zones_under_each_others_names_and_a_tag_that_stayed_are_refused(flat):
    survey = strolls()
    stayed = dataclasses.replace(survey, value=strolls((1, 1, 1)).value)
    for wrong in (dataclasses.replace(survey, zone=(survey.zone + 1) % 3), stayed):
        with pytest.raises(InputError, match="never moved, or the zones' names"):
            calibrate(flat, wrong)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("zone,node,value\nStudy,n1,-50\n'=den,n0,-70\n", {}),
        ("Room;Sensor;RSSI (dBm)\nstudy;n1;-50\n=den;n0;-70\n", {}),
        ("zone,n0,n1\nstudy,,-50\n=den,-70,\n", {}),
        ("n1,study,-50\nn0,=den,-70\n", {"node": 0, "zone": 1, "value": 2}),
        ("where,node,value\nstudy,n1,-50\n=den,n0,-70\n", {"zone": "where"}),
    ],
)
def test_the_forms_of_its_file(flat, tmp_path, text, columns):
    (tmp_path / "rooms.csv").write_text(text)
    survey = read_survey(tmp_path / "rooms.csv", flat, ReaderOptions(columns))
    assert np.c_[survey.zone, survey.sensor, survey.value].tolist() == [[1, 1, -50], [2, 0, -70]]


def test_places_come_before_zones_and_unknown_zones_are_named(flat, tmp_path, capsys):
    path = tmp_path / "rooms.csv"
    path.write_text("x,y,zone,node,value\n1,2,hall,n0,-50\n")
    assert isinstance(read_survey(path, flat), Survey)
    path.write_text("zone,node,value\nhall,n0,-50\nstudi,n0,-60\n")
    assert read_survey(path, flat).left_out == {"unknown zone": 1}
    assert "study" in capsys.readouterr().err
    with pytest.raises(InputError, match="the site has none"):
        read_survey(path, room())


def test_the_command(flat, tmp_path):
    survey, names = strolls(each=30), list(ROOMS)
    rows = (f"{names[z]},n{s},{v:.0f}\n" for z, s, v in zip(*dataclasses.astuple(survey)[:3]))
    (tmp_path / "rooms.csv").write_text("zone,node,value\n" + "".join(rows))
    words = ("calibrate", "site.toml", "rooms.csv", "--out", "new.toml")
    result = moteflow_json(*words, "--report", "fit.html", cwd=tmp_path)
    assert [node["places"] for node in result["nodes"]] == [3, 3, 3]
    assert all(sensor.map and sensor.fading for sensor in load_site(tmp_path / "new.toml").sensors)
    (tmp_path / "walk.csv").write_text("time,node,value\n0,n0,-50\n")
    done = moteflow(*words, "--walk", "walk.csv", "--truth", "walk.csv", cwd=tmp_path)
    assert done.returncode == 2 and "survey by zone" in done.stderr
