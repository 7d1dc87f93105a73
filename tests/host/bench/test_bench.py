"""The benchmark's exact figures, and that its peers do the same job."""

import json
import sys

import numpy as np
import pytest

from moteflow.bench import measure
from moteflow.bench.cases import CASES, room_site
from moteflow.bench.suite import missed_targets
from moteflow.boards.footprint import footprint_of
from moteflow.check import costs
from moteflow.errors import MoteflowError
from moteflow.simulation import Conditions
from moteflow.simulation.job import make_job, simulated_config, write_job
from moteflow.simulation.runtimes import output_lines
from moteflow.simulation.trajectory import simulated_recording
from support import moteflow_json

SHORT = measure.SETTLING_STEPS + 2
# The room's figures that miss their targets.
REACHED = {"rv32_instructions": 1_545_000, "heap_bytes": 99_000}


def counted(site, recording=None):
    recording = recording or simulated_recording(site, SHORT, 0)[0]
    return measure.instructions(measure.record(site, recording).by_role["A"])


@pytest.mark.parametrize("name", [name for name in CASES if name != "room"])
def test_a_case_keeps_to_its_instructions(name):
    figures = counted(*CASES[name].scene(SHORT))
    assert 50_000 < figures["rv32_instructions"] <= CASES[name].at_most["rv32_instructions"]
    if sys.version_info[:2] == (3, 11):  # whose bytecodes the targets count
        assert figures["step_instructions"] <= CASES[name].at_most.get("step_instructions", 4e6)


@pytest.fixture(scope="module")
def row():
    return moteflow_json("bench", "--case", "room", "--no-peers")["rows"][0]


@pytest.mark.xfail(reason="a known miss: see docs/performance.md", strict=True)
@pytest.mark.parametrize("figure", REACHED)
def test_the_room_keeps_to_its_target(row, figure):
    assert row[figure] <= CASES["room"].at_most[figure]


@pytest.mark.parametrize("figure", REACHED)
def test_a_miss_grows_no_larger(row, figure):
    assert row[figure] <= REACHED[figure]


def test_the_room_through_the_command_and_as_check_foresees_it(row):
    assert row["case"] == "room" and row["speedup_vs_float"] is None
    assert sum(row["rv32_by_kernel"].values()) == row["rv32_instructions"]
    whole = row["rv32_instructions"] + 100 * row["bytecodes"]
    assert 0.95 * whole < row["step_instructions"] <= whole
    # The target counts Python 3.11's bytecodes, and other versions differ a little.
    assert row["step_instructions"] <= (3_300_000 if sys.version_info[:2] == (3, 11) else 4_000_000)
    assert 0 < row["native_bytes"] <= 24_000 and row["b_heap_bytes"] <= 32_000
    assert 12 * 256 < row["garbage_bytes"] <= 6000  # each frame's HMAC makes two hash objects
    assert row["heap_bytes"] > row["b_heap_bytes"] + 20_000
    assert {"predict", "weigh", "authentication", "radio and protocol"} < set(row["stages_us"])
    # The model was not fitted to this site.
    site = room_site()
    network = simulated_config(site, 0)
    held_a, held_b = (footprint_of(network.configs[index]) for index in (0, -1))
    assert held_a.heap_bytes == pytest.approx(row["heap_bytes"], rel=0.1)
    assert held_b.heap_bytes == pytest.approx(row["b_heap_bytes"], rel=0.15)
    assert held_a.native_bytes == pytest.approx(row["native_bytes"], rel=0.15)
    of_a = costs.node_costs(site, network, "A")
    assert of_a.rv32_instructions == pytest.approx(row["rv32_instructions"], rel=0.25)
    assert of_a.bytecodes == pytest.approx(row["bytecodes"], rel=0.3)
    assert costs.airtime_us(site, network) == pytest.approx(row["airtime_us_per_step"], rel=0.2)


def test_ten_times_the_particles_or_sensors_cost_at_most_eleven_times_as_much():
    small, more_particles, more_sensors = (
        counted(room_site(sensors, 1, particles=particles, awake=sensors))
        for sensors, particles in ((3, 64), (3, 640), (30, 64))
    )
    for larger in (more_particles, more_sensors):
        assert 2 < larger["rv32_instructions"] / small["rv32_instructions"] <= 11
        assert larger["bytecodes"] / small["bytecodes"] <= 11


def test_a_miss_is_named():
    row = {"case": "room", "heap_bytes": 92_001, "native_bytes": 24_000, "speedup_vs_float": 29}
    assert [text.split()[0] for text in missed_targets(row)] == ["heap_bytes", "speedup_vs_float"]


def test_a_node_that_strays_from_its_tape_is_not_measured():
    site = room_site(4, 2, particles=16)
    tape = json.loads(measure.record(site, simulated_recording(site, SHORT, 0)[0]).by_role["A"])
    tape["steps"].pop()
    with pytest.raises(MoteflowError, match="did not do as it did"):
        measure.times(json.dumps(tape), for_ms=0)


def test_the_float_loop_tracks_as_the_kernels_do(tmp_path):
    site, recording = CASES["room"].scene(SHORT)
    last = {}
    for backend in ("fixed", "float"):
        network = simulated_config(site, 0)
        for a in site.a_nodes:
            network.configs[a]["backend"] = backend
        job = make_job(site, network, recording.steps, 0, Conditions(), tag=False)
        arguments = write_job(tmp_path, job, network, recording)
        lines = output_lines("micropython", "motesim.bench.peer_run", arguments, 30_000_000)
        last[backend] = np.array([x for x in lines if x.startswith("E ")][-1].split()[3:8], float)
    spread, float_spread = (np.linalg.norm(last[backend][2:]) for backend in last)
    assert np.linalg.norm(last["float"][:2] - last["fixed"][:2]) < 1.5 * spread
    assert 0.6 < float_spread / spread < 1.6
