"""The budget of memory."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest

from moteflow.bench.cases import CASES
from moteflow.bench.measure import STEPS
from moteflow.boards import footprint, ram
from moteflow.check.budget import budget_of
from moteflow.paths import EXAMPLES
from moteflow.simulation.job import simulated_config
from moteflow.site import load_site, with_tracker
from moteflow.site.profiles import load_profile
from support import room

MAC = "02:00:00:00:00:01"
MODEL = json.loads(footprint.MODEL_FILE.read_text("utf-8"))


@pytest.mark.parametrize("figure", MODEL["weights"])
def test_the_model_is_near_every_measurement(figure):
    rows = np.array(MODEL["measured"][figure])
    foreseen = [footprint.foresee(figure, dict(zip(MODEL["weights"][figure], row))) for row in rows]
    stated = {"heap_bytes": 0.01, "native_bytes": 0.05}.get(figure, 0.15)
    assert foreseen == pytest.approx(rows[:, -1], rel=stated)


def row_of(monkeypatch, board, heap_bytes, found=None, **more):
    """The budget of a node that holds that much."""
    held = footprint.Footprint(heap_bytes, **{"native_bytes": 24_000} | more)
    for module in (footprint, ram):
        monkeypatch.setattr(module, "footprint_of", lambda _: held)
    site = room()
    site = replace(site, nodes=tuple(replace(n, board=board, mac=MAC) for n in site.nodes))
    budget = budget_of(site, simulated_config(site, 0), 2, found and {MAC: found})
    return budget.nodes[0] | {"said": " ".join(budget.problems + budget.warnings)}


@pytest.mark.parametrize(
    "board, native_bytes, area_bytes",
    [
        ("esp32c3", 24_000, 19 * 4096),  # 115,600 free, less the code and 13,000, rounded down
        ("esp32c3", 28_000, 18 * 4096),
        ("esp32", 24_000, 17 * 4096),  # 99,800 free, and 10,400 for instructions alone
        ("esp32", 8000, 21 * 4096),
        ("esp32c3", 40_000, 0),  # a doubling would take the reserve
    ],
)
def test_heap_native_code_and_wifi_share_one_ram(board, native_bytes, area_bytes):
    profile = load_profile(board)
    pool_bytes = (profile.first_heap_bytes + area_bytes) * 125 // 128
    assert ram.heap_bytes(profile, native_bytes) == pool_bytes


@pytest.mark.parametrize(
    "heap_bytes, fits, line_numbers, tracks, words",
    [
        (120_000, True, True, True, None),
        (126_000, True, True, False, None),
        (130_000, True, True, False, "1 kB of heap to spare"),
        (132_500, True, False, False, "1 kB of heap to spare"),
        (
            134_000,
            False,
            False,
            False,
            "fits: esp32c6 (at a guess), esp32s3 (at a guess), any with",
        ),
    ],
)
def test_a_c3_as_its_140_kb_fill_up(monkeypatch, heap_bytes, fits, line_numbers, tracks, words):
    row = row_of(monkeypatch, "esp32c3", heap_bytes, line_number_bytes=2000)
    assert (row["fits"], row["line_numbers"]) == (fits, line_numbers)
    assert row["tracks_while_updated"] == tracks and row["memory_measured"]
    assert words in row["said"] if words else not row["said"]


def test_a_config_counts_while_the_node_is_built(monkeypatch):
    assert not row_of(monkeypatch, "esp32c3", 120_000, config_bytes=20_000)["fits"]


@pytest.mark.parametrize(
    "found, fits",
    [(None, False), ((100_000, 0), False), ((330_000, 0), True), ((90_000, 2**21), True)],
)
def test_a_board_is_judged_by_what_it_has_reported(monkeypatch, found, fits):
    row = row_of(monkeypatch, "esp32s3", 300_000, found)
    assert row["fits"] == row["memory_measured"] == fits


def test_what_is_only_guessed_or_reported_is_warned_of(monkeypatch):
    assert "is a guess: esp32c6, esp32s3" in row_of(monkeypatch, None, 140_000)["said"]
    small = {"heap_bytes": 37_000, "native_bytes": 2000}
    assert "without PSRAM" in row_of(monkeypatch, "esp32s2", **small)["said"]
    assert not row_of(monkeypatch, "esp32s2", found=(50_000, 2**21), **small)["said"]


def test_the_particles_that_are_advised_fit_and_a_few_more_do_not():
    site, c3 = with_tracker(room(), particles=8192), load_profile("esp32c3")
    config = simulated_config(site, 0).configs[0]
    most = ram.most_particles(config, c3)
    for particles, fits in ((most, True), (most + 128, False)):
        node = footprint.footprint_of(config | {"particles": particles})
        assert (ram.fit_of(node, c3).spare_bytes >= 0) == fits


@functools.cache
def rows_of(name):
    site = CASES[name].scene(STEPS)[0] if name in CASES else load_site(EXAMPLES / f"{name}.toml")
    return budget_of(site, simulated_config(site, 0), 2).nodes


@pytest.mark.parametrize("name", [*CASES, *(path.stem for path in sorted(EXAMPLES.glob("*.toml")))])
def test_the_examples_and_the_benchmark_fit_the_boards_that_were_measured(name):
    for row in rows_of(name):
        assert {"esp32", "esp32c3"} <= set(row["boards_that_fit"])
