"""Whole networks on the ulab backend, and what users are told where it cannot run."""

import numpy as np
import pytest

from moteflow import paths
from moteflow.api import MoteflowError, simulated_recording, summarize, track
from moteflow.check.advice import mixed_chip_warning
from moteflow.simulation import network
from moteflow.simulation.runtimes import output_lines, runtime_for
from moteflow.site import site_from_tables
from motesim.launch import micropython, wasm
from support import CORNERS, moteflow, room

WINDOW = {"shadow": {"window": [[0, 0.5], [0, 3.5]]}}

SPLIT_BY_ROUNDING = """
def main(arguments):
    from mote.backends.ulab.cloud import Cloud
    from motesim import run

    resample, calls = Cloud.resample, []

    def nudged(cloud):
        resample(cloud)
        calls.append(cloud)
        if len(calls) == 18:
            cloud.rows[0][3] += 0.25

    Cloud.resample = nudged
    run.main(arguments)
"""


def tracked(site, steps, **options):
    return track(site, *simulated_recording(site, steps, 1), **options)


@pytest.mark.parametrize(
    "kind, motion, runtime",
    [
        ("rssi", "walk", "cpython"),
        ("range", "velocity", "wasm"),
        ("bearing", "turn", "wasm"),
        ("sound", "jump", "wasm"),
        ("lamp", "disc", "wasm"),
        ("shadow", "walk", "wasm"),
    ],
)
def test_quantized_stays_in_sync_and_near_the_reference(real_ulab, kind, motion, runtime):
    site = room(kind, "AABB", target={"motion": motion}, sensor=WINDOW)
    summary = summarize(tracked(site, 25, backend="ulab", runtime=runtime))
    reference = summarize(tracked(site, 25, backend="reference"))
    assert summary["in_sync"] == 1 and summary["rows"] == 25
    assert summary["median_m"] < 1.5 * reference["median_m"] + 0.05


def test_a_split_through_rounding_is_mended_by_a_keyframe(real_ulab, monkeypatch, tmp_path):
    site = room("range", "AAA")
    clean = summarize(tracked(site, 16, backend="ulab", runtime="wasm"))
    (tmp_path / "split.py").write_text(SPLIT_BY_ROUNDING)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(network, "output_lines", lambda r, _, *a: output_lines(r, "split", *a))
    run = tracked(site, 16, backend="ulab", runtime="wasm")
    assert clean["in_sync"] == 1 > run.in_sync.min()
    assert summarize(run)["counters"]["keyframes"] > clean["counters"].get("keyframes", 0)
    assert np.all(run.in_sync[-5:] == 1)


def test_the_default_runtime_can_run_ulab(real_ulab, monkeypatch, tmp_path):
    assert runtime_for("ulab", None) == "wasm"
    monkeypatch.setattr(wasm, "_BUILD", tmp_path)
    assert runtime_for("ulab", None) == "cpython"


def test_ulab_on_the_micropython_runtime_gets_one_clear_line():
    site = paths.EXAMPLES / "range.toml"
    done = moteflow("simulate", site, "--steps", 3, "--backend", "ulab", "--runtime", "micropython")
    assert done.returncode == 2
    assert "--runtime wasm" in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.skipif(bool(micropython.missing()), reason="real MicroPython is not installed")
def test_a_micropython_without_ulab_says_what_to_do():
    with pytest.raises(MoteflowError, match='image with ulab.*backend = "fixed"'):
        list(output_lines("micropython", "mote.backends.ulab.cloud", []))


@pytest.mark.parametrize(
    "boards, tracker, said",
    [
        (["esp32", "esp32c3"], {}, "ESP32, ESP32-C3"),
        (["esp32", None], {}, "'n1'"),
        (["esp32", "esp32c3"], {"algorithm": "parametric"}, "'parametric'"),
        (["esp32", "esp32"], {}, None),
        ([None], {}, None),
        (["esp32", "esp32c3"], {"backend": "fixed"}, None),
        (["esp32", "esp32c3"], {"algorithm": "flow"}, None),
    ],
)
def test_mixed_chip_warning(boards, tracker, said):
    nodes = [
        {"name": f"n{i}", "class": role, "position": list(CORNERS[i]), "sensor": "rssi"}
        | ({"board": board} if board else {})
        for i, (role, board) in enumerate([*(("A", board) for board in boards), ("B", "esp32s2")])
    ]
    tables = {"area": {"x": [0, 6], "y": [0, 4]}, "tracker": {"backend": "ulab"} | tracker}
    warning = mixed_chip_warning(site_from_tables(tables | {"node": nodes}))
    assert warning is None if said is None else said in warning
