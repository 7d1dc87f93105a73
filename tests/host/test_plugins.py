"""The manual's plug-ins, as those very files, and plug-ins that are at fault."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from manual import blocks
from mote.board.drivers.wiring import open_sensor
from mote.units import SIGMA
from moteflow import api, plugins
from moteflow.calibration import calibrate
from moteflow.node_config.encoding import encoding_of
from moteflow.node_config.scale import scale_of
from moteflow.paths import EXAMPLES, package_folder
from moteflow.records import Survey
from motesim.peripherals import connect
from motesim.standins import machine
from support import ROOT, moteflow, room

FOLDER = ROOT / "docs/plugins"
MAGNET, ULTRASONIC, LONE = (FOLDER / f"{n}.py" for n in ("magnet", "ultrasonic", "lone_tracker"))
DESK, PEN = FOLDER / "magnet.toml", FOLDER / "ultrasonic.toml"
BUILT_IN = list(plugins.ALGORITHMS)
KIND = "from moteflow.api import Driver, Sensor\nclass Own(Sensor):\n    kind = 'own'\n"
MODEL = "    def at_distance(self, m):\n        return {}\n"


@pytest.fixture(autouse=True)
def as_at_first(monkeypatch):
    """No other test sees what these load."""
    for registry in (plugins.KINDS, plugins.DEVICES, plugins.ALGORITHMS):
        monkeypatch.setattr(registry, "_classes", dict(registry))
    monkeypatch.setenv(plugins.VARIABLE, "")
    monkeypatch.setenv("MOTESIM_TRACKERS", "{}")
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    plugins._load_file.cache_clear()


@pytest.fixture
def succeed(command):
    def run(*words):
        status, data, err = command(*words, "--json")
        assert status == 0, (data, err)
        return data

    return run


def plugged(folder, text):
    (folder / "own.py").write_text(text)
    return plugins.use(str(folder / "own.py"))


def test_the_page_shows_the_files_and_the_magnetometer_is_short():
    files = [path.read_text() for path in FOLDER.rglob("*.py")]
    shown = [block for language, block in blocks(ROOT / "docs/plugins.md") if language == "py"]
    assert shown and all(block in files for block in shown)
    assert len((MAGNET.read_text() + (FOLDER / "qmc5883.py").read_text()).splitlines()) < 60


@pytest.mark.parametrize(
    "algorithm, backend", [*((name, "fixed") for name in BUILT_IN), ("quantized", "ulab")]
)
def test_the_magnetometer_tracks(algorithm, backend):
    plugins.use(str(MAGNET))
    site = api.with_tracker(api.load_site(DESK), algorithm=algorithm, backend=backend)
    recording, truth = api.simulated_recording(site, 20, seed=0)
    assert np.median(api.track(site, recording).track.errors_m(truth)) < 0.04  # a guess: 0.25


def test_the_magnetometer_is_checked_recorded_replayed_and_verified(succeed, tmp_path):
    findings = succeed("--plugin", MAGNET, "check", DESK, "--report", tmp_path / "check.html")
    assert findings["fits"] and not findings["warnings"]
    watch = ["monitor", DESK, "--simulate", "--steps", 15, "--record", tmp_path / "run"]
    done = moteflow(*watch, "--http-port", 0, "--json")  # by the variable that --plugin has set
    assert done.returncode == 0, done.stderr
    replay = ["replay", DESK, tmp_path / "run/readings.csv", "--report", tmp_path / "run.html"]
    assert succeed(*replay)["rows"] >= 14
    for recording in ("run", "run/readings.csv"):
        succeed("verify", DESK, tmp_path / recording, "--runtime", "micropython")


def test_a_survey_gives_each_magnetometer_its_keys(succeed, tmp_path):
    plugins.use(str(MAGNET))
    site, random = api.load_site(DESK), np.random.default_rng(0)
    true = [{"earth": 40 + 4 * i, "moment": 0.5 + 0.05 * i, "noise": 0.8} for i in range(4)]
    xy = np.repeat(random.uniform(0, [0.8, 0.6], (30, 2)), 8, axis=0)
    rows = [
        f"{x},{y},{sensor.label},{value}"
        for sensor, keys in zip(site.sensors, true)
        for (x, y), value in zip(xy, sensor.having(**keys).sample(site, xy, random))
    ]
    (tmp_path / "survey.csv").write_text("\n".join(["x,y,node,value", *rows]))
    out = ["--out", tmp_path / "new.toml", "--report", tmp_path / "fit.html"]
    assert not succeed("calibrate", DESK, tmp_path / "survey.csv", *out)["warnings"]
    for sensor, keys in zip(api.load_site(tmp_path / "new.toml").sensors, true):
        assert sensor.earth == pytest.approx(keys["earth"], abs=0.25)
        assert sensor.moment == pytest.approx(keys["moment"], rel=0.03)
        assert sensor.noise == pytest.approx(0.8, rel=0.25)


def test_keys_are_fitted_that_the_model_is_not_linear_in(tmp_path):
    keys = "    size = 10.0\n    decay_m = 1.0\n    noise = 0.3\n"
    plugged(
        tmp_path,
        "import numpy\n" + KIND + keys + MODEL.format("-self.size * numpy.exp(-m / self.decay_m)"),
    )
    site, random = room("own"), np.random.default_rng(0)
    xy = np.repeat(random.uniform(0, [6, 4], (30, 2)), 4, axis=0)
    values = [s.having(size=40.0, decay_m=2.5).sample(site, xy, random) for s in site.sensors]
    values = np.concatenate(values) + 20 * (random.random(4 * len(xy)) < 0.03)
    sensors = np.repeat(range(4), len(xy))
    found = calibrate(site, Survey(np.tile(xy, (4, 1)), sensors, values, np.ones(len(values))))
    for sensor in found.site.sensors:
        assert (sensor.size, sensor.decay_m) == pytest.approx((40, 2.5), rel=0.03)


@pytest.mark.parametrize("model", ["50 / m**3", "-50 / m**3", "1e5 + 30 * m", "(m - 2) ** 2"])
def test_a_table_is_within_a_twentieth_of_the_noise_or_a_500th_of_the_distance(tmp_path, model):
    plugged(tmp_path, KIND + "    noise = 0.01\n" + MODEL.format(model))
    site = room("own")
    scale, sensor = scale_of(site), site.sensors[0]
    encoding = encoding_of(site, scale, sensor)
    _, least, shift, table = encoding.params
    distance_m = np.geomspace(0.3, 6.9, 999)
    places = (65536 * np.log2((distance_m * scale.units_per_m) ** 2) - least) / 2**shift
    got = (np.interp(places, range(len(table)), table) - encoding.zero) / encoding.gain
    wanted = sensor.at_distance(distance_m)
    moved = np.abs(sensor.at_distance(1.0025 * distance_m) - wanted)
    allowed = np.maximum(moved, 0.01 * (0.05 + 1 / SIGMA))
    assert np.mean(np.abs(got - wanted) <= allowed) > 0.97  # all but a turning point


def test_a_model_of_the_place_is_for_the_reference(tmp_path):
    plugged(tmp_path, KIND + "    def expected(self, site, xy):\n        return 9 * xy[..., 0]\n")
    site = room("own")
    recording, truth = api.simulated_recording(site, 10, seed=0)
    track = api.track(site, recording, backend="reference").track
    assert abs(track.xy[-1, 0] - truth.xy[-1, 0]) < 0.3
    with pytest.raises(api.InputError, match="distance alone.*--backend reference"):
        api.track(site, recording)


def estimates_on_boards(site, steps):
    done = moteflow("monitor", site, "--steps", steps, "--http-port", 0, "--json")
    assert done.returncode == 0, done.stderr
    events = map(json.loads, done.stdout.splitlines())
    return np.array([(e["x"], e["y"]) for e in events if e["type"] == "estimate"])


@pytest.mark.parametrize(
    "plugin, example, place, within_m",
    [(MAGNET, DESK, (0.3, 0.2), 0.05), (ULTRASONIC, PEN, (2.0, 0.6), 0.2)],
    ids=["magnet", "ultrasonic"],
)
def test_a_driver_tracks_on_simulated_boards_and_goes_by_air(
    rehearsed, succeed, patient, plugin, example, place, within_m
):
    own = Path(shutil.copytree(FOLDER, "own"))
    plugins.use(str(own / plugin.name))
    site = Path(shutil.copy(example, "site.toml"))
    for node in api.load_site(site).nodes:
        succeed("flash", "--yes")
        succeed("deploy", site, "--node", node.name)
        succeed("rehearse", "--plug")
    succeed("rehearse", "--plug", "sw")
    rehearsed.lead(place, place)
    assert np.hypot(*(np.median(estimates_on_boards(site, 15)[5:], axis=0) - place)) < within_m
    if plugin == MAGNET:
        return
    plugins.use(str(own / LONE.name))
    site.write_text(site.read_text() + '\n[tracker]\nalgorithm = "lone"\n')
    (own / "hc_sr04.py").write_text((own / "hc_sr04.py").read_text() + 'EDITION = "second"\n')
    succeed("deploy", site, "--air")
    boards = [board.simulated.folder for board in rehearsed.boards.values() if board.node]
    assert all(b"second" in (b / "mote/board/drivers/plugin.mpy").read_bytes() for b in boards)
    assert (boards[0] / "mote/trackers/lone/tracker.mpy").exists()
    rehearsed.lead((1.0, 1.0), (1.0, 1.0))
    assert np.hypot(*(np.median(estimates_on_boards(site, 15)[8:], axis=0) - 1)) < within_m


def test_a_tracker_without_costs_or_a_reference_runs_with_a_note(succeed, command, tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(PEN.read_text() + '\n[tracker]\nalgorithm = "lone"\nwildest = 5\n')
    plugins.use(str(ULTRASONIC))
    run = succeed("simulate", site, "--plugin", LONE, "--steps", 30)
    assert run["rmse_m"] < 0.2  # a guess: 1 m
    (note,) = succeed("check", site)["warnings"]
    assert "lone" in note
    status, _, err = command("simulate", site, "--backend", "reference")
    assert status == 2 and "no float reference" in err
    site = api.load_site(site)
    recording, truth = api.simulated_recording(site, 8, seed=0)
    found = api.verify(site, recording, truth=truth, max_rmse_m=0.3, runtimes=["micropython"])
    assert found.passed and "no float reference" in str(found)


def test_a_renamed_copy_of_a_tracker_gives_the_same_track(tmp_path):
    (tmp_path / "copy").mkdir()
    for source in (package_folder("mote") / "trackers/quantized").glob("*.py"):
        text = source.read_text().replace("trackers.quantized", "trackers.copy")
        (tmp_path / "copy" / source.name).write_text(text)
    imports = "from moteflow.trackers.quantized import Quantized\n"
    plugged(tmp_path, imports + "class Copy(Quantized):\n    name = 'copy'\n")
    site = room(tracker={"bits": 3})
    recording = api.simulated_recording(site, 8, seed=0)[0]
    one, other = (
        api.track(api.with_tracker(site, algorithm=n), recording) for n in ("quantized", "copy")
    )
    assert np.array_equal(one.track.xy, other.track.xy)


def test_a_fault_in_a_tracker_s_firmware_is_named_with_its_line(command, tmp_path):
    own = shutil.copytree(FOLDER, tmp_path / "own")
    source = own / "lone/tracker.py"
    source.write_text(source.read_text().replace('"wildest"', '"wild"'))
    site = [EXAMPLES / "rssi.toml", "--algorithm", "lone", "--plugin", own / LONE.name]
    status, _, err = command("simulate", *site, "--steps", 2)
    assert status == 1 and f"plug-in {source}, line 11: KeyError" in err


@pytest.mark.parametrize(
    "text, message",
    [
        ("x = 1\nclass (:\n", "own.py, line 2: SyntaxError"),
        ("\nimport no_such_thing\n", "own.py, line 2: ModuleNotFoundError"),
        ("x = 1\n", "own.py adds nothing"),
        (KIND, "own.py, line 2: Own has no model"),
        (KIND + MODEL.format("self.size / m"), "own.py, line 5: AttributeError"),
        (KIND + MODEL.format("3.0"), "own.py, line 4: for node 'sw', 'at_distance' must give"),
        (KIND + MODEL.format("(1 - m) ** 0.5"), "own.py, line 4: for node 'sw', 'at_distance'"),
        (KIND + "    noise = 0\n" + MODEL.format("m"), "line 2: 'noise' is 0, but must be"),
        (KIND + "    reach = 2\n" + MODEL.format("m"), "'reach' cannot be a key"),
        (KIND.replace("'own'", "'rssi'") + MODEL.format("m"), "has a sensor kind 'rssi' already"),
        (
            KIND.replace("'own'", "'owl'") + MODEL.format("m"),
            "one of rssi, lamp, shadow, range, bearing, sound, owl; did you mean 'owl'? To add one",
        ),
        (
            "from moteflow.api import Driver\nclass D(Driver):\n    firmware = 'gone.py'\n",
            "own.py, line 2: the firmware",
        ),
    ],
)
def test_a_faulty_plugin_is_named_with_its_line(command, tmp_path, text, message):
    (tmp_path / "own.py").write_text(text)
    (tmp_path / "site.toml").write_text(PEN.read_text().replace('"range"', '"own"'))
    status, _, err = command("simulate", tmp_path / "site.toml", "--plugin", tmp_path / "own.py")
    assert status == 2 and message in err


def test_a_driver_that_does_not_compile_is_named(command, tmp_path):
    own = shutil.copytree(FOLDER, tmp_path / "own")
    (own / "qmc5883.py").write_text("x = 1\ndef (\n")
    node = ["--node", "se", "--board", "esp32c3", "--out", tmp_path / "out"]
    status, _, err = command("deploy", own / DESK.name, *node, "--plugin", own / MAGNET.name)
    assert status == 2 and str(own / "qmc5883.py") in err and "line 2" in err


def test_an_installed_plugin_needs_no_option_and_a_neighbour_of_the_site_is_not_run(tmp_path):
    assert "To add one" in moteflow("check", DESK.name, cwd=FOLDER).stderr
    about = tmp_path / "lab-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[moteflow.plugins]\nlab = magnet\n")
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(FOLDER)])}
    simulate = ["simulate", DESK, "--steps", 2, "--backend", "reference"]
    for named in ([], ["--plugin", MAGNET]):
        assert (done := moteflow(*simulate, *named, env=env)).returncode == 0, done.stderr


def test_a_site_reaches_another_process():
    plugins.use(str(MAGNET))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).sensors[0].earth)"
    site = pickle.dumps(api.load_site(DESK))
    assert subprocess.check_output([sys.executable, "-c", code], input=site) == b"48.0\n"


@pytest.mark.parametrize("bypassed, reading", [(True, 1.5), (False, 1500)])
def test_a_simulated_device_gives_volts_or_takes_the_driver_s_place(monkeypatch, bypassed, reading):
    class Voltmeter:
        def __init__(self, wiring):
            self.adc = machine.ADC(wiring["pin"], atten=machine.ADC.ATTN_11DB)

        def read(self):
            return self.adc.read_uv() // 1000

    monkeypatch.setitem(sys.modules, "mote.board.drivers.plugin", SimpleNamespace(Driver=Voltmeter))
    wiring = {"pin": 2, "every_ms": 50, "bypassed": bypassed}
    connect(machine.use(machine.Hardware()), wiring, lambda ms: 1.5, lambda: 0).plug()
    sensor = open_sensor("own", wiring)
    assert [sensor.poll(ms) for ms in (0, 49, 50, 51, 100)] == [None, None, reading, None, reading]
