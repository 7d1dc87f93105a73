"""`verify` on readings: the runtimes, the reference, a saved track, and the report."""

import json

import numpy as np
import pytest

from browser import PHONE, browser, fits_its_width, open_page  # noqa: F401
from moteflow.api import InputError, load_site, simulated_recording, verify, with_tracker
from moteflow.paths import EXAMPLES, package_folder
from moteflow.records import Track
from moteflow.site import ALGORITHMS
from moteflow.verify.reference import Yardstick
from moteflow.verify.result import Check, Verification
from rooms import write_site
from support import moteflow
from verify_campaign import FAULTS, planted, verify_with_fault

SITE = EXAMPLES / "rssi.toml"
ONE = ("--runtime", "micropython")


@pytest.fixture(scope="module")
def readings(tmp_path_factory):
    site, path = load_site(SITE), tmp_path_factory.mktemp("walk") / "readings.csv"
    walk, _ = simulated_recording(site, 20, seed=0)
    rows = zip(walk.step, walk.sensor, walk.value)
    lines = [f"{0.2 * step:.1f},{site.sensors[i].label},{value:.0f}\n" for step, i, value in rows]
    path.write_text("".join(["time,node,value\n", *lines]))
    return path


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_firmware_keeps_to_the_reference(algorithm):
    site = with_tracker(load_site(SITE), algorithm=algorithm)
    result = verify(site, *simulated_recording(site, 25, seed=2), runtimes=["micropython"])
    assert result.passed and result.checks[1].passed, result


def test_a_surveyed_room_whose_ellipses_the_host_widens(readings, tmp_path, command):
    text = SITE.read_text().replace("[sensor.rssi]", "[sensor.rssi]\nfading = 3.0")
    site, saved = write_site(tmp_path, text), tmp_path / "saved.csv"
    assert command("replay", site, readings, "--out", saved)[0] == 0
    result = verify(site, readings, against=saved, runtimes=["micropython", "cpython"])
    assert [check.passed for check in result.checks] == [True] * 3, result


@pytest.mark.parametrize(
    "example, algorithm, awake",
    [("shadow", "parametric", None), ("rssi", "flow-all", 2), ("rssi", "svm", 2)],
)
def test_the_reference_does_as_the_motes_do(example, algorithm, awake):
    site = with_tracker(load_site(EXAMPLES / f"{example}.toml"), algorithm=algorithm, awake=awake)
    result = verify(site, *simulated_recording(site, 40, seed=1), runtimes=["micropython"])
    assert result.passed and result.checks[1].passed, result


def test_runtimes_that_agree_do_not_judge_the_track():
    checks = (Check("rows", True, ""), Check("runtimes", True, ""), Check("reference", None, ""))
    result = Verification(checks, 9, 9, 9)
    assert not result and "FAILED: no check could judge the track" in str(result)
    assert Verification((*checks, Check("truth", True, "")), 9, 9, 9)


def test_a_planted_fault_that_the_level_takes_up():
    check = verify_with_fault("an index that is one too low")["checks"][-1]
    assert (check["name"], check["passed"]) == ("reference", False)
    assert check["level"] < -check["level_limit"]


def test_each_fault_of_the_campaign_can_still_be_planted():
    for name, (_, file, text, _) in FAULTS.items():
        assert text in (package_folder("mote") / file).read_text(encoding="utf-8"), name


def still(x=0.0, variance=2.0, level_db=0.0):
    """By default with a spread of 2 m."""
    xy, covariance = np.tile([x, 0], (9, 1)), np.tile([variance, 0, variance], (9, 1))
    return Track(np.arange(9.0), xy, covariance, common=np.tile([level_db, 0, 1], (9, 1)))


def verdicts(seeds, tracks):
    return [Yardstick.of(load_site(SITE), seeds).check(track).passed for track in tracks]


def test_the_rule_by_hand():
    seeds = [still()] * 5 + [still(0.4)]  # 1.5 x 0.2 + 0.1 spreads are 0.8 m
    level_db = 0.15 * load_site(SITE).sensors[0].noise
    within = [still(0.79), still(variance=2.4), still(level_db=-0.99 * level_db)]
    beyond = [still(0.81), still(variance=2.5), still(variance=1.6)]
    assert verdicts(seeds, within) == [True] * 3
    assert verdicts(seeds, [*beyond, still(level_db=-1.01 * level_db)]) == [False] * 4


def test_a_seed_that_lost_the_target_neither_excuses_nor_condemns():
    assert verdicts([still()] * 5 + [still(9)], [still(0.19), still(0.21)]) == [True, None]
    assert verdicts([still(9 * i) for i in range(6)], [still()]) == [None]


def test_a_kernel_that_differs_between_runtimes(readings, tmp_path):
    on_cpython_only = "self.gaussian[0] += __import__('sys').implementation.name == 'cpython'"
    line = "self.cloud.summarize(states, self.gaussian)"
    env = planted(tmp_path, "filter/belief.py", line, f"{line}; {on_cpython_only}")
    done = moteflow("verify", SITE, readings, *ONE, "--runtime", "cpython", "--json", env=env)
    data = json.loads(done.stdout)
    assert (done.returncode, data["steps_checked"], data["steps_equal"]) == (1, 20, 0)
    assert [check["passed"] for check in data["checks"]] == [False, True]


def test_a_saved_track_and_the_report(readings, tmp_path, command, browser):  # noqa: F811
    saved, report = tmp_path / "<b>saved.csv", tmp_path / "report.html"
    assert command("replay", SITE, readings, "--out", saved)[0] == 0
    arguments = ("verify", SITE, readings, *ONE, "--against", saved, "--json")
    status, data, _ = command(*arguments)
    assert (status, data["steps_checked"], data["steps_equal"]) == (0, 20, 20)
    assert command(*arguments, "--seed", 1)[0] == 1

    lines = saved.read_text().splitlines()
    time, _, rest = lines[7].split(",", 2)
    saved.write_text("\r\n".join([*lines[:7], f"{time},1,{rest}", *lines[8:]]), encoding="utf-16")
    status, data, _ = command(*arguments, "--report", report)
    assert (status, data["steps_equal"], data["checks"][1]["first_row"]) == (1, 19, 7)
    with open_page(browser, report, PHONE) as page:
        assert "line 8 of <b>saved.csv: x is 1," in page.inner_text(".alert")
        assert page.locator(".chart").count() == 2 and page.locator(".chart .dot").count() == 1
        assert fits_its_width(page)


def test_a_saved_track_may_lack_only_its_last_columns(readings, tmp_path, command):
    saved = tmp_path / "saved.csv"
    assert command("replay", SITE, readings, "--out", saved)[0] == 0
    rows = [line.split(",") for line in saved.read_text().splitlines()]
    for kept, status, text in ([*range(8)], 0, "no 'state'"), ([0, 1, 2, 4], 1, "column 'sxx'"):
        saved.write_text("".join(",".join(row[i] for i in kept) + "\n" for row in rows))
        found, out, _ = command("verify", SITE, readings, *ONE, "--against", saved)
        assert found == status and text in out


@pytest.mark.parametrize(
    "options, advice",
    [
        ({"max_rmse_m": 1.0}, "Add --truth"),
        ({"max_rmse_m": float("nan")}, "--max-rmse"),
        ({"runtimes": ["pypy"]}, "Choose from"),
        ({"against": SITE}, "as moteflow wrote it"),
    ],
)
def test_bad_options(readings, options, advice):
    with pytest.raises(InputError, match=advice):
        verify(SITE, readings, **options)


def test_a_track_whose_samples_closed_their_steps(readings, tmp_path, command):
    saved, closing = tmp_path / "saved.csv", ("--align", "end")
    assert command("replay", SITE, readings, "--out", saved, *closing)[0] == 0
    assert command("verify", SITE, readings, *ONE, "--against", saved, *closing)[0] == 0
    assert command("verify", SITE, readings, *ONE, "--against", saved)[0] != 0
