"""A truth from another system: the options that place it, and the warning that finds them."""

import argparse
import shlex
from functools import cache

import numpy as np
import pytest

from moteflow import reference
from moteflow.files import ReaderOptions, add_reader_arguments, read_readings, read_truth
from moteflow.files.truth_fit import truth_warnings
from moteflow.paths import EXAMPLES
from moteflow.records import Recording
from moteflow.reference import central_track
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import load_site
from support import HALL, hall_site

SITE, EPOCH_S = EXAMPLES / "rssi.toml", 1.7e9
# From times, x + iy and the room's centre to the columns of a file.
SYSTEMS = {
    "late": lambda t, z, centre: (t + 3.7, z),
    "centred": lambda t, z, centre: (t, z - centre),
    "turned": lambda t, z, centre: (t, z * np.exp(1j * np.radians(30))),
    "mirrored": lambda t, z, centre: (t, z.conj()),
    "in mm": lambda t, z, centre: (t, z * 1000),
    "ms from the start": lambda t, z, centre: (1000 * (t - t[0]), z),
    "y up": lambda t, z, centre: (t, z.real + 1.8j, -z.imag),
    "all at once": lambda t, z, centre: (t - 3.7, (z - centre) * 100j),
}


def options_from(text):
    parser = argparse.ArgumentParser()
    add_reader_arguments(parser)
    return ReaderOptions.from_arguments(parser.parse_args(shlex.split(text)))


def save(path, time_s, z, *third):
    header = "time,x,y" + ",z" * len(third)
    np.savetxt(path, np.column_stack([time_s, z.real, z.imag, *third]), "%.4f", ",", header=header)
    return path


def rmse_m(track, truth):
    return np.sqrt(np.nanmean(track.errors_m(truth) ** 2))


@cache
def simulated():
    site = load_site(SITE)
    recording, truth = simulated_recording(site, 150, seed=1)
    recording = Recording(**vars(recording) | {"start_s": 100.0})
    track = central_track(site, recording, 0, particles=300)
    return site, recording, track, truth.time_s + 100, truth.xy @ [1, 1j]


def assert_restored(site, recording, track, time_s, z, system, path):
    right = read_truth(save(path, time_s, z))
    centre = complex(np.mean(site.area.x), np.mean(site.area.y))
    wrong = read_truth(save(path, *system(time_s, z, centre)))
    (warning,) = truth_warnings(site, recording, track, wrong)
    mended = read_truth(path, options_from(warning.partition("add: ")[2]))
    assert rmse_m(track, mended) == pytest.approx(rmse_m(track, right), rel=0.05), warning
    assert not truth_warnings(site, recording, track, mended)


def test_the_options_apply_in_their_order(tmp_path):
    path = save(tmp_path / "t.csv", np.array([500.0]), np.array([2000 + 1000j]))
    typed = "--truth-time-unit ms --truth-from-start --truth-offset -0.25 --truth-scale 0.001"
    typed += " --truth-mirror y --truth-turn 90 --truth-origin -3,4"
    truth = read_truth(path, options_from(typed), start_s=10.0)
    assert truth.time_s.tolist() == [10.25] and truth.xy.tolist() == [[-2.0, 6.0]]


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_warning_gives_the_options(name, tmp_path, capsys):
    assert_restored(*simulated(), SYSTEMS[name], tmp_path / "t.csv")
    assert not capsys.readouterr().err


def test_an_offset_does_not_take_up_the_tracks_lag(tmp_path):
    site, recording, track, time_s, z = simulated()
    late = read_truth(save(tmp_path / "t.csv", time_s[30:] + 3.7, z[30:]))
    options = options_from(truth_warnings(site, recording, track, late)[0].partition("add: ")[2])
    assert options == ReaderOptions(truth_offset=pytest.approx(-3.7, abs=0.15))


def test_a_standing_targets_bias_is_not_blamed_on_its_truth(tmp_path):
    site, recording, track, time_s, z = simulated()
    standing = type(track)(track.time_s, 2 + track.xy / 100, track.covariance)
    truth = read_truth(save(tmp_path / "t.csv", time_s, np.full(len(z), 3 + 2j)))
    assert not truth_warnings(site, recording, standing, truth)


@pytest.mark.skipif(not HALL.is_dir(), reason="the hall's recordings are not here")
@pytest.mark.parametrize("walk", ["straight_01", "zigzagging_with_rotation"])
def test_real_walks(walk, tmp_path):
    site = hall_site()
    readings = read_readings(HALL / f"{walk}.readings.csv", site)
    recording = Recording.from_readings(readings, site.period)
    truth = read_truth(HALL / f"{walk}.truth.csv")
    track = reference.track(site, recording, 0)
    assert not truth_warnings(site, recording, track, truth)
    for name in "late", "centred", "turned":
        own = truth.time_s, truth.xy @ [1, 1j], SYSTEMS[name], tmp_path / "t.csv"
        assert_restored(site, recording, track, *own)


@pytest.fixture
def files(tmp_path):
    """Readings at their steps' ends, and their truth in centimetres from the start of the run."""
    site, recording, _, time_s, z = simulated()
    rows = zip(recording.end_times_s[recording.step], recording.sensor, recording.value)
    lines = [f"{EPOCH_S + t:.3f},{site.sensors[i].label},{value:.1f}\n" for t, i, value in rows]
    (tmp_path / "r.csv").write_text("time,node,value\n" + "".join(lines))
    return tmp_path / "r.csv", save(tmp_path / "t.csv", time_s - 100.2, z * 100)


def test_the_commands_warn_and_apply_nothing(files, command):
    replay = "replay", SITE, files[0], "--truth", files[1], "--json"
    summary = command(*replay, "--truth-from-start")[1]
    assert summary["rmse_m"] > 100 and "outside the area" in summary["warnings"][0]
    assert summary["warnings"][0].endswith("add: --truth-scale 0.01")
    placed = "--truth-from-start", "--truth-scale", 0.01
    assert command(*replay, *placed)[1]["rmse_m"] < 0.5
    verify = "verify", SITE, files[0], "--truth", files[1], "--runtime", "micropython"
    verify += "--algorithm", "parametric"
    status, out, _ = command(*verify, "--max-rmse", 0.5, "--truth-from-start")
    assert status == 1 and "add: --truth-scale 0.01" in out


def test_a_timed_walk_is_a_survey(files, command, tmp_path):
    wrong = tmp_path / "wrong.toml"
    wrong.write_text(SITE.read_text().replace("-45.0", "-50.0").replace("= 3.0", "= 2.3"))
    calibrate = "calibrate", wrong, "--walk", files[0], "--out", tmp_path / "new.toml"
    status, _, err = command(*calibrate, "--truth", files[1])
    assert status == 2 and "covers no reading" in err and "--truth-scale 0.01" in err
    assert command(*calibrate, "--truth", files[1], files[1])[0] == 2
    status, _, err = command(
        *calibrate, "--truth", files[1], "--truth-from-start", "--truth-scale", 0.01
    )
    assert status == 0 and "seems" not in err
    at_3_m = [s.at_distance(np.array(3.0)) for s in load_site(tmp_path / "new.toml").sensors]
    assert at_3_m == pytest.approx([-45 - 30 * np.log10(3)] * 4, abs=1)
