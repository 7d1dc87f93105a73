import csv
from contextlib import closing

import numpy as np
import pytest

from moteflow import files
from moteflow.errors import InputError
from moteflow.gateway.monitor.record import Recorder
from moteflow.records import Recording, Track
from support import room

NAMES = ["=1+1", "'=1+1", "@x", '-a,"b"', "#3", "plain"]
TRACK = Track(
    np.array([1581249602.4087]),
    np.array([[1.25, -1e-9]]),
    np.array([[2.5e-9, -0.0, 100.0]]),
    {"heard": np.array([3])},
)


def test_recorded_readings_come_back_in_their_steps_and_names_stay_text(tmp_path):
    nodes = [{"name": n, "class": "A", "position": [1, 1], "sensor": "rssi"} for n in NAMES]
    site, path = room(node=nodes), tmp_path / "readings.csv"
    table = np.random.default_rng(0).normal(-70, 5, (300, len(NAMES)))
    table[5:9] = np.nan
    with closing(Recorder(tmp_path)) as recorder:
        for (step, sensor), value in np.ndenumerate(table):
            row = {"time": round(0.2 * step, 3), "node": NAMES[sensor], "value": float(value)}
            if not np.isnan(value):
                recorder.take({"type": "reading"} | row)
    back = Recording.from_readings(files.read_readings(path, site), 0.2)
    np.testing.assert_array_equal(back.step_means(site), table)
    rows = csv.DictReader(path.read_text().splitlines())
    assert {row["node"][0] for row in rows} == set("'#p")


def test_track_file(tmp_path):
    files.write_track(tmp_path / "track.csv", TRACK)
    assert (tmp_path / "track.csv").read_bytes() == (
        b"time,x,y,sxx,sxy,syy,heard\n1581249602.4087,1.25,0,2.5e-09,0,100,3\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        "time,node,value\n0,a,-60\n",
        "x;y;sensor;RSSI\n1,5;2;a;-60\n",
        "time,a,b\n0,,-60\n",
        "a 1 -60",
    ],
)
def test_a_recording_is_protected(text, tmp_path):
    (tmp_path / "old.csv").write_text(text)
    with pytest.raises(InputError, match="old.csv holds"):
        files.refuse_to_replace_data(tmp_path / "old.csv")


def test_a_track_or_a_site_may_be_replaced(tmp_path):
    files.write_track(tmp_path / "track.csv", TRACK)
    (tmp_path / "site.toml").write_text("# 6 by 4\nperiod = 0.2\nmap = [\n  [1, 2, 3, 4],\n]\n")
    for name in ("track.csv", "site.toml", "new.csv"):
        assert files.refuse_to_replace_data(tmp_path / name) is None
