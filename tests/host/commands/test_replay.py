"""What replay says about its score, and how any command ends when memory runs out."""

import errno
import importlib
import math

import numpy as np
import pytest

from moteflow.cli import COMMANDS
from moteflow.errors import MoteflowError
from moteflow.files.scoring import needless_lag_s
from moteflow.records import Readings, Recording
from moteflow.simulation.runtimes import output_lines
from motesim.launch import launcher

CORNERS = {"a": (0, 0), "b": (9, 0), "c": (9, 4), "d": (0, 4)}
SPEED_M_PER_S, STEPS = 0.4, 20


@pytest.fixture
def replay(tmp_path, command):
    """Exact ranges, once a second, to a target that walks along the room."""
    site = "period = 1.0\n[area]\nx = [0, 9]\ny = [0, 4]\n[target]\nspeed = 0.5\n"
    for name, place in CORNERS.items():
        site += f'[[node]]\nname = "{name}"\nclass = "A"\nposition = {list(place)}\n'
        site += 'sensor = "range"\n'
    places = [(0.5 + SPEED_M_PER_S * t, 2) for t in range(STEPS + 1)]
    rows = [
        f"{t},{tag},{name},{math.dist(place, corner):.3f}\n"
        for t in range(STEPS)
        for tag, place in (("walker", places[t]), ("chair", (8, 1)))
        for name, corner in CORNERS.items()
    ]
    (tmp_path / "site.toml").write_text(site)
    (tmp_path / "log.csv").write_text("time,tag,node,value\n" + "".join(rows))

    def run(*options, known=range(STEPS + 1)):
        truth = "".join(f"{t},{places[t][0]},2\n" for t in known)
        (tmp_path / "truth.csv").write_text("time,x,y\n" + truth)
        files = tmp_path / "site.toml", tmp_path / "log.csv", "--truth", tmp_path / "truth.csv"
        return command("replay", *files, "--backend", "reference", "--tag", "walker", *options)[1]

    return run


def test_samples_that_open_their_steps_cost_speed_times_period(replay):
    opening, closing = replay("--json"), replay("--json", "--align", "end")
    assert opening["median_m"] == pytest.approx(SPEED_M_PER_S, abs=0.07)
    assert closing["median_m"] < 0.07
    assert (opening["needless_lag_s"], closing["needless_lag_s"]) == (1.0, 0.0)
    assert "--align end" in replay() and "--align" not in replay("--align", "end")


def test_the_steps_scored_are_given_with_a_warning_if_few(replay):
    whole, sparse = replay("--json"), replay("--json", known=[0, 10])
    assert (whole["scored_steps"], whole["warnings"]) == (STEPS, [])
    assert sparse["scored_steps"] == 4  # the steps that end at 1, 9, 10 and 11 s
    assert "only 4 of 20 steps" in sparse["warnings"][0]
    assert "20 of 20 steps" in replay()


@pytest.mark.parametrize("start_s", [0.0, 1.7e9 + 0.123])
@pytest.mark.parametrize("jitter_s", [0.0, 0.01])
def test_samples_close_their_steps_and_none_is_used_early(start_s, jitter_s):
    step, sensor = np.divmod(np.arange(200), 4)
    late_s = np.sort(np.random.default_rng(1).uniform(0, jitter_s, (50, 4))).ravel()
    readings = Readings((start_s + 0.2 * step + late_s).round(6), sensor, np.zeros(200))
    recording = Recording.from_readings(readings, 0.2, align="end")
    wait_s = recording.end_times_s[recording.step] - readings.time_s
    assert (recording.step == step).all()
    assert -2e-6 < wait_s.min() and wait_s.max() < jitter_s + 2e-6


def test_samples_all_through_the_step_have_no_needless_lag():
    readings = Readings(np.arange(200) * 0.05, np.arange(200) % 4, np.zeros(200))
    assert needless_lag_s(readings, Recording.from_readings(readings, 0.2)) == 0


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(
    "error",
    [MemoryError(), OSError(errno.ENOMEM, "no"), ImportError("x.so: failed to map segment")],
)
def test_running_out_of_memory_is_one_line(name, error, command, monkeypatch):
    def fail(_):
        raise error

    monkeypatch.setattr(importlib.import_module(f"moteflow.commands.{name}"), "add_arguments", fail)
    status, out, err = command(name)
    assert (status, out, err.count("\n")) == (1, "", 1) and "out of memory" in err


@pytest.mark.skipif(bool(launcher("micropython").missing()), reason="needs MicroPython")
def test_a_runtime_that_runs_out_of_memory_is_one_line():
    with pytest.raises(MoteflowError, match=r"\Athe micropython runtime ran out of memory.*\Z"):
        list(output_lines("micropython", "motesim.run", [], heap_bytes=20_000))
