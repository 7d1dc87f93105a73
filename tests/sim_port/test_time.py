"""Slow chips and slow radios, in the example rooms."""

import pytest

from moteflow.api import Conditions, load_site, simulated_recording, summarize, track, with_tracker
from moteflow.paths import EXAMPLES
from moteflow.simulation import INSTANT
from moteflow.site import ALGORITHMS
from motesim.dice import Dice
from motesim.processor import Processor
from support import moteflow, moteflow_json, same_rows


def run_of(kind, conditions, algorithm="quantized", steps=50, **options):
    site = with_tracker(load_site(EXAMPLES / f"{kind}.toml"), algorithm=algorithm)
    return track(
        site, *simulated_recording(site, steps, 0), conditions=conditions, tag=True, **options
    )


@pytest.mark.parametrize("start_ms", [24, 30, 35, 60, 120])
def test_every_beacon_leaves_a_tag_whose_radio_is_slow_to_start(start_ms):
    run = run_of("rssi", Conditions(radio_start_ms=start_ms))
    assert "frames_discarded" not in run.counters["tag"]
    assert summarize(run)["heard_per_step"] >= 0.95 * 4


def test_the_radio_is_switched_off_only_where_that_saves_something():
    quick, slow = (run_of("rssi", Conditions(radio_start_ms=ms)).radio_on["tag"] for ms in (5, 60))
    assert quick < 0.6 and slow == 1  # the tag's longest gap is 80 ms


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("kind", "cycles", "start_ms"), [("rssi", 3, 30), ("lamp", 2, 85)])
def test_each_tracker_uses_its_sensors(kind, cycles, start_ms, algorithm):
    usual = summarize(run_of(kind, INSTANT, algorithm))["heard_per_step"]
    slow = summarize(run_of(kind, Conditions(cycles=cycles, radio_start_ms=start_ms), algorithm))
    assert slow["heard_per_step"] >= 0.95 * usual


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_chips_that_cannot_keep_up_say_so(algorithm):
    summary = summarize(run_of("lamp", Conditions(cycles=20), algorithm))
    assert summary["late_steps"] > 10
    assert any("does not fit its period" in text for text in summary["warnings"])
    assert any("ran late" in text for text in summary["warnings"])


def test_the_period_that_is_advised_is_enough(tmp_path):
    options = ("--steps", 40, "--cycles", 3, "--algorithm", "mixture", "--particles", 200)
    advice = moteflow_json("simulate", EXAMPLES / "lamp.toml", *options)["warnings"][0]
    period = advice.partition("'period' to ")[2].partition(",")[0]
    text = (EXAMPLES / "lamp.toml").read_text().replace("period = 0.2", f"period = {period}")
    (tmp_path / "site.toml").write_text(text)
    summary = moteflow_json("simulate", tmp_path / "site.toml", *options)
    assert summary["warnings"] == [] and summary["heard_per_step"] >= 0.95 * 6


def test_time_is_the_same_on_every_runtime_and_fixed_by_the_seed():
    harsh = Conditions(cycles=9, loss=0.1)
    one, other = (run_of("rssi", harsh, steps=15, runtime=r) for r in ("micropython", "cpython"))
    assert one.counters == other.counters and same_rows(one.track, other.track)
    assert one.counters != run_of("rssi", harsh, steps=15, seed=1).counters


def test_work_and_garbage_take_their_time():
    processor = Processor(12_500, {}, False, Dice(0))  # two cycles at 160 MHz
    processor.spend(80_000)
    assert processor.now_us == 1000
    assert processor.notices_at_us(400) == 1000
    assert max(processor.notices_at_us(us) - us for us in range(1001, 11_001)) == 9999
    for _ in range(36):
        processor.leave_garbage()
    assert 500_000 <= (processor.now_us - 1000) * 80 <= 2_000_000


@pytest.mark.parametrize("option", ["--cycles", "--radio-start"])
@pytest.mark.parametrize("value", ["-1", "nan", "1e9"])
def test_impossible_chips_are_refused(option, value):
    done = moteflow("simulate", EXAMPLES / "rssi.toml", f"{option}={value}")
    assert done.returncode == 2 and option in done.stderr
