import json
import math
import tomllib
from itertools import permutations

import numpy as np
import pytest

from moteflow.api import simulated_recording
from moteflow.cli import main
from moteflow.errors import InputError
from moteflow.site import load_site
from moteflow.site.edit import update_nodes
from support import CORNERS

NODE = """
# {name} hangs by the door
[[node]]
name = "{name}"   # do not rename
class = "A"
position = {position}
sensor = {sensor}
"""


def site_text(sensor='"rssi"'):
    nodes = (
        NODE.format(name=f"n{i}", position=[*xy, 2], sensor=sensor) for i, xy in enumerate(CORNERS)
    )
    return "# My room\n[area]\nx = [0, 6]\ny = [0, 4]\n" + "".join(nodes)


def prepare(folder, text):
    """Writes the site, and a survey in which everything reads 8 off what the site says."""
    (folder / "site.toml").write_text(text)
    site, random = load_site(folder / "site.toml"), np.random.default_rng(0)
    xy = random.uniform(0, (6, 4), (60, 2))
    rows = [
        f"{x},{y},{sensor.label},{value + (-8 if sensor.kind == 'rssi' else 8)}\n"
        for sensor in site.sensors
        for (x, y), value in zip(xy, sensor.sample(site, xy, random))
    ]
    (folder / "survey.csv").write_text("x,y,node,value\n" + "".join(rows) + "1,1,who,-60\n")
    return ["calibrate", str(folder / "site.toml"), str(folder / "survey.csv"), "--out"]


def test_the_new_site_has_the_fit_and_every_old_line(tmp_path, capsys):
    out = tmp_path / "new" / "site.toml"
    assert main([*prepare(tmp_path, site_text()), str(out), "--json"]) == 0
    summary, powers = json.loads(capsys.readouterr().out), [s.power for s in load_site(out).sensors]
    assert powers == [node["power"] for node in summary["nodes"]] == pytest.approx([-67] * 4, abs=2)
    assert summary["left_out"] == {"unknown node": 1}
    written = ("power", "exponent", "noise", "fading")
    kept = [row for row in out.read_text().splitlines() if not row.startswith(written)]
    assert kept == site_text().splitlines()
    assert out.read_text().count("by the door\n[[node]]") == 4


def test_calibrating_in_place_drops_a_map_that_no_longer_helps(tmp_path, capsys):
    command = prepare(tmp_path, site_text() + "map = [[0, 0], [0, 0]]\n")
    assert main([*command, command[1]]) == 0
    assert not any(sensor.map for sensor in load_site(command[1]).sensors)
    assert "exponent" in capsys.readouterr().out


def test_nodes_with_two_sensors_share_a_fit(tmp_path):
    out = tmp_path / "new.toml"
    assert main([*prepare(tmp_path, site_text('["rssi", "lamp"]')), str(out)]) == 0
    radio, light = load_site(out).sensors[:2]
    assert (radio.power, light.ambient) == pytest.approx((-67, 13), abs=1.5)


@pytest.mark.parametrize("victim", ["survey.csv", "walk.csv"])
def test_no_recording_is_overwritten(victim, tmp_path):
    command = prepare(tmp_path, site_text())
    (tmp_path / "walk.csv").write_text("time,node,value\n0,n0,-60\n")
    before = (tmp_path / victim).read_text()
    assert main([*command, str(tmp_path / victim)]) == 2
    assert (tmp_path / victim).read_text() == before


def test_a_survey_in_the_wrong_unit_is_refused(tmp_path, capsys):
    command = prepare(tmp_path, site_text())
    (tmp_path / "survey.csv").write_text("x,y,node,value\n300,200,n0,-60\n")
    assert main([*command, str(tmp_path / "new.toml")]) == 2
    assert "in metres?" in capsys.readouterr().err and not (tmp_path / "new.toml").exists()


@pytest.mark.parametrize(
    "text",
    [
        '[[node]]\nname = "a"\nold = 1\n[node.wiring]\npin = 4\n\n[[node]]\nname = "b"',
        'node = [{name = "a", old = 1, wiring = {pin = 4}}, {name = "b"}]',
        '[[node]]\nname = "a"\nold = 1\nwiring.pin = 4\n[radio]\n[[node]]\nname = "b"\n',
    ],
)
def test_editing_nodes_however_they_are_written(text):
    edited = update_nodes(text, {"A": {"map": ((1, 2), (3, 4)), "old": None}, "b": {"mac": '"x'}})
    assert tomllib.loads(edited)["node"] == [
        {"name": "a", "wiring": {"pin": 4}, "map": [[1, 2], [3, 4]]},
        {"name": "b", "mac": '"x'},
    ]
    with pytest.raises(InputError, match="no node 'c'"):
        update_nodes(text, {"c": {}})


def test_a_replaced_site_is_kept(tmp_path):
    command, texts = prepare(tmp_path, site_text()), []
    for _ in range(2):
        texts.append((tmp_path / "site.toml").read_text())
        assert main([*command, command[1]]) == 0
    assert [(tmp_path / f"site.toml.{n}.bak").read_text() for n in (1, 2)] == texts


@pytest.mark.parametrize("sensor", ['"rssi"', '"lamp"', '"range"', '["rssi", "lamp"]'])
def test_the_table_describes_what_was_written(sensor, tmp_path, command):
    arguments = prepare(tmp_path, site_text(sensor))
    first, again = (command(*arguments, arguments[1], "--json")[1]["nodes"] for _ in range(2))
    assert [node["residual_before"] for node in again] == [node["residual"] for node in first]


def test_a_ruined_survey_writes_nothing_unless_forced(tmp_path, command):
    arguments = [*prepare(tmp_path, site_text()), tmp_path / "site.toml"]
    survey = (tmp_path / "survey.csv").read_text()
    (tmp_path / "survey.csv").write_text(survey.replace("x,y,", "y,x,"))
    status, _, err = command(*arguments, "--report", tmp_path / "fit.html")
    assert status == 2 and "x and y exchanged" in err and "--force" in err
    assert len(list(tmp_path.iterdir())) == 2 and arguments[-1].read_text() == site_text()
    status, _, err = command(*arguments, "--force")
    assert status == 0 and "x and y exchanged" in err and arguments[-1].read_text() != site_text()


@pytest.mark.parametrize("sources", ["", "l", "w", "lw", "sl", "slw"])
def test_the_sources_alone_and_together(sources, tmp_path, command):
    arguments = prepare(tmp_path, site_text())
    site = load_site(tmp_path / "site.toml")
    links = [
        f"n{a},n{b},{-67 - 30 * np.log10(math.dist(CORNERS[a], CORNERS[b]))}\n"
        for a, b in permutations(range(4), 2)
    ]
    (tmp_path / "links.csv").write_text("sender,node,value\n" + "".join(links))
    walk = simulated_recording(site, 300, seed=0)[0]
    rows = [f"{k / 5},n{i},{v - 8}\n" for k, i, v in zip(walk.step, walk.sensor, walk.value)]
    (tmp_path / "walk.csv").write_text("time,node,value\n" + "".join(rows))
    given = {
        "s": [arguments[2]],
        "l": ["--links", tmp_path / "links.csv"],
        "w": ["--walk", tmp_path / "walk.csv"],
    }
    outputs = ["--out", tmp_path / "new.toml", "--report", tmp_path / "fit.html", "--json"]
    status, summary, err = command(*arguments[:2], *sum(map(given.get, sources), []), *outputs)
    if not sources:
        assert status == 2 and "--links or --walk" in err
        return
    at_3_m = [
        s.power - 10 * s.exponent * np.log10(3) for s in load_site(tmp_path / "new.toml").sensors
    ]
    assert at_3_m == pytest.approx([-67 - 30 * np.log10(3)] * 4, abs=1.5)
    assert 0.3 < summary["expected_rmse_m"] < 1.5 and not summary["warnings"]
    assert (summary["covered"] is not None) == ("w" in sources)
