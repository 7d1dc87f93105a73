"""Headings that mislead, and values that stand for none."""

import numpy as np
import pytest

from moteflow.errors import InputError
from moteflow.files import ReaderOptions, read_readings, read_track, read_truth, write_track
from moteflow.records import Track
from support import room


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "log.txt").write_text(text)
        return tmp_path / "log.txt"

    return save


@pytest.mark.parametrize(
    "header",
    [
        "# time [ms] x [cm] y [cm] z [cm] speed [m / s]",
        "time (ms) x (cm) y (cm) z (cm) v",
        "time in ms   pos x [cm]   pos y [cm]   pos z   top speed",
    ],
)
def test_spaces_within_headings(saved, header):
    path = saved(f"{header}\n500 120 340 100 7\n")
    by_position = ReaderOptions(truth_columns={"time": 0, "x": 1, "y": 2})
    for options in [ReaderOptions()] + [by_position] * (header[0] != "#"):
        truth = read_truth(path, options)
        assert truth.time_s.tolist() == [0.5] and truth.xy.tolist() == [[1.2, 3.4]]


def test_a_word_too_many_is_refused_and_an_empty_last_column_is_not(saved):
    with pytest.raises(InputError, match="has 6 words, but the rows have 5 cells"):
        read_truth(saved("# columns: time x y z yaw\n1 2 3 4 5\n"))
    assert read_truth(saved("time x y note\n1 2 3\n")).xy.tolist() == [[2, 3]]


def test_only_the_time_is_asked_for_under_the_nodes_headings(saved):
    path = saved("tick,n2,n0,n1\n0,-62,-60,-61\n")
    with pytest.raises(InputError, match=r"nodes' headings.*--columns time=tick$"):
        read_readings(path, room())
    readings = read_readings(path, room(), ReaderOptions(columns={"time": "tick"}))
    assert (readings.sensor.tolist(), readings.value.tolist()) == ([0, 1, 2], [-60, -61, -62])


def test_unknown_headings_are_not_called_absent(saved):
    with pytest.raises(InputError, match="has the headings tick, p, q, r.*n0=p,n1=q,n2=r"):
        read_readings(saved("tick,p,q,r\n0,-62,-60,-61\n"), room())


@pytest.mark.parametrize("heading", ["gateway", "tag", "heard by"])
def test_the_column_of_node_names_under_any_heading(saved, heading):
    readings = read_readings(saved(f"time,id,{heading},rssi\n0,7,n2,-60\n1,7,n0,-61\n"), room())
    assert readings.sensor.tolist() == [2, 0]


def test_a_wide_file_may_have_a_column_of_node_names(saved):
    readings = read_readings(saved("time,n0,n1,nearest,rssi\n0,-70,-60,n1,-60\n"), room())
    assert readings.value.tolist() == [-70, -60]


@pytest.mark.parametrize("filler", [-100, -85, 0, 127])
def test_a_filler(saved, capsys, filler):
    random = np.random.default_rng(0)
    values = random.normal(-65, 6, 500).round().clip(-84, -40)
    rows = [f"{i / 10},n0,{value:.0f}\n" for i, value in enumerate(values)]
    read_readings(saved("time,node,value\n" + "".join(rows)), room())
    assert not capsys.readouterr().err
    path = saved("time,node,value\n" + "".join(rows + [f"{i},n1,{filler}\n" for i in range(40)]))
    assert len(read_readings(path, room()).value) == 540
    assert f"--missing {filler}." in capsys.readouterr().err
    assert len(read_readings(path, room(), ReaderOptions(missing=[filler])).value) == 500
    assert not capsys.readouterr().err


def test_a_value_that_a_sensor_rests_at_is_no_filler(saved, capsys):
    rows = [f"{i},n0,{max(-60 - i, -80)}\n" for i in range(60)]
    read_readings(saved("time,node,value\n" + "".join(rows)), room())
    assert not capsys.readouterr().err


def test_a_track_is_read_as_it_was_written(tmp_path, capsys):
    track = Track(
        np.array([0.2, 0.4]), np.array([[1.5, 2], [3, -4]]), np.array([[1, 0.5, 2], [3, 0, 4]]),
        {"heard": np.array([4, 3])}, state=np.array(["tracking", "away"]),
        level_db=np.array([0.5, -9]), zone=np.array(["=a, b", ""]),
    )  # fmt: skip
    write_track(tmp_path / "track.csv", track)
    np.testing.assert_equal(vars(read_track(tmp_path / "track.csv")), vars(track))
    (tmp_path / "track.csv").write_text("time;x;y;sxx;sxy;syy;In step\n0;1;2;3;n/a;5;1\n")
    assert list(read_track(tmp_path / "track.csv").extra) == ["in_step"]
    assert "line 2 has 'n/a' as its sxy" in capsys.readouterr().err
    (tmp_path / "track.csv").write_text("time,x,y,sxx\n0,1,2,3\n")
    with pytest.raises(InputError, match="no column 'sxy', 'syy'"):
        read_track(tmp_path / "track.csv")
