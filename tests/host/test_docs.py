"""Runs what the manual shows. Commands that need a board, or run until they are stopped, are
only parsed here: tests/boards and tests/monitor run them against simulated boards."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from moteflow.api import load_site, simulated_recording
from moteflow.cli import build_parser
from moteflow.files import write_readings, write_truth
from moteflow.paths import EXAMPLES
from moteflow.site import model, site_from_tables
from moteflow.site.schema import rules_of
from support import ROOT, moteflow

PAGES = [ROOT / "README.md", ROOT / "boards/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
QUICKER = {"study": ["--runs", "1", "--steps", "6"], "bench": ["--no-peers", "--case", "flow"]}
ROUND_A_FRAGMENT = {"area": {"x": [0, 6], "y": [0, 4]}}
A_NODE = {"name": "another", "class": "A", "position": [1, 1]}


def only_parsed(words):
    if words[0] in ("deploy", "selftest"):
        return "--out" not in words and "--runtime" not in words
    return words[0] in ("flash", "survey", "monitor", "compare")


def prepare(folder):
    """The files that the manual takes its reader to have."""
    for name in ("site.toml", "hall.toml"):
        shutil.copy(EXAMPLES / "rssi.toml", folder / name)
    site = load_site(folder / "site.toml")
    recording, truth = simulated_recording(site, 12, seed=0)
    for name in ("readings.csv", "WALK.readings.csv"):
        write_readings(folder / name, site, recording)
    write_truth(folder / "WALK.truth.csv", truth)
    places = np.round(truth.xy[1:][recording.step], 2)
    rows = [
        f"{x},{y},{site.sensors[sensor].label},{value:.0f}"
        for (x, y), sensor, value in zip(places, recording.sensor, recording.value)
    ]
    (folder / "survey.csv").write_text("\n".join(["x,y,node,value", *rows, ""]))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page(page, tmp_path):
    text = page.read_text()
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link
    prepare(tmp_path)
    for language, block in BLOCK.findall(text):
        if language == "python":
            subprocess.run([sys.executable, "-c", block], cwd=tmp_path, check=True, timeout=300)
        elif language == "toml":
            tables = ROUND_A_FRAGMENT | tomllib.loads(block)
            site_from_tables(tables | {"node": [*tables["node"], A_NODE]})
        for line in re.findall(r"^(?:\.venv/bin/)?moteflow (.*)", block.replace("\\\n", ""), re.M):
            words = shlex.split(line, comments=True)
            build_parser(words[0]).parse_args(words)
            if not only_parsed(words):
                done = moteflow(*words, *QUICKER.get(words[0], []), cwd=tmp_path)
                assert done.returncode == 0, f"{line}\n{done.stderr}"


def test_the_site_page_names_every_key():
    text = "".join(
        page.read_text() for page in [ROOT / "docs/site.md", *ROOT.glob("docs/trackers/*")]
    )
    tables = (model.Area, model.Target, model.Tracker, model.Radio, model.Sensor, model.Node)
    keys = {key for table in tables for key in rules_of(table)}
    assert not {key for key in keys if not re.search(rf"[`.]{key}\b", text)}
