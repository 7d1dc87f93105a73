"""The benchmark's exact figures, and that its peers do the same job."""

import json
import sys

import numpy as np
import pytest

from moteflow.bench import measure
from moteflow.bench.cases import CASES, room_site
from moteflow.bench.prices import cost_of
from moteflow.bench.suite import missed_targets
from moteflow.boards.footprint import footprint_of
from moteflow.errors import MoteflowError
from moteflow.node_config.work import whole
from moteflow.simulation import Conditions
from moteflow.simulation.job import make_job, simulated_config, write_job
from moteflow.simulation.runtimes import output_lines
from moteflow.simulation.trajectory import simulated_recording
from support import moteflow_json

SHORT = measure.SETTLING_STEPS + 2


def counted(site, recording=None):
    recording = recording or simulated_recording(site, SHORT, 0)[0]
    return measure.instructions(measure.record(site, recording).by_role["A"])


@pytest.mark.parametrize("name", [name for name in CASES if name != "room"])
def test_a_case_keeps_to_its_instructions_and_the_model_foresees_them(name):
    site, recording = CASES[name].scene(SHORT)
    figures = counted(site, recording)
    assert 50_000 < figures["rv32_instructions"] <= CASES[name].at_most["rv32_instructions"]
    if sys.version_info[:2] == (3, 11):  # whose bytecodes the prices are for
        assert figures["step_instructions"] <= CASES[name].at_most["step_instructions"]
    network = simulated_config(site, 0)  # by a model that was fitted to other sites
    stated = 0.4 if network.topology.hops > 1 else 0.2
    assert network.costs.step.without_fpu == pytest.approx(figures["step_instructions"], rel=stated)


@pytest.fixture(scope="module")
def row():
    return moteflow_json("bench", "--case", "room", "--no-peers")["rows"][0]


def test_the_room_through_the_command_and_as_check_foresees_it(row):
    assert row["case"] == "room" and row["speedup_vs_float"] is None
    assert sum(row["rv32_by_kernel"].values()) == row["rv32_instructions"]
    assert 2 * row["rv32_instructions"] < row["step_instructions"]
    if sys.version_info[:2] == (3, 11):
        assert row["missed"] == []
    assert 12 * 256 < row["garbage_bytes"] <= 7000  # each frame's HMAC makes two hash objects
    assert row["heap_bytes"] > row["b_heap_bytes"] + 20_000
    assert {"predict", "weigh", "authentication", "radio and protocol"} < set(row["stages_us"])
    # The model was not fitted to this site.
    site = room_site()
    network = simulated_config(site, 0)
    held_a, held_b = (footprint_of(network.configs[index]) for index in (0, -1))
    assert held_a.heap_bytes == pytest.approx(row["heap_bytes"], rel=0.1)
    assert held_b.heap_bytes == pytest.approx(row["b_heap_bytes"], rel=0.15)
    assert held_a.native_bytes == pytest.approx(row["native_bytes"], rel=0.15)
    costs = network.costs
    assert costs.step.without_fpu == pytest.approx(row["step_instructions"], rel=0.2)
    assert costs.step.in_kernels == pytest.approx(row["rv32_instructions"], rel=0.25)
    assert costs.airtime_us == pytest.approx(row["airtime_us_per_step"], rel=0.2)


def test_the_priced_garbage_is_what_a_real_micropython_leaves(row):
    tape = measure.record(*CASES["room"].scene(SHORT)).by_role["A"]
    cost = whole(measure.dearest_step(measure.count(tape)))
    assert cost.garbage_bytes == pytest.approx(row["garbage_bytes"], rel=0.15)


def test_an_operation_without_a_price_is_not_passed_over():
    with pytest.raises(LookupError, match="no price for 'ulab fft'"):
        cost_of({"plain": 5, "ulab fft": 1})


def test_ten_times_the_particles_or_sensors_cost_at_most_eleven_times_as_much():
    small, more_particles, more_sensors = (
        counted(room_site(sensors, 1, particles=particles, awake=sensors))
        for sensors, particles in ((3, 64), (3, 640), (30, 64))
    )
    for larger in (more_particles, more_sensors):
        assert 2 < larger["rv32_instructions"] / small["rv32_instructions"] <= 11
        assert larger["bytecodes"] / small["bytecodes"] <= 11


def test_a_miss_is_named():
    row = {"case": "room", "speedup_vs_float": 29} | CASES["room"].at_most
    row["step_instructions"] += 1
    named = [text.split()[0] for text in missed_targets(row)]
    assert named == [
        "step_instructions",
        "speedup_vs_float",
    ]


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
        lines = output_lines("micropython", "motesim.bench.floats", arguments, 30_000_000)
        last[backend] = np.array([x for x in lines if x.startswith("E ")][-1].split()[3:8], float)
    spread, float_spread = (np.linalg.norm(last[backend][2:]) for backend in last)
    assert np.linalg.norm(last["float"][:2] - last["fixed"][:2]) < 1.5 * spread
    assert 0.6 < float_spread / spread < 1.6
