"""Recordings that the releases made, whatever has changed since."""

import dataclasses
import re
import shutil
import zlib

import pytest

from harms import each_harm, edit_cells, edit_lines
from moteflow.api import load_site, verify
from moteflow.gateway import stream
from moteflow.verify import playback, recorded
from support import ROOT

RELEASED = ROOT / "tests/released"
SITE = RELEASED / "recorded-quantized/recorded.toml"


def verdicts(result):
    return {check.name: check.passed for check in result.checks}


@pytest.fixture
def walk(tmp_path):
    return shutil.copytree(SITE.parent, tmp_path / "walk")


@pytest.fixture
def all_changed(monkeypatch):
    """This release has another config tag, other arithmetic and another judge."""

    def site_network(site):
        network = stream.site_network(site)
        changes = {"config_tag": 1, "particles": 100}
        return dataclasses.replace(network, configs=[own | changes for own in network.configs])

    class Recorder(playback.Recorder):
        def take(self, event):
            super().take(event | {"state": "away", "sxx": 9.0})

    monkeypatch.setattr(recorded, "site_network", site_network)
    monkeypatch.setattr(playback, "Recorder", Recorder)


@pytest.mark.parametrize("algorithm", ["quantized", "flow", "flow-all"])
def test_they_still_verify(algorithm):
    folder = RELEASED / f"recorded-{algorithm}"
    result = verify(folder / "recorded.toml", folder)
    assert result and result.steps_checked >= result.steps - 2, str(result)


def test_what_has_changed_is_said(walk, all_changed):
    result = verify(SITE, walk)
    assert result and verdicts(result) == {"rows": True, "steps": None, "reference": True}
    assert re.search("but for sxx.* state.*not checked", result.checks[0].text)
    assert "arithmetic has changed since moteflow 0.1.0" in result.checks[1].text


@pytest.mark.parametrize(
    "name, column, value",
    [("track.csv", 1, "3.0"), ("track.csv", 3, "0.001"), ("readings.csv", 2, "-30")],
)
def test_a_changed_cell(walk, all_changed, name, column, value):
    edit_cells(
        walk / name, lambda i, row: row[:column] + [value] + row[column + 1 :] if i == 9 else row
    )
    result = verify(SITE, walk)
    assert not result and result.checks[0].text.startswith(f"line 10 of {name}")


def test_a_log_and_a_track_that_were_moved_together(walk, all_changed):
    shift = stream.site_network(load_site(SITE)).scale.length(1.5)

    def moved(line):
        if not line.startswith("$MF1 E"):
            return line
        words = line[1:].partition("*")[0].split()
        text = " ".join([*words[:4], str(int(words[4]) + shift), *words[5:]])
        return f"${text}*{zlib.crc32(text.encode()):08x}\n"

    edit_lines(walk / "gateway.log", lambda lines: map(moved, lines))
    edit_cells(
        walk / "track.csv", lambda i, r: [r[0], f"{float(r[1]) + 1.5:.4f}", *r[2:]] if i else r
    )
    assert verdicts(verify(SITE, walk)) == {"rows": True, "steps": None, "reference": False}


@pytest.mark.parametrize("old, new", [("[5.8, 0.2,", "[5.7, 0.2,"), ('"left"', '"west"')])
def test_another_site_file(walk, all_changed, tmp_path, old, new):
    site = tmp_path / "site.toml"
    site.write_text(SITE.read_text().replace('"desk"', '"desk"\nmac = "02:00:00:00:00:01"'))
    assert verify(site, walk)
    site.write_text(SITE.read_text().replace(old, new))
    result = verify(site, walk)
    assert verdicts(result) == {"site": False} and "differs from" in str(result)


@pytest.mark.parametrize("name, site", [("recorded-quantized", SITE), ("walk", "site.toml")])
def test_every_file_and_column_is_needed(name, site, tmp_path):
    for walk, harmed in each_harm(RELEASED / name, tmp_path):
        result = verify(RELEASED / site, walk)
        assert not result and harmed in result.checks[0].text, walk


def test_a_folder_without_a_log_is_held_to_the_reference(tmp_path):
    site, walk = RELEASED / "site.toml", shutil.copytree(RELEASED / "walk", tmp_path / "walk")
    result = verify(site, walk, runtimes=["micropython"])
    assert result and "earlier moteflow" in result.checks[0].text, str(result)
    edit_cells(walk / "track.csv", lambda i, r: [r[0], str(float(r[1]) - 1), *r[2:]] if i else r)
    assert verdicts(verify(site, walk)) == {"steps": None, "reference": False}
