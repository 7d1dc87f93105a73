"""Helpers that many tests share."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from moteflow.site import site_from_tables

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

CORNERS = [(0.2, 0.2), (5.8, 0.2), (5.8, 3.8), (0.2, 3.8)]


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
