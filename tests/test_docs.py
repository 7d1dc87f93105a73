"""Runs what the manual shows. Its live commands are run by tests/host/boards/test_manual.py."""

import math
import re
import shutil
import subprocess
import sys
import tomllib
from itertools import permutations

import pytest

from manual import PAGES, blocks, commands, is_live, page_id
from moteflow.api import load_site, simulated_recording
from moteflow.paths import EXAMPLES
from moteflow.plugins import ALGORITHMS, KINDS
from moteflow.site import model, site_from_tables
from moteflow.site.schema import keys_of
from support import ROOT, moteflow

QUICKER = {
    "study": ["--runs", "1", "--steps", "6"],
    "bench": ["--no-peers", "--case", "flow"],
    "compare": ["--steps", "6"],
}
ROUND_A_FRAGMENT = {"area": {"x": [0, 6], "y": [0, 4]}}
A_NODE = {"name": "another", "class": "A", "position": [1, 1]}


def prepare(folder):
    """The files that the manual takes its reader to have."""
    for name in ("site.toml", "hall.toml"):
        shutil.copy(EXAMPLES / "rssi.toml", folder / name)
    site = load_site(folder / "site.toml")
    recording, truth = simulated_recording(site, 12, seed=0)
    heard = [f"{site.sensors[i].label},{v:.0f}" for i, v in zip(recording.sensor, recording.value)]
    places = [f"{x:.2f},{y:.2f}" for x, y in truth.xy]
    readings = [f"{site.period * step:.1f},{cells}" for step, cells in zip(recording.step, heard)]
    links = [
        f"{a.label},{b.label},{a.power - 30 * math.log10(math.dist(a.position, b.position)):.0f}"
        for a, b in permutations(site.sensors, 2)
    ]
    tables = {
        "readings.csv": ["time,node,value", *readings],
        "WALK.readings.csv": ["time,node,value", *readings],
        "WALK.truth.csv": ["time,x,y", *(f"{t:.1f},{xy}" for t, xy in zip(truth.time_s, places))],
        "links.csv": ["sender,receiver,value", *links],
        "survey.csv": [
            "x,y,node,value",
            *(f"{places[step + 1]},{cells}" for step, cells in zip(recording.step, heard)),
        ],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join([*lines, ""]))


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_a_page(page, tmp_path):
    for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / link).exists(), link
    prepare(tmp_path)
    for language, block in blocks(page):
        if language == "python" and "def test_" in block:
            (tmp_path / "test_page.py").write_text(block)
            subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, check=True, timeout=300)
        elif language == "python":
            subprocess.run([sys.executable, "-c", block], cwd=tmp_path, check=True, timeout=300)
        elif language == "toml":
            tables = ROUND_A_FRAGMENT | tomllib.loads(block)
            site_from_tables(tables | {"node": [*tables["node"], A_NODE]})
        for words in commands(block):
            if not is_live(words):
                done = moteflow(*words, *QUICKER.get(words[0], []), cwd=tmp_path)
                assert done.returncode == 0, f"{words}\n{done.stderr}"


def test_the_site_page_names_every_key():
    text = "".join((ROOT / "docs" / name).read_text() for name in ("site.md", "trackers.md"))
    tables = (model.Area, model.Target, model.TrackerSettings, model.Radio, model.Node)
    keys = {key for table in tables for key in keys_of(table)}
    keys |= {key for part in (*KINDS.values(), *ALGORITHMS.values()) for key in part.keys}
    assert not {key for key in keys if not re.search(rf"[`.]{key}\b", text)}
