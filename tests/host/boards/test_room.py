"""Four boards, each a MicroPython process, track a target in real time.

One room serves all tests, as a user's would. They wait for conditions, since the PC may stall.
"""

import io
import math
import subprocess
import sys

import numpy as np
import pytest

from browser import PHONE, browser, fits_its_width, open_page  # noqa: F401
from moteflow.boards.simulated_room import SimulatedRoom
from moteflow.commands import selftest
from moteflow.files import read_survey
from moteflow.site import load_site
from rooms import LAMP, files_in, preinstall, write_site

PATIENCE_MS = 90_000


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path)


def start_room(site, *names):
    loaded = load_site(site)
    for name in names:
        preinstall(site.parent / f"board-{loaded.node_index(name)}", site, name)
    return SimulatedRoom(loaded, site.parent)


def test_deploy_survey_and_monitor(site, patient, command, monkeypatch, browser):  # noqa: F811
    with start_room(site, LAMP, "shelf", "tag") as room:
        port = room.boards["door"].port
        status, _, err = command("deploy", site, "--node", "door", "--port", port)
        assert status == 0, err
        take_a_survey_in_two_goes(room, site, command, monkeypatch)
        arguments = ["monitor", site, "--port", port, "--http-port", "0"]
        with subprocess.Popen(
            [sys.executable, "-m", "moteflow", *arguments], stdout=subprocess.PIPE, text=True
        ) as monitor:
            try:
                url = monitor.stdout.readline().split()[4]
                assert url.startswith("http://127.0.0.1:")
                with open_page(browser, url) as page:
                    page.set_default_timeout(PATIENCE_MS)
                    watch_the_page(room, page)
            finally:
                monitor.terminate()
        assert monitor.returncode == 0


def take_a_survey_in_two_goes(room, site, command, monkeypatch):
    out = site.with_name("survey.csv")
    arguments = ("survey", site, "--port", room.boards["door"].port, "--out", out, "--json")
    for left, place in [(1, (1.0, 1.0)), (0, (3.0, 2.0))]:
        room.target_xy = place
        monkeypatch.setattr("sys.stdin", io.StringIO("\nq\n"))
        status, data, err = command(*arguments, "--points", "1,1", "3,2", "--seconds", 3)
        assert (status, data["left"]) == (0, left), err
    survey = read_survey(out, load_site(site))
    # By hand: -59 - 30 log10(distance) for the radios, and 5 + 80 / distance^2 for the lamp.
    wanted = {(1, 0): -60.6, (1, 1): 12.8, (3, 0): -74.7, (3, 1): 29.6, (3, 2): -74.7}
    for (x, sensor), value in wanted.items():
        values = survey.value[(survey.xy[:, 0] == x) & (survey.sensor == sensor)]
        assert np.median(values) == pytest.approx(value, abs=2.5)


def watch_the_page(room, page):
    def wait_for_position(place):
        room.target_xy = place
        for _ in range(PATIENCE_MS // 200):
            shown = page.inner_text("#position").split(", ")
            if len(shown) == 2 and math.dist(map(float, shown), place) < 0.4:
                return
            page.wait_for_timeout(200)
        pytest.fail(f"the page shows {shown}, not {place}")

    def wait_for_row(name, text):
        page.locator("#nodes tr", has_text=name).filter(has_text=text).wait_for()

    wait_for_position((1.5, 1.0))
    wait_for_row("shelf", "in sync")
    assert page.locator("[data-layer=ellipse] ellipse, [data-layer=trail] path").count() == 2
    assert page.inner_text("#gateway").endswith("after a deploy or selftest")
    assert 1 < float(page.inner_text("#heard")) <= 3
    assert page.inner_text("h1") == "<i>lab</i>" and page.locator("b, h1 i").count() == 0
    assert LAMP in page.text_content("#room") and LAMP in page.inner_text("#nodes")
    assert fits_its_width(page)
    page.set_viewport_size({"width": PHONE[0], "height": PHONE[1]})

    room.boards["door"].cut_power()
    page.locator(".alert", has_text="unplugged").wait_for()
    assert page.inner_text("#pulse") == "Not live" and fits_its_width(page)
    room.boards["door"].power_on()
    wait_for_position((4.5, 1.2))
    assert page.locator("#nodes tr", has_text="door").locator(".reboots").inner_text() == "1"
    room.unplugged.add(LAMP)
    wait_for_row(LAMP, "sensor fault")


def test_selftest_leaves_the_node_as_it_was(site, patient, command):
    with start_room(site, LAMP) as room:
        board = room.boards[LAMP]
        before = files_in(board.folder)
        status, report, err = command("selftest", "--port", board.port, "--json")
    assert status == 0, (report, err)
    assert report["passed"] > 10 and report["step_us"] > 0 and report["runtime"] == "x64"
    assert report["trial"]["radio_started"] and report["trial"]["free_heap_bytes"] > 0
    assert report["trial"]["radio_start_ms"] >= 50 and report["trial"]["radio_failure"] is None
    assert report["trial"]["sensors"]["lamp"] == pytest.approx(29.6, abs=4)
    assert files_in(board.folder) == before and report["boots"] == 2
    assert f"{report['trial']['sensors']['lamp']:.4g} lux" in selftest._text(report)
