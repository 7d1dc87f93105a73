"""moteflow check."""

import re
from dataclasses import replace

import pytest

from moteflow.check.accuracy import accuracy_map
from moteflow.check.advice import _about_levels, site_warnings
from moteflow.check.budget import budget_of
from moteflow.check.power import estimate_power
from moteflow.paths import EXAMPLES
from moteflow.simulation.job import simulated_config
from moteflow.simulation.network import run_network
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import load_site, with_tracker
from support import CORNERS, moteflow, moteflow_json, room


def edited(tmp_path, *replacements):
    text = (EXAMPLES / "rssi.toml").read_text("utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "site.toml").write_text(text, "utf-8")
    return tmp_path / "site.toml"


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_pass(example):
    findings = moteflow_json("check", example)
    undriven = example.stem in ("range", "bearing", "sound")
    named = [f"no driver for the {example.stem} sensor" in text for text in findings["warnings"]]
    assert findings["fits"] and named == [True] * undriven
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
    flowing = ('algorithm = "quantized"', 'algorithm = "flow-all"\nparticles = 1200')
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


def test_a_channel_that_boards_lack_is_a_problem_but_can_be_simulated(tmp_path):
    site = edited(tmp_path, ("channel = 1", "channel = 12"))
    done = moteflow("check", site)
    assert done.returncode == 1 and "never starts on channel 12" in done.stdout
    assert moteflow_json("simulate", site, "--steps", 20)["median_m"] < 1
    assert moteflow_json("check", edited(tmp_path, ("channel = 1", "channel = 11")))["fits"]


def test_a_period_too_short_for_the_chips_is_named_with_one_that_will_do(tmp_path):
    heavy = ('algorithm = "quantized"', 'algorithm = "mixture"')
    site = edited(tmp_path, heavy)
    slow, quick = (moteflow_json("check", site, "--cycles", cycles) for cycles in (6, 1))
    assert slow["nodes"][0]["step_ms"] == pytest.approx(6 * quick["nodes"][0]["step_ms"], abs=0.4)
    assert 1 <= slow["air"]["timeline_cycles"] < 6 and not quick["warnings"]
    period = re.search(r"cannot fit its period.*'period' to (\d+\.?\d+)", slow["warnings"][-1])[1]
    site = edited(tmp_path, heavy, ("period = 0.2", f"period = {period}"))
    assert "cannot fit" not in str(moteflow_json("check", site, "--cycles", 6)["warnings"])
    site = edited(tmp_path, heavy, ("period = 0.2", f"period = {0.7 * float(period):.2f}"))
    assert moteflow_json("check", site, "--cycles", 6)["warnings"]  # so it is not far too long


@pytest.mark.parametrize(
    "boards, room_cycles, cycles, verdict",
    [
        ((None, None), 0.5, 2, "problems"),
        ((None, None), 1, 2, "warnings"),
        (("esp32", "esp32s3"), 2, 3, None),
        (("esp32", "esp32c3"), 2, 3, "warnings"),
        (("esp32", None), 2, 3, "warnings"),
    ],
)
def test_the_timeline_is_judged_at_the_slowest_a_nodes_clock(boards, room_cycles, cycles, verdict):
    site = room("range", "AABB")
    nodes = [replace(n, board=b) for n, b in zip(site.nodes, (*boards, "esp32", "esp32"))]
    site = replace(site, nodes=tuple(nodes))
    network = simulated_config(site, 0)
    network = replace(network, timeline=replace(network.timeline, cycles=room_cycles))
    budget = budget_of(site, network, cycles)
    named = [key for key in ("problems", "warnings") if "cannot fit" in str(getattr(budget, key))]
    assert named == [verdict] * bool(verdict)
    assert budget.nodes[0]["clock_mhz"] == (240 if boards[0] else 160)
    assert budget.nodes[-1]["clock_mhz"] == 160


@pytest.mark.parametrize(
    "example, period, tracker",
    [
        ("rssi", 0.2, {}),
        ("rssi", 1.0, {"algorithm": "mixture"}),
        ("rssi", 1.0, {"awake": 2}),
        ("lamp", 0.2, {}),
        ("lamp", 1.0, {"algorithm": "flow"}),
    ],
)
def test_the_radios_share_is_near_the_simulators(example, period, tracker):
    site = with_tracker(replace(load_site(EXAMPLES / f"{example}.toml"), period=period), **tracker)
    run = run_network(site, simulated_recording(site, 30, 0)[0], tag=True)
    estimate = estimate_power(site, simulated_config(site, 0), 1000)
    assert estimate["radio_on"] == pytest.approx(run.radio_on, rel=0.2)


def test_the_tags_hours_are_called_an_estimate(tmp_path):
    arguments = ("check", edited(tmp_path), "--battery", 250, "--report", tmp_path / "check.html")
    power = moteflow_json(*arguments)["estimated_power"]
    assert (power["current_ma"]["tag"], power["tag_hours"]) == (100, 2.5)  # no gap for a restart
    assert "estimated: 2.5 hours on a battery of 250 mAh" in moteflow(*arguments).stdout
    assert "Power, estimated" in (tmp_path / "check.html").read_text("utf-8")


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
        (room("range", places=[(0, 0), (6, 0), (0, 4), (9, 6)]), None),
        (room("range", places=[(0, 0), (6, 0), (0, 4), (20, 20)]), "'n3'. Check each 'position'"),
        (room("range", places=[(0, 0), (6, 0), (0, 4), (6, 4, 250)]), "centimetres"),
        (room(node=nodes_with({"class": "tag"})), "no rssi sensor"),
        (room(node=nodes_with(*[{"class": "tag"}] * 2, sensor="rssi")), "one target"),
        (room(node=nodes_with(reach=1.0)), "beyond every sensor's reach"),
        (room("range", tracker={"backend": "ulab"}), "round"),
    ],
)
def test_warnings(site, words):
    warnings = site_warnings(site, simulated_config(site, 0), accuracy_map(site))
    assert [words in text for text in warnings] == [True] * bool(words)


def test_a_level_that_cannot_be_followed_is_warned_of():
    def warned(**tracker):
        site = room("lamp", "AAA", CORNERS[:3], tracker=tracker)
        return any("common level" in text for text in _about_levels(site))

    assert warned() and not warned(level=False)
    assert not list(_about_levels(room("lamp")))
