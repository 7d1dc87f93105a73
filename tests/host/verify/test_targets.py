"""A room with several targets, from the gateway's lines to the proof of its recording."""

import csv
import itertools
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from tests.targets import NAMES, write_site

from moteflow import api
from moteflow.cli import main
from moteflow.gateway.monitor import simulated

ZONE = '[[zone]]\nname = "all"\ncorners = [[0, 0], [6, 4]]\n'


def record(folder, algorithm, steps, *options):
    site = write_site(folder, more=ZONE)
    site.write_text(site.read_text().replace('= "quantized"', f'= "{algorithm}"'))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulated, "time", SimpleNamespace(monotonic=itertools.count().__next__))
        options = ("--json", "--simulate", "--record", folder / "walk", "--steps", steps, *options)
        assert main(["monitor", str(site), *map(str, options)]) == 0
    return site, folder / "walk"


def test_events_and_files_say_whose_they_are_and_a_changed_name_is_found(tmp_path, capsys):
    site, walk = record(tmp_path, "quantized", 45, "--leave", "ben:0-99")
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    truths = api.simulated_targets(api.load_site(site), 20, 0)[1]
    for name in NAMES:
        own = [e for e in events if e["type"] == "estimate" and e["target"] == name]
        assert np.diff([e["time"] for e in own]) == pytest.approx([0.999] * 14, abs=1e-4)
        assert own[-1]["state"] == ("away" if name == "ben" else "tracking")
        if name != "ben":
            assert np.hypot(*(truths[name].xy[15] - (own[-1]["x"], own[-1]["y"]))) < 1.5
    assert {e["target"] for e in events if e["type"] == "zone" and e["zone"]} == {"anna", "cleo"}
    tags = {row["tag"] for row in csv.DictReader((walk / "readings.csv").open())}
    assert tags == {f"{name}-tag" for name in NAMES}

    result = api.verify(site, walk)
    assert result and result.steps_checked == result.steps_equal == 45 - 3, str(result)
    changed = shutil.copytree(walk, tmp_path / "changed")
    track = (changed / "track.csv").read_text()
    (changed / "track.csv").write_text(track.replace(",cleo\n", ",anna\n", 1))
    assert "target is anna, not cleo" in str(api.verify(site, changed))


@pytest.mark.parametrize("algorithm", ["quantized", "flow", "flow-all"])
def test_every_step_is_equal_through_loss_and_a_reboot(tmp_path, algorithm):
    site, walk = record(tmp_path, algorithm, 48, "--loss", 0.2, "--fault", "reboot:shelf:5")
    result = api.verify(site, walk)
    assert result and result.steps_checked == result.steps_equal >= 40, str(result)


def test_a_tracker_without_a_journal_is_held_to_the_reference_target_by_target(tmp_path):
    site, walk = record(tmp_path, "parametric", 45)
    checks = api.verify(site, walk, runtimes=["micropython", "cpython"]).checks
    assert {c.figures["target"] for c in checks if c.name == "reference" and c.passed} == {
        *NAMES
    }, checks
    assert [c.passed for c in checks if c.name == "runtimes"] == [True]
    saved = tmp_path / "saved.csv"
    assert main(["replay", str(site), str(walk / "readings.csv"), "--out", str(saved)]) == 0
    assert api.verify(site, walk / "readings.csv", against=saved, runtimes=["micropython"])
