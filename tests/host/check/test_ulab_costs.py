"""What the ulab backend costs, in check, compare, the timeline and the simulator's clock."""

import re
from dataclasses import replace

import pytest

from moteflow.api import simulated_recording, summarize
from moteflow.bench import measure
from moteflow.bench.comparison import compare_one
from moteflow.check.budget import budget_of
from moteflow.paths import EXAMPLES
from moteflow.simulation import run_network
from moteflow.simulation.job import simulated_config
from moteflow.site import load_site, with_tracker


def example(board, **tracker):
    site = with_tracker(load_site(EXAMPLES / "rssi.toml"), **{"backend": "ulab"} | tracker)
    return replace(site, nodes=tuple(replace(node, board=board) for node in site.nodes))


def judged(site):
    return budget_of(site, simulated_config(site, 0), 2)


@pytest.mark.parametrize("algorithm", ["quantized", "flow-all"])
def test_check_foresees_what_is_counted(algorithm):
    site = example("esp32", algorithm=algorithm)  # which the model was not fitted to
    counted = measure.ulab_costs(site, simulated_recording(site, measure.SETTLING_STEPS + 2, 0)[0])
    for board in ("esp32", "esp32c3"):
        row = judged(example(board, algorithm=algorithm)).nodes[0]
        assert row["garbage_bytes"] == pytest.approx(counted["garbage_bytes"], rel=0.25)
        for key in ("step_instructions", "step_ms"):
            assert row[key] == pytest.approx(counted["boards"][board][key], rel=0.25)


def test_collections_take_their_time_and_psram_saves_it():
    site = example("esp32")
    site = replace(site, nodes=tuple(replace(node, mac="02:00:00:00:00:01") for node in site.nodes))
    network = simulated_config(site, 0)
    small, large = (
        budget_of(site, network, 2, found).nodes[0]
        for found in ({}, {"02:00:00:00:00:01": (100_000, 4_000_000)})
    )
    assert small["collections"] > 0.5 and large["collections"] == 0
    assert large["step_ms"] == pytest.approx(2 * large["step_instructions"] / 240_000, rel=0.01)
    assert small["step_ms"] > 1.1 * large["step_ms"]


def test_each_remedy_for_a_chip_without_an_fpu_works():
    slow = example("esp32c3")
    budget = judged(slow)
    text = budget.warnings[-1]
    period_s = float(re.search(r"'period' to (\d+\.?\d+)", text)[1])
    particles = int(re.search(r"\((\d+) would do\)", text)[1])
    boards = re.search(r"keeps up: (.*?), or", text)[1].split(", ")
    assert boards == ["esp32", "esp32s3"] and 'backend = "fixed"' in text
    remedied = [replace(slow, period=period_s), with_tracker(slow, particles=particles)]
    for site in [*remedied, example("esp32"), example("esp32c3", backend="fixed")]:
        budget = judged(site)
        assert budget.problems == budget.warnings == []
    assert judged(with_tracker(slow, particles=particles + 48)).warnings


def test_nodes_that_name_no_board_are_told_which_is_assumed():
    budget = judged(example(None))
    assert budget.nodes[0]["step_ms"] == judged(example("esp32")).nodes[0]["step_ms"]
    assert ["taken to be on an esp32" in text for text in budget.warnings] == [True]


@pytest.mark.parametrize("board, late", [("esp32", False), ("esp32c3", True)])
def test_a_simulation_is_late_where_the_chip_would_be(board, late):
    site = example(board)
    run = run_network(site, simulated_recording(site, 12, 0)[0], runtime="cpython")
    summary = summarize(run)
    assert (summary["late_steps"] > 3, bool(summary["warnings"])) == (late, late)


def test_a_node_too_large_for_the_usual_board_is_simulated_on_it_only_if_the_site_says_so():
    def late_steps(board):
        site = example(board, particles=900)
        run = run_network(site, simulated_recording(site, 8, 0)[0], runtime="cpython")
        return summarize(run)["late_steps"]

    assert late_steps(None) == 0 < late_steps("esp32")


def test_compare_runs_the_sites_own_backend_on_its_board():
    site = example("esp32c3", particles=32)
    row = compare_one(site, "quantized", [simulated_recording(site, 4, 0)], 0)
    assert (row["backend"], row["board"]) == ("ulab", "esp32c3")
    assert row["step_instructions"] == row["instructions_without_fpu"]
    assert row["step_instructions"] > 1.5 * row["instructions_with_fpu"]
    assert row["step_ms"] > 2 * row["step_instructions"] / 160_000 and row["garbage_bytes"] > 10_000
