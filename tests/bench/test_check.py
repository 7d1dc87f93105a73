"""moteflow check, and the model of costs behind it."""

import json

import numpy as np
import pytest

from moteflow.accuracy import accuracy_map
from moteflow.advice import site_warnings
from moteflow.bench import costs
from moteflow.paths import EXAMPLES
from moteflow.simulation.job import simulated_config
from support import CORNERS, moteflow, moteflow_json, room

MODEL = json.loads(costs.MODEL_FILE.read_text("utf-8"))


def edited(tmp_path, *replacements):
    text = (EXAMPLES / "rssi.toml").read_text("utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "site.toml").write_text(text, "utf-8")
    return tmp_path / "site.toml"


@pytest.mark.parametrize("figure", MODEL["weights"])
def test_the_model_is_near_every_measurement(figure):
    rows = np.array(MODEL["measured"][figure])
    foreseen = [costs.foresee(figure, dict(zip(MODEL["weights"][figure], row))) for row in rows]
    stated = {"heap_bytes": 0.05, "rv32_instructions": 0.45}.get(figure.split()[-1], 0.15)
    assert foreseen == pytest.approx(rows[:, -1], rel=stated)


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_pass(example):
    findings = moteflow_json("check", example)
    assert findings["fits"] and findings["warnings"] == []
    assert 0 < findings["expected_error"]["median_m"] <= findings["expected_error"]["worst_m"]
    assert 0 < findings["air"]["share_of_period"] < 0.2


@pytest.mark.parametrize(
    "particles, board, words",
    [(8000, "", "of heap"), (700, 'board = "esp32s2"', "'door' would not fit on an esp32s2")],
)
def test_a_site_that_does_not_fit_fails_and_still_gets_a_report(tmp_path, particles, board, words):
    more = ("bits = 4", f"particles = {particles}\nbits = 4")
    site = edited(tmp_path, more, ('name = "door"', f'name = "door"\n{board}'))
    done = moteflow("check", site, "--report", tmp_path / "check.html")
    assert done.returncode == 1 and words in done.stdout and "fewer 'particles'" in done.stdout
    assert "would not fit" in (tmp_path / "check.html").read_text("utf-8")


def test_a_step_that_outlasts_the_period_is_a_problem(tmp_path):
    flowing = ('algorithm = "quantized"', 'algorithm = "flow-all"\nparticles = 600')
    done = moteflow("check", edited(tmp_path, flowing, ("period = 0.2", "period = 0.05")))
    assert done.returncode == 1 and "ms for a step of 50 ms" in done.stdout


@pytest.mark.parametrize(
    "replacement, words",
    [
        (("noise = 2.5", "noize = 2.5"), "noise"),
        (("noise = 2.5", "noise = 0.001"), "overflow"),
        (("period = 0.2", "period = 0.02"), "period"),
        (('name = "door"', 'name = "door"\nboard = "esp33"'), "esp33"),
    ],
)
def test_an_error_names_the_file(tmp_path, replacement, words):
    done = moteflow("check", edited(tmp_path, replacement), "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "site.toml" in done.stderr and words in done.stderr and "Traceback" not in done.stderr


def test_the_report_never_replaces_the_site(tmp_path):
    site = edited(tmp_path)
    assert moteflow("check", site, "--report", site).returncode == 2
    assert "radio room" in site.read_text("utf-8") and "<html" not in site.read_text("utf-8")


def nodes_with(*extra, **keys):
    nodes = [{"class": "A", "position": list(p), "sensor": "range"} | keys for p in CORNERS]
    return [node | {"name": f"n{i}"} for i, node in enumerate([*nodes, *extra])]


@pytest.mark.parametrize(
    "site, words",
    [
        (room("range"), None),
        (room("range", places=[(0, 0), (3, 0), (6, 0)]), None),  # along a wall: one side only
        (room("range", places=[(0, 2), (3, 2), (6, 2)]), "one line"),
        (room("range", radio={"range": 4.0}), "not all connected"),
        (room("range", "ABBB", radio={"range": 6.0}), "their parent: 'n2'."),
        (room("rssi"), "no tag"),
        (room(node=nodes_with({"class": "tag"})), "no rssi sensor"),
        (room(node=nodes_with(*[{"class": "tag"}] * 2, sensor="rssi")), "one target"),
        (room(node=nodes_with(reach=1.0)), "beyond every sensor's reach"),
        (room("range", tracker={"backend": "ulab"}), "round"),
    ],
)
def test_warnings(site, words):
    warnings = site_warnings(site, simulated_config(site, 0), accuracy_map(site))
    assert [words in text for text in warnings] == [True] * bool(words)
