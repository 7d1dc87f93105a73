"""The budget of memory."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest

from moteflow.bench.cases import CASES
from moteflow.bench.measure import STEPS
from moteflow.boards import footprint
from moteflow.check.budget import budget_of
from moteflow.paths import EXAMPLES
from moteflow.simulation.job import simulated_config
from moteflow.site import load_site
from moteflow.site.profiles import load_profile
from support import room

MODEL = json.loads(footprint.MODEL_FILE.read_text("utf-8"))


@pytest.mark.parametrize("figure", MODEL["weights"])
def test_the_model_is_near_every_measurement(figure):
    rows = np.array(MODEL["measured"][figure])
    foreseen = [footprint.foresee(figure, dict(zip(MODEL["weights"][figure], row))) for row in rows]
    stated = {"heap_bytes": 0.01, "native_bytes": 0.05}.get(figure, 0.15)
    assert foreseen == pytest.approx(rows[:, -1], rel=stated)


@pytest.mark.parametrize(
    "heap_bytes, boards",
    [
        (108_000, ["esp32", "esp32c3", "esp32c6", "esp32s3"]),
        (113_000, ["esp32c3", "esp32s3"]),  # a C6 holds the 16 kB of machine code there too
        (129_000, []),  # 128 KiB, less the collector's tables
    ],
)
def test_the_heap_may_double_once(monkeypatch, heap_bytes, boards):
    monkeypatch.setattr(
        footprint, "footprint_of", lambda _: footprint.Footprint(heap_bytes, 16_000)
    )
    site = room()
    budget = budget_of(site, simulated_config(site, 0), 2)
    assert budget.nodes[0]["boards_that_fit"] == boards and bool(budget.problems) != bool(boards)


@pytest.mark.parametrize(
    "heap_bytes, fits, line_numbers",
    [(112_000, True, True), (114_000, True, False), (114_001, False, False)],
)
def test_a_node_may_fit_without_line_numbers(monkeypatch, heap_bytes, fits, line_numbers):
    needs = footprint.Footprint(heap_bytes, 16_000, line_number_bytes=2000)
    monkeypatch.setattr(footprint, "footprint_of", lambda _: needs)
    site = room()
    site = replace(site, nodes=tuple(replace(node, board="esp32c6") for node in site.nodes))
    row = budget_of(site, simulated_config(site, 0), 2).nodes[0]
    assert (row["fits"], row["line_numbers"]) == (fits, line_numbers)


@functools.cache
def rows_of(name):
    site = CASES[name].scene(STEPS)[0] if name in CASES else load_site(EXAMPLES / f"{name}.toml")
    return budget_of(site, simulated_config(site, 0), 2).nodes


@pytest.mark.parametrize("board", ["esp32", "esp32c3", "esp32c6", "esp32s3"])
@pytest.mark.parametrize("name", [*CASES, *(path.stem for path in sorted(EXAMPLES.glob("*.toml")))])
def test_the_examples_and_the_benchmark_fit_their_boards(name, board):
    for row in rows_of(name):
        assert board in row["boards_that_fit"]
        assert row["class"] == "A" or "esp32s2" in row["boards_that_fit"]


def test_a_heap_that_is_nearly_full_gets_a_warning(monkeypatch):
    needs = footprint.Footprint(load_profile("esp32c3").usable_heap_bytes - 3000, 16_000)
    monkeypatch.setattr(footprint, "footprint_of", lambda _: needs)
    site = room()
    assert "3 kB of heap to spare" in budget_of(site, simulated_config(site, 0), 2).warnings[0]
