"""Runtimes must agree in every part of an estimate, not only in its position."""

import copy

import numpy as np
import pytest

from moteflow.simulation import run_network
from moteflow.simulation.trajectory import simulated_recording
from moteflow.verify import exact
from support import room

PARTS = {
    "position": lambda track: track.xy,
    "covariance": lambda track: track.covariance,
    "level": lambda track: track.common,
    "heard": lambda track: track.extra["heard"],
    "in_step": lambda track: track.extra["in_step"],
}


@pytest.fixture(scope="module")
def played():
    site = room("rssi", tracker={"particles": 16})
    recording, _ = simulated_recording(site, 5, 0)
    return run_network(site, recording), recording


@pytest.mark.parametrize("part", PARTS)
def test_one_changed_bit_at_any_node_is_found(played, part, monkeypatch):
    run, recording = played
    other = copy.deepcopy(run)
    node = list(other.tracks)[-1]
    values = PARTS[part](other.tracks[node])
    last = (3, -1)[: values.ndim]
    values[last] = np.nextafter(values[last], 99) if values.dtype == float else values[last] ^ 1
    monkeypatch.setattr(exact, "run_targets", lambda *_, **__: {"": other})
    check, compared = exact.check_runtime(run.site, {"": run}, {"": recording}, "cpython", 5)
    assert check.passed is False and f"first in step 4, at node '{node}'" in check.text
    assert list(compared.values()) == [True, True, True, False, True]
