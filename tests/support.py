"""Helpers that many tests share."""

import dataclasses
import fcntl
import json
import os
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import numpy as np
import pytest

from moteflow.files import read_readings, read_truth
from moteflow.records import Recording
from moteflow.simulation import run_network
from moteflow.site import load_site, site_from_tables

ROOT = Path(__file__).parents[1]
HALL = ROOT.parent / "shared" / "recordings" / "hall"
WALKS = (
    "straight_01",
    "straight_03",
    "straight_05",
    "rectangular_without_rotation",
    "zigzagging_with_rotation",
)
needs_hall = pytest.mark.skipif(not HALL.is_dir(), reason="the hall recordings are not here")

_RUN = os.environ.get("PYTEST_XDIST_TESTRUNUID") or uuid.uuid4().hex

CORNERS = [(0.2, 0.2), (5.8, 0.2), (5.8, 3.8), (0.2, 3.8)]
SIX_PLACES = [(0, 0), (6, 0), (6, 4), (0, 4), (3, 0), (3, 4)]


def room(kind="rssi", classes="AAAA", places=CORNERS, **tables):
    """A 6 x 4 m site with nodes n0, n1 ...; keyword arguments replace its tables."""
    nodes = [
        {"name": f"n{i}", "class": role, "position": list(place), "sensor": kind}
        for i, (role, place) in enumerate(zip(classes, places))
    ]
    return site_from_tables({"area": {"x": [0, 6], "y": [0, 4]}, "node": nodes} | tables)


def moteflow(*arguments, **options):
    """Run the real command line."""
    command = [sys.executable, "-m", "moteflow", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def moteflow_json(*arguments, **options):
    done = moteflow(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def hall_site():
    """The hall as `calibrate` leaves it. Calibrating is slow, so the workers of a run share it."""
    path = Path(tempfile.gettempdir()) / f"moteflow-hall-{_RUN}.toml"
    with open(path.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            moteflow_json("calibrate", HALL / "site.toml", HALL / "survey.csv", "--out", path)
    return load_site(path)


def hall_walk(site, walk):
    readings = read_readings(HALL / f"{walk}.readings.csv", site)
    return Recording.from_readings(readings, site.period), read_truth(HALL / f"{walk}.truth.csv")


def rmse_m(*errors_m):
    return float(np.sqrt(np.nanmean(np.concatenate(errors_m) ** 2)))


def motes_run(site, recording, truth, **options):
    """The motes' own rows. `track` widens each node's ellipse by the readings that reached it."""
    return dataclasses.replace(run_network(site, recording, **options), truth=truth)


def same_rows(one, other, from_s=-np.inf):
    """Whether two tracks are equal from a time on."""
    rows = [np.c_[t.time_s, t.xy, t.covariance][t.time_s >= from_s] for t in (one, other)]
    return len(rows[0]) > 0 and np.array_equal(*rows)
