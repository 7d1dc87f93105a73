"""Several targets in a site file, and in the files and figures of simulate and replay."""

import csv

import numpy as np
import pytest
from tests.support import moteflow, moteflow_json, room
from tests.targets import with_targets, write_site

from moteflow import api
from moteflow.errors import InputError

PLACES = {"anna": (1.0, 1.0), "ben": (5.0, 3.0), "": (5.0, 1.0)}
# As a file may name them: by the tag, by its MAC, and the unnamed target by its tag.
SPELLINGS = {"anna": "Anna-tag", "ben": "02-00-00-00-07-01", "": "-tag"}


@pytest.fixture
def files(tmp_path):
    """Three targets that stand still. Ben comes 4.5 s late, and a stranger passes."""
    path = write_site(tmp_path, PLACES)
    site = api.load_site(path)
    readings, truth = ["time,node,value,tag", "0.1,door,-30,stranger"], ["time,x,y,target"]
    for target, xy in PLACES.items():
        for time_s in np.arange(4.5 if target == "ben" else 0, 12):
            truth.append(f"{time_s + 1},{xy[0]},{xy[1]},{target}")
            for sensor in site.sensors:
                value = sensor.expected(site, np.array([xy]))[0]
                readings.append(f"{time_s},{sensor.label},{value:.1f},{SPELLINGS[target]}")
    for name, rows in (("readings", readings), ("truth", truth)):
        (tmp_path / f"{name}.csv").write_text("\n".join(rows) + "\n")
    return path, tmp_path / "readings.csv", tmp_path / "truth.csv"


def test_replay_follows_every_target_and_scores_each_by_its_own_truth(files, tmp_path):
    site, readings, truth = files
    out, report = tmp_path / "track.csv", tmp_path / "run.html"
    summary = moteflow_json(
        "replay", site, readings, "--truth", truth, "--out", out, "--report", report
    )
    assert list(summary["targets"]) == list(PLACES) and summary["left_out"] == {"unknown tag": 1}
    each = summary["targets"].values()
    assert all(own["median_m"] < 0.5 for own in each)
    squares = sum(own["rmse_m"] ** 2 * own["scored_steps"] for own in each)
    assert summary["rmse_m"] == pytest.approx((squares / summary["scored_steps"]) ** 0.5)
    heading, *rows = csv.reader(out.open())
    times = [float(row[0]) for row in rows]
    assert heading[-1] == "target" and times == sorted(times) and len(rows) == summary["rows"]
    ben = api.read_track(out, api.ReaderOptions(tag="ben"))
    assert ben.time_s[0] == 1.5 and list(ben.extra["heard"][3:6]) == [0, 4, 4]
    assert np.hypot(*(ben.xy[-1] - PLACES["ben"])) < 0.5
    assert f"{summary['targets']['ben']['rmse_m']:.2f} m" in report.read_text()
    with pytest.raises(InputError, match="has the targets 'anna'"):
        api.read_track(out)


@pytest.mark.parametrize("name", ["ben", "ben-tag", "02:00:00:00:07:01"])
def test_tag_picks_one_target_by_any_of_its_names(files, name):
    site, readings, _ = files
    found = api.read_readings_by_target(readings, api.load_site(site), api.ReaderOptions(tag=name))
    assert {k: (len(v.value), v.left_out) for k, v in found.items()} == {"ben": (32, {})}


def test_replay_of_one_tag_takes_its_rows_of_the_truth(files):
    site, readings, truth = files
    arguments = ("--tag", "ben-tag", "--truth", truth, "--backend", "reference")
    summary = moteflow_json("replay", site, readings, *arguments)
    assert list(summary["targets"]) == ["ben"] and summary["median_m"] < 0.5


def test_what_does_not_say_whose_it_is_is_never_given_to_a_named_target(files, tmp_path):
    path, readings, _ = files
    site = api.load_site(write_site(tmp_path))
    with pytest.raises(InputError, match="Pick it with --tag"):
        api.read_readings(readings, site)
    (bare := tmp_path / "bare.csv").write_text("time,node,value,x,y\n0,door,-50,1,1\n")
    assert list(api.read_readings_by_target(bare, site)) == [""]
    with pytest.raises(InputError, match="whose place each row is"):
        api.read_truth_by_target(bare, site)


def test_simulate_gives_each_a_walk_and_a_line_and_can_send_one_away(tmp_path):
    done = moteflow("simulate", write_site(tmp_path), "--steps", 12, "--leave", "ben:0-99")
    lines = {line.split()[0]: line for line in done.stdout.splitlines()}
    assert "12 for each of 3 targets" in lines["steps"]
    assert "away" in lines["ben"] and "away" not in lines["anna"] + lines["cleo"]


@pytest.mark.parametrize(
    ("kind", "targets", "reason"),
    [
        ("lamp", ["a", "b"], "light and shadows cannot tell targets apart"),
        ("rssi", ["a", "A"], "differ only in case"),
        ("rssi", ["t1", "b"], "names a target and another target's tag"),
        ("rssi", [3, "b"], "'target' in node 't0'"),
        ("rssi", list("abcdefghijk"), "11 targets take turns"),
    ],
)
def test_a_site_whose_targets_would_be_mixed_up_is_refused(kind, targets, reason):
    nodes = [{"name": "n", "class": "A", "position": [0, 0], "sensor": kind}]
    nodes += [{"name": f"t{i}", "class": "tag", "target": t} for i, t in enumerate(targets)]
    with pytest.raises(InputError, match=reason):
        room(node=nodes)


def test_check_says_how_many_fit_and_warns_of_more(tmp_path, command):
    def check(count):
        names = [f"t{i}" for i in range(count)]
        return command("check", write_site(tmp_path, names, period=0.3), "--json")[1]

    few = check(2)
    assert few["targets"]["count"] == 2 and not few["warnings"]
    assert 256 * 8 < few["targets"]["bytes_each"] < 3000  # its particles, and little else
    assert "'period'" in " ".join(check(few["targets"]["fit_in_period"] + 1)["warnings"])


def test_check_offers_no_more_targets_than_a_sleeping_tag_allows(tmp_path, command):
    site = write_site(tmp_path, period=4.0, more="sleep = true\n")
    assert command("check", site, "--json")[1]["targets"]["fit_in_period"] == 16


def test_a_hardship_for_an_unknown_target_is_refused_with_the_names():
    with pytest.raises(InputError, match="no target 'dog'. Name one of 'anna', 'ben'"):
        api.simulated_targets(with_targets(), 3, 0, leave="dog:0-2")
