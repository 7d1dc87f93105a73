"""The plan and the file of a survey. test_room.py takes one from running boards."""

import io
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from moteflow.errors import InputError
from moteflow.files import read_survey
from moteflow.gateway.survey import plan, tour
from moteflow.gateway.survey.guide import Guide
from moteflow.gateway.survey.progress import Progress
from moteflow.gateway.survey.sheet import Sheet
from moteflow.site import load_site
from rooms import LAMP, SITE, Carried, write_site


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


def test_a_walk_is_spread_along_its_leg_and_is_known_again(site, monkeypatch, tmp_path):
    class Steady:
        target, step_s = "", 0.4

        def begin(self):
            pass

        def readings_between(self, from_s, until_s):
            return [{"time": from_s + 0.4 * i, "node": "door", "value": i} for i in range(10)]

    leg, next_leg = plan.path(site, ["1,1", "5,1", "5,3"])
    stood = [((3.0, 1.0), "door", -60, 1)] * 3
    sheet = Sheet(tmp_path / "walk.csv", site)
    sheet.add(stood)
    progress = Progress(site, sheet, [leg], 0)
    monkeypatch.setattr("sys.stdin", io.StringIO("what\n\n\n\n\n"))  # twice, for the silent nodes
    clock = iter([100.0, 104.0, 200.0, 204.0])
    monkeypatch.setattr(tour, "time", type("Clock", (), {"time": lambda: next(clock)}))
    tour.Tour(site, Steady(), Guide(progress), progress, 0).run()
    assert sheet.rows[:3] == stood and not list(clock)
    places = np.array([row[0] for row in sheet.rows[3:]])
    assert np.allclose(places, [(1.2 + 0.4 * i, 1) for i in range(10)])
    assert leg.is_among(places) and not next_leg.is_among(places)
    assert not leg.is_among(np.array([(1.0, 1.0), (3.0, 1.0), (5.0, 1.0)]))


def rows_at(stage, steps=(10, 10, 10)):
    labels = np.repeat(["door", LAMP, "shelf"], steps).tolist()
    return [(stage.start, label, 20 if label == LAMP else -60, 1) for label in labels]


def test_flawed_points_come_up_again_and_after_a_restart(site, tmp_path):
    stages, path = plan.grid(site, "4x1"), tmp_path / "survey.csv"
    progress = Progress(site, Sheet(path, site), stages, 4)
    for index, steps in enumerate([(10, 10, 0), (10, 10, 3), (5, 10, 5), (9, 10, 8)]):
        assert progress.next == index
        progress.store(index, rows_at(stages[index], steps), 4)
        progress.review()
    for own in (progress, Progress(site, Sheet(path, site), stages, 4)):
        assert list(own.flaws) == [0, 2] and own.next == 0
        assert "'shelf'" in own.flaws[0] and "only 5 of 10" in own.flaws[2]
    before = path.read_bytes()
    progress.store(0, rows_at(stages[0]), 4)
    progress.skip(2)
    progress.review()
    assert progress.next is None and list(progress.flaws) == [2]
    assert set(progress.sheet.counts(stages[0]).values()) == {10}
    assert [backup.read_bytes() for backup in tmp_path.glob("*.bak")] == [before]


@pytest.mark.parametrize(
    "edit, places, copies",
    [
        (lambda text: re.sub(r"(?m)^1,1,.*\n", "", text), {2, 3}, 0),
        (lambda text: text.splitlines()[0], {3}, 1),
        (lambda text: "half saved", {1, 2, 3}, 1),
    ],
)
def test_edits_during_the_survey_stand(site, tmp_path, monkeypatch, edit, places, copies):
    stages, path = plan.points(site, ["1,1", "2,1", "3,1"]), tmp_path / "survey.csv"
    Sheet(path, site).add(rows_at(stages[0]) + rows_at(stages[1]))
    progress = Progress(site, Sheet(path, site), stages, 0.01)
    path.write_text(edit(path.read_text()))
    monkeypatch.setattr("sys.stdin", io.StringIO("\nq\n"))
    with suppress(EOFError):
        tour.Tour(site, Carried(site), Guide(progress), progress, 0.01).run()
    assert set(read_survey(path, site).xy[:, 0]) == places
    assert progress.next == (None if 1 in places else 0)
    assert len(list(tmp_path.glob("*.bak"))) == copies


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
