"""mypy holds the backends and the trackers to their interfaces."""

import re
import shutil
import subprocess
import sys

import pytest

from mote.backends import sensor_row
from moteflow.node_config.rows import MapAxis, SensorRow
from support import ROOT

BACKENDS = ("firmware/mote/backends/fixed", "firmware/mote/backends/ulab")
# A method of each part. Only the machine is shared, so one loss shows in both backends.
LOST = {
    **dict.fromkeys(("velocity", "turn", "jump", "disc"), "move"),
    **dict.fromkeys(("rssi", "power_law", "lamp", "bearing", "shadow"), "expect"),
    "cloud": "resample",
    "cells": "weigh_cell",
    "flow": "carry",
    "quantizer": "train",
    "quadratic": "whiten",
    "island": "copy_in",
    "obstacles": "weigh",
    "machine": "supports",
    "mixture": "draw_proposed",
}
# A tracker's file, what it loses, and who then cannot take it.
LOST_BY_TRACKERS = [
    ("quantized/tracker.py", "weigh", "CommitRounds"),
    ("parametric/tracker.py", "contribute", "RoutedRounds"),
    ("flow/best_belief.py", "settle", "Consensus"),
    ("flow/all_readings.py", "tell", "Consensus"),
    ("mixture/tracker.py", "conclude", "ChainRounds"),
]


def remove(path, method):
    path.write_text(path.read_text("utf-8").replace(f"def {method}(", "def gone("), "utf-8")


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """Of one run on a copy that has lost all those methods. `make lint` passes the original."""
    copy = tmp_path_factory.mktemp("mutilated")
    for folder in ("firmware", "tools/typings"):
        shutil.copytree(ROOT / folder, copy / folder)
    (copy / ".venv").symlink_to(ROOT / ".venv")
    for backend in BACKENDS:
        for part, method in LOST.items():
            remove(copy / backend / f"{part}.py", method)
    for name, method, _ in LOST_BY_TRACKERS:
        remove(copy / "firmware/mote/trackers" / name, method)
    remove(copy / "firmware/mote/trackers/svm/tracker.py", "close")
    command = [sys.executable, "-m", "mypy", "--config-file", ROOT / "tools/mypy-firmware.ini"]
    return subprocess.run(command, cwd=copy, capture_output=True, text=True).stdout


@pytest.mark.parametrize("backend", BACKENDS, ids=lambda folder: folder.rpartition("/")[2])
def test_a_backend_that_lacks_a_method_fails(errors, backend):
    name = backend.rpartition("/")[2]
    refused = re.findall(rf'{name}/conformance.pyi:\d+: error: Argument "(\w+)"', errors)
    assert set(refused) == set(LOST)


@pytest.mark.parametrize("name, method, exchange", LOST_BY_TRACKERS)
def test_a_tracker_that_lacks_a_method_fails(errors, name, method, exchange):
    assert re.search(rf'{name}:\d+: error: Argument 3 to "{exchange}"', errors)


def test_an_exchange_that_lacks_a_method_fails(errors):
    assert re.search(r"trackers/conformance.pyi:\d+: error: .*Svm", errors)


def test_the_host_writes_each_field_where_the_firmware_reads_it():
    assert [getattr(sensor_row, name.upper()) for name in SensorRow._fields] == list(range(7))
    assert MapAxis._fields[sensor_row.POINTS] == "points"
