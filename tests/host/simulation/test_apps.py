"""Apps in a simulated room: what they are told, and what becomes of bad ones."""

import dataclasses
import json

import numpy as np
import pytest

from measure_apps import in_the_hall, run_apps, share_told, with_app, with_zones
from moteflow.boards import bundle
from moteflow.cli import main
from moteflow.errors import InputError
from moteflow.interpret.for_apps import app_keys
from moteflow.paths import EXAMPLES
from moteflow.simulation import Conditions, apps
from moteflow.simulation.job import simulated_config
from moteflow.simulation.tracking import track, track_targets
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import Node, load_site, with_tracker
from moteflow.site.keys import with_keys
from support import HALL, hall_site, needs_hall
from targets import with_targets

SITE = load_site(EXAMPLES / "rssi.toml")
LISTENING = dataclasses.replace(SITE, nodes=(*SITE.nodes, Node("B", "display")))
EACH_CLASS = ["door", "desk", "display", "tag"]


def told_in(site, steps=60, **conditions):
    return run_apps(site, simulated_recording(site, steps, 0)[0], **conditions)


@pytest.mark.parametrize(("loss", "least"), [(0, 0.99), (0.3, 0.85)])
def test_each_class_is_told_the_track(tmp_path, loss, least):
    run, told = told_in(with_app(LISTENING, tmp_path, EACH_CLASS), 100, loss=loss)
    assert min(share_told(run.track, told[name]) for name in EACH_CLASS) >= least


def test_nodes_that_sleep_are_told_and_still_sleep(tmp_path):
    site = with_keys(SITE, {"period": 1.0, "node.tag.sleep": True, "tracker.awake": 2})
    run, told = told_in(with_app(site, tmp_path, ["desk", "tag"]), 30)
    assert min(share_told(run.track, own) for own in told.values()) >= 0.95
    assert run.asleep["tag"] > 0.7 and run.radio_on["B"] < 0.8


@pytest.mark.parametrize("off", ["door", "shelf"])
def test_no_one_a_node_is_needed_and_none_at_all_is_told_as_silence(tmp_path, off):
    other = "shelf" if off == "door" else "door"
    site = with_app(LISTENING, tmp_path, ["display"])
    run, told = told_in(site, 40, faults=(f"off:{off}:0-100", f"off:{other}:6-100"))
    assert share_told(run.tracks[other], told["display"]) >= 0.95
    assert told["display"][-1][:5] == ["nan", "nan", "inf", "silent", "-"]


def test_a_sleeping_tag_is_told_again_once_the_room_has_restarted(tmp_path):
    site = with_app(with_keys(SITE, {"period": 1.0, "node.tag.sleep": True}), tmp_path, ["tag"])
    _, told = told_in(site, 70, faults=("off:door:40-44", "off:shelf:40-44"))
    xs = [words[0] for words in told["tag"]]
    assert "nan" in xs[38:] and "nan" not in xs[-10:]


def test_an_app_that_leaks_is_left_out_while_there_is_room_for_an_update(tmp_path):
    source = (
        "kept = ()\ndef on_position(p):\n  global kept\n"
        "  try:\n    for _ in range(130): kept = (kept,)\n    print('kept')\n"
        "  except MemoryError: print('full')"
    )
    run, told = told_in(with_app(SITE, tmp_path, ["desk"], source), 40)
    assert told["desk"][:10] == [["kept"]] * 10 and ["full"] not in told["desk"]
    assert any("'desk' (app.py) used up the memory" in text for text in run.warnings)


def test_each_target_comes_under_its_name(tmp_path, capsys):
    site = with_app(with_targets(names=("anna", "ben"), period=0.5), tmp_path, ["ben-tag"])
    recordings = {
        name: simulated_recording(site.for_target(name), 20, seed)[0]
        for seed, name in enumerate(site.targets)
    }
    runs = track_targets(site, recordings, conditions=Conditions(apps=True), tag=True)
    told = [line.split()[1:] for line in capsys.readouterr().err.splitlines()]
    for name, own in (("anna", "False"), ("ben", "True")):
        assert share_told(runs[name].track, [t for t in told if t[5:] == [name, own]]) >= 0.95


def test_a_replay_runs_the_tags_app_without_its_beacons(tmp_path):
    site = with_app(SITE, tmp_path, ["tag"])
    recording = simulated_recording(site, 20, 0)[0]
    run, told = run_apps(site, recording, tag=False)
    assert share_told(run.track, told["tag"]) >= 0.95
    assert np.array_equal(run.track.xy, track(site, recording).track.xy)


def test_a_target_that_leaves_or_stops_is_away_or_silent_as_on_the_pc(tmp_path):
    site = with_app(with_zones(SITE, {"all": [[0, 0], [6, 4]]}), tmp_path, ["door"])
    whole = simulated_recording(site, 120, 0)[0]
    kept = (whole.step < 90) | (whole.step >= 105)
    weaker = whole.value - 25 * ((whole.step >= 25) & (whole.step < 60))
    changes = {"step": whole.step[kept], "sensor": whole.sensor[kept], "value": weaker[kept]}
    run, told = run_apps(site, dataclasses.replace(whole, **changes), tag=False)
    states, zones = np.array(told["door"])[:, 3:5].T
    assert list(states[[20, 55, 85, 102, 119]]) == "tracking away tracking silent tracking".split()
    assert np.mean(states == run.track.state) >= 0.85
    assert np.array_equal(zones == "all", states == "tracking")


@needs_hall
def test_in_the_hall_an_app_agrees_with_the_pc(tmp_path):
    found = in_the_hall(hall_site(), [HALL / "zigzagging_with_rotation.readings.csv"], tmp_path)
    assert min(found["within_radius"], found["same_state"], found["same_zone"]) >= 0.9


BAD = {
    "door": ("def on_position(p):\n  print('still')\n  1 / 0", "ZeroDivisionError: ", "line 3"),
    "desk": ("import time\ndef on_position(p):\n  time.sleep_ms(150)", "took too long", "150 ms"),
    "shelf": ("def on_position(p):\n  while True: pass", "hung", "without it"),
    "window": ("\nimport numpy_ish\non_position = print", "cannot load: ", "line 2"),
    "tag": ("k = []\ndef on_position(p):\n  while 1: k.append([0] * 99)", "used up the memory", ""),
}


def test_bad_apps_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(apps, "WATCHDOG_S", 3.0)
    for name, (source, *_) in BAD.items():
        (tmp_path / f"{name}.py").write_text(source)
    site = with_keys(SITE, {f"node.{name}.app": f"{name}.py" for name in BAD})
    run, told = told_in(dataclasses.replace(site, folder=tmp_path), 10)
    assert told["door"] == [["still"]] * 10
    for name, (_, *words) in BAD.items():
        (text,) = (text for text in run.warnings if f"app of '{name}'" in text)
        assert all(word in text for word in (f"{name}.py", *words)), text


def write_site(folder, source):
    text = (
        (EXAMPLES / "rssi.toml").read_text().replace('name = "door"', 'name = "door"\napp = "a.py"')
    )
    (folder / "site.toml").write_text(text + '[[node]]\nname = "led"\nclass = "B"\napp = "a.py"\n')
    (folder / "a.py").write_bytes(source if isinstance(source, bytes) else source.encode())
    return str(folder / "site.toml")


def test_nothing_runs_an_app_without_the_option(tmp_path, capsys):
    ran = tmp_path / "ran"
    site = write_site(tmp_path, f"open({str(ran)!r}, 'w').close()\nprint('up')\non_position = id\n")
    for words in (
        ["check", site],
        ["deploy", site, "--node", "door", "--board", "esp32c3", "--out", str(tmp_path / "out")],
        ["simulate", site, "--steps", "2", "--report", str(tmp_path / "run.html")],
        ["monitor", site, "--simulate", "--steps", "1", "--json"],
    ):
        assert main(words) == 0 and not ran.exists(), words
    assert (tmp_path / "out/mote/app.mpy").exists()
    assert main(["simulate", site, "--steps", "2", "--apps"]) == 0 and ran.exists()
    assert "led: up\n" in capsys.readouterr().err


def test_a_simulated_monitor_names_a_failing_app(tmp_path, capsys):
    site = write_site(tmp_path, "def on_position(p):\n    raise KeyError('<b>')\n")
    assert main(["monitor", site, "--simulate", "--apps", "--steps", "8", "--json"]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    found = {(e["node"], e["file"], e["line"]) for e in events if e["type"] == "app"}
    assert found == {("door", "a.py", 2), ("led", "a.py", 2)}


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = 1\ndef on_position(:\n", "a.py, line 2"),
        ("x = 1\nmatch x:\n    case 1: pass\n", "MicroPython cannot compile"),
        (b"# \xe9\n", "not UTF-8"),
    ],
)
def test_check_refuses_an_app_that_does_not_compile(tmp_path, capsys, source, words):
    assert main(["check", write_site(tmp_path, source)]) == 2
    assert words in capsys.readouterr().err


def test_check_counts_an_apps_memory(tmp_path, capsys):
    main(["check", write_site(tmp_path, f"FONT = {bytes(20000)!r}\non_position = id\n"), "--json"])
    rows = json.loads(capsys.readouterr().out)["nodes"]
    with_it, without = (row["heap_bytes"] for row in rows if row["class"] == "A")
    assert 25_000 < with_it - without < 35_000


@pytest.mark.parametrize("app", ["../a.py", "/etc/a.py", "b/../../a.py", "C:a.py", "site.key"])
def test_an_app_is_a_python_file_beside_the_site(app):
    with pytest.raises(InputError, match="a .py file in the site file's folder"):
        with_keys(SITE, {"node.door.app": app})


def test_only_the_nodes_that_need_them_pay_for_apps(tmp_path):
    def of(site):
        network = simulated_config(site := with_tracker(site, particles=16), 0)
        config = network.configs[0] | app_keys(site, network, 0)
        names = {path.stem for path in bundle.needed_sources(config | {"wiring": None})}
        frames = track(site, simulated_recording(site, 10, 0)[0]).frames.sum() / 10
        return names & {"announcer", "listener", "position", "app"}, frames

    plain, frames = of(SITE)
    assert not plain
    assert of(with_app(SITE, tmp_path, ["door"])) == ({"announcer", "position", "app"}, frames)
    assert of(with_app(SITE, tmp_path, ["desk", "window"])) == ({"announcer"}, frames + 3)
