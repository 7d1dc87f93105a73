"""`compare --vary`, and the same from Python."""

import csv
import tomllib

import numpy as np
import pytest

from moteflow import api
from moteflow.paths import EXAMPLES
from moteflow.site import site_from_tables
from support import room

SITE = EXAMPLES / "rssi.toml"


@pytest.fixture
def compare(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *more: command("compare", SITE, "--jobs", 1, "--steps", 10, "--json", *more)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_changed_key_is_as_in_the_file(path):
    tables = {"tracker": {}} | tomllib.loads(path.read_text())
    site = site_from_tables(tables)
    assert api.with_keys(site, {}) == site
    tables["period"], tables["tracker"]["bits"], tables["node"][0]["reach"] = 0.5, 2, 9
    changes = {"period": 0.5, "tracker.bits": 2, f"node.{site.nodes[0].name}.reach": 9}
    assert api.with_keys(site, changes) == site_from_tables(tables)


def test_a_kinds_key_reaches_every_sensor():
    nodes = [
        {"name": "a", "class": "A", "position": [0, 0], "sensor": "rssi", "noise": 9},
        {"name": "b", "class": "B", "position": [6, 0], "sensor": ["rssi", "lamp"]},
        {"name": "c", "class": "B", "position": [6, 4], "sensor": "rssi"},
    ]
    site = room(node=nodes, tracker={"particles": 64})
    changed = api.with_keys(site, {"node.c.noise": 3, "sensor.rssi.noise": 2})
    assert [s.noise for s in changed.sensors] == [2, 2, site.sensors[2].noise, 3]
    assert changed.tracker.particles == 64
    assert api.with_keys(site, {"tracker.algorithm": "parametric"}).tracker.particles is None


def test_rows_are_what_single_runs_give(compare, tmp_path):
    status, data, err = compare("--vary=tracker.bits=1,5", "--vary=period=0.2,.4", "--runs", 2)
    assert status == 0 and "8/8" in err
    rows = data["rows"]
    assert [(r["tracker.bits"], r["period"]) for r in rows] == [
        (1, 0.2),
        (1, 0.4),
        (5, 0.2),
        (5, 0.4),
    ]
    site = api.with_keys(api.load_site(SITE), {"tracker.bits": 5, "period": 0.4})
    runs = [api.track(site, *api.simulated_recording(site, 5, k), seed=k, tag=True) for k in (0, 1)]
    alone = [api.summarize(run) for run in runs]
    rmses_m = [own["rmse_m"] for own in alone]
    assert rows[3]["run_rmse_m"] == rmses_m
    assert rows[3]["rmse_sd_m"] == pytest.approx(abs(rmses_m[0] - rmses_m[1]) / 2**0.5)
    assert rows[3]["in_ellipse"] == pytest.approx(np.mean([own["in_ellipse"] for own in alone]))
    # An A node's radio is always on: 100 mA at 3.3 V for 2 s.
    assert rows[3]["energy_j"]["A"] == api.energy_j(runs[0])["A"] == pytest.approx(0.66)
    assert rows[3]["energy_j"]["tag"] < rows[2]["energy_j"]["tag"]
    assert [row["reading_bits_per_step"] for row in rows] == [4, 4, 20, 20]
    # By docs/protocol.md, a report is 5 bytes and a commit 4, each with its packed indices.
    assert 8 * (5 + 1 + 4 + 2) <= rows[1]["filter_bits_per_step"] < rows[3]["filter_bits_per_step"]
    assert rows[3]["filter_bits_per_step"] <= 8 * 2 * (5 + 4)
    table = list(csv.DictReader((tmp_path / data["table"]).read_text().splitlines()))
    assert float(table[3]["rmse_m"]) == pytest.approx(rows[3]["rmse_m"], rel=1e-5)
    assert table[3]["energy_A_j"] == "0.66"
    assert [(tmp_path / name).read_bytes()[1:4] for name in data["plots"]] == [b"PDF", b"PNG"]


def test_recordings_the_radio_and_a_refusal(compare, tmp_path):
    site = api.load_site(SITE)
    recording, truth = api.simulated_recording(site, 20, 0)
    rows = zip(recording.end_times_s[recording.step], recording.sensor, recording.value)
    lines = [f"{t:.1f},{site.sensors[i].label},{value:.0f}\n" for t, i, value in rows]
    (tmp_path / "r.csv").write_text("time,node,value\n" + "".join(lines))
    np.savetxt(tmp_path / "t.csv", np.c_[truth.time_s, truth.xy], header="time x y")
    walk = "--walk", "r.csv", "t.csv", "--runs", 1, "--vary", "tracker.algorithm=quantized"
    for _ in range(2):  # its own table may be replaced
        status, data, _ = compare(*walk, "--vary", "loss=0,0.5", "--out", "=paper/loss.csv")
        assert status == 0 and (tmp_path / "=paper/loss.pdf").exists()
    clean, lossy = data["rows"]
    assert clean["rmse_m"] < 0.6 and clean["rmse_sd_m"] is None and clean["seconds"] == 4
    assert lossy["reading_bits_per_step"] < clean["reading_bits_per_step"] == 16
    status, _, err = compare(*walk, "--out", "r.csv")
    assert status == 2 and "would be lost" in err


def test_a_tracker_that_cannot_use_the_site(command, tmp_path):
    options = "--vary=tracker.algorithm=flow,svm", "--runs=1", "--steps=5", "--out", tmp_path
    status, out, _ = command("compare", "shadow", *options)
    assert status == 0 and "\nsvm " in out and "\ntracker.algorithm=flow: " in out


@pytest.mark.parametrize(
    "vary, advice",
    [
        ("bits=1,2", "did you mean 'tracker.bits'?"),
        ("tracker.bits=1,9", "from 1 to 5"),
        ("sensor.lamp.noise=1", "no key 'sensor.lamp.noise'"),
        ("node.dor.reach=1", "did you mean 'door'?"),
        ("loss=0,2", "from 0 to 1"),
    ],
)
def test_a_bad_value_stops_it_before_any_run(compare, vary, advice):
    status, _, err = compare("--vary", vary)
    assert status == 2 and advice in err and "run/s" not in err
