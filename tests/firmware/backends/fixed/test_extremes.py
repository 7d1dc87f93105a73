"""Whole trackers on extreme sites, with every kernel in the checking mode."""

import contextlib
import io

import numpy as np
import pytest

import motesim.run
from moteflow.errors import MoteflowError
from moteflow.records import Recording
from moteflow.simulation import run_network
from moteflow.simulation.job import simulated_config
from moteflow.simulation.trajectory import recording_of
from moteflow.site import ALGORITHMS, site_from_tables
from motesim.viper import checked, routed

STEPS = 6
# The side in m, walls, motion, then two kinds of sensor with their settings.
SITES = {
    "desk": (1, True, "velocity", {"lamp": {"noise": 0.5}, "rssi": {"map": [[9, -9], [-9, 9]]}}),
    "field": (2000, False, "turn", {"range": {"noise": 5.0}, "rssi": {"exponent": 2.0}}),
    "tiny noise": (10, True, "jump", {"range": {"noise": 2e-4}, "bearing": {"noise": 2e-4}}),
    "huge noise": (10, False, "disc", {"sound": {"noise": 1e4}, "bearing": {"noise": 3.0}}),
    "fine and loud": (50, True, "walk", {"rssi": {"noise": 0.02}, "sound": {"noise": 1e-3}}),
}


def extreme_site(name, algorithm):
    side, walls, motion, sensors = SITES[name]
    corners = side * np.array([[0, 0], [1, 0], [1, 1], [0.5, 0.5]])
    nodes = [
        {"name": f"n{i}", "class": role, "position": [*place, 1.0], "sensor": list(sensors)[i % 2]}
        for i, (role, place) in enumerate(zip("ABAB", corners.tolist()))
    ]
    tables = {
        "period": 1.0,
        "area": {"x": [0, side], "y": [0, side], "walls": walls},
        "target": {"motion": motion, "speed": side / 20},
        "tracker": {"algorithm": algorithm, "particles": 24, "flow_steps": 3, "bits": 5},
        "sensor": sensors,
    }
    return site_from_tables(tables | {"node": nodes})


def checked_here(runtime, module, arguments, heap_bytes):
    """The "checked" runtime without its process, which would rewrite every kernel each time."""
    with routed(checked), contextlib.redirect_stdout(io.StringIO()) as printed:
        motesim.run.main(arguments)
    return printed.getvalue().splitlines()


def test_the_checked_runtime_stops_at_a_bad_kernel(monkeypatch):
    site = extreme_site("desk", "quantized")
    recording = recording_of(site, np.full((2, 2), 0.5), np.random.default_rng(0))
    assert len(run_network(site, recording, runtime="checked").track.xy) == 2
    network = simulated_config(site, 0)
    network.configs[0]["motion"]["kick"] = 2**29
    monkeypatch.setattr("moteflow.simulation.network.simulated_config", lambda *_: network)
    with pytest.raises(MoteflowError, match="leaves 32 bits"):
        run_network(site, recording, runtime="checked")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", SITES)
def test_nothing_leaves_32_bits(name, algorithm, monkeypatch):
    """The target stands on one sensor, leaps onto another, and then every reading is absurd."""
    site = extreme_site(name, algorithm)
    path = np.repeat([site.sensors[i].position[:2] for i in (3, 0)], STEPS // 2, axis=0)
    table = recording_of(site, path, np.random.default_rng(0)).step_means(site)
    absurd = [{"rssi": -126.0, "bearing": -3.1}.get(s.kind, 50_000.0) for s in site.sensors]
    recording = Recording.from_table(np.vstack([table, absurd, absurd]), site.period)
    on_x86 = run_network(site, recording, runtime="micropython")
    monkeypatch.setattr("moteflow.simulation.network.output_lines", checked_here)
    run = run_network(site, recording)
    assert len(run.track.xy) == STEPS + 2 and run.track.extra["heard"].sum() > 0
    assert (run.track.covariance[:, [0, 2]] > 0).all()
    assert (on_x86.track.xy == run.track.xy).all()
