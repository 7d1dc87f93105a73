"""The plan and the file of a survey. test_room.py takes one from running boards."""

import io
from pathlib import Path

import numpy as np
import pytest

from moteflow.commands import survey
from moteflow.errors import InputError
from moteflow.files import read_survey
from moteflow.gateway.survey import plan
from moteflow.gateway.survey.guide import Guide
from moteflow.gateway.survey.sheet import Sheet
from moteflow.site import load_site
from rooms import LAMP, SITE, write_site


@pytest.fixture
def site(tmp_path):
    return load_site(write_site(tmp_path))


def test_the_default_grid_goes_to_and_fro(site):
    places = [stage.start for stage in plan.grid(site, None)]
    assert len(places) == 12 and places[0] == (0.75, 0.67)
    assert places[3:5] == [(5.25, 0.67), (5.25, 2.0)]


def test_places_as_people_type_them(site):
    stages = plan.points(site, ["1, 2; (3,0.5)", "1,2"])
    assert [stage.start for stage in stages] == [(1, 2), (3, 0.5)]
    for words, message in [(["1"], "like 1.5,2"), (["7,1"], "outside"), (["nan,1"], "outside")]:
        with pytest.raises(InputError, match=message):
            plan.points(site, words)


def test_a_walk_is_spread_along_its_leg_and_is_known_again(site, monkeypatch):
    class Steady:
        def begin(self):
            pass

        def readings_between(self, from_s, until_s):
            return [{"time": from_s + 0.4 * i, "node": "door", "value": i} for i in range(10)]

    leg, next_leg = plan.path(site, ["1,1", "5,1", "5,3"])
    monkeypatch.setattr("sys.stdin", io.StringIO("what\n\n\n"))
    clock = iter([100.0, 104.0])
    monkeypatch.setattr(survey, "time", type("Clock", (), {"time": lambda: next(clock)}))
    rows = survey._take_stage(site, Steady(), Guide(), leg, "", 0)
    places = np.array([row[0] for row in rows])
    assert np.allclose(places, [(1.2 + 0.4 * i, 1) for i in range(10)])
    assert leg.is_among(places) and not next_leg.is_among(places)
    assert not leg.is_among(np.array([(1.0, 1.0), (3.0, 1.0), (5.0, 1.0)]))


def test_a_file_from_a_spreadsheet_is_resumed_and_kept(site, tmp_path):
    path = tmp_path / "survey.csv"
    saved = f"node;x;y;value;note\r\n{LAMP};1,5;2;17,25;sunny\r\n".encode("utf-16")
    path.write_bytes(saved)
    for value in (-60, -61):
        Sheet(path, site).add([((3, 1), "door", value, 1)])
    rows = ["x,y,node,value,count", f"1.5,2,{LAMP},17.25,1", "3,1,door,-60,1", "3,1,door,-61,1"]
    assert path.read_text().splitlines() == rows
    assert [backup.read_bytes() for backup in tmp_path.glob("*.bak")] == [saved]


@pytest.mark.parametrize("content", [SITE, "time,node,value\n1,door,-60\n"])
def test_another_kind_of_file_is_left_alone(tmp_path, command, content):
    (tmp_path / "other").write_text(content)
    status, _, err = command("survey", write_site(tmp_path), "--out", tmp_path / "other")
    assert status == 2 and "other" in err and (tmp_path / "other").read_text() == content


ZONES = """
[[zone]]
name = "#1, by the lamp"
corners = [[2.5, 2.5], [3.5, 3.5]]

[[zone]]
name = "=far"
corners = [[0, 0], [1, 0], [1, 0.3], [0.3, 0.3], [0.3, 1], [0, 1]]
"""


def test_a_survey_by_zone_in_a_rehearsal_is_stopped_and_resumed(
    rehearsed, command, patient, monkeypatch
):
    site_path = write_site(Path(), SITE + ZONES)
    for name in ("door", LAMP):
        for words in (["flash", "--yes"], ["deploy", site_path, "--node", name]):
            assert command(*words)[0] == 0
        command("rehearse", "--plug")
    command("rehearse", "--plug", "door")
    for answers, asked, left in (("\nq\n", "#1, by the lamp", 1), ("\n", "=far", 0)):
        monkeypatch.setattr("sys.stdin", io.StringIO(answers))
        status, data, err = command("survey", site_path, "--zones", "--seconds", 2, "--json")
        assert (status, data["left"]) == (0, left) and f"Stroll all about '{asked}'" in err
    # The lamp gives 5 + 80 / distance^2, and its sensor hangs 1.5 m above 3,3.
    found = read_survey("zones.csv", load_site(site_path))
    lux = [np.median(found.value[found.zone == zone]) for zone in (0, 1)]
    assert lux == pytest.approx([38, 10], abs=4)
    status, _, err = command("survey", site_path, "--out", "zones.csv")
    assert status == 2 and "holds a survey by zone" in err


def test_zones_must_be_in_the_site(tmp_path, command):
    status, _, err = command("survey", write_site(tmp_path), "--zones", "--out", tmp_path / "z")
    assert status == 2 and "[[zone]]" in err
