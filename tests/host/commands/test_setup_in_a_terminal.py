"""From five blank simulated boards with unequal receivers to a calibrated live page."""

import math
import os
from pathlib import Path

from browser import browser, open_page  # noqa: F401
from measure_links import rmse_m, uneven_room
from moteflow.gateway import rehearsal
from moteflow.simulation.radios import Unevenness
from moteflow.site import load_site
from rooms import wait_until
from terminal import CTRL_C, terminal


def is_tracked_at(page, place):
    shown = page.inner_text("#position").split(", ")
    return len(shown) == 2 and math.dist(map(float, shown), place) < 0.5


def test_one_command_and_each_board_plugged_in_once(browser, monkeypatch):  # noqa: F811
    command = ("rehearse", "setup", "lab", "--seconds", 3, "--http-port", 0)
    with terminal(*command, env=os.environ | {"BROWSER": "echo opened %s"}) as user:
        folder = Path(user.expect(r"deleted at the end: (\S+)\s")[1])
        for _ in range(3 + 2 * 4):
            user.answer(r"\] $")
        user.answer("Is it a board for this room", "y")
        for name in ("desk", "window", "tag", "door", "shelf"):
            user.answer("Erase everything on it", "y")
            user.expect(f"This board is '{name}'. Write that on it")
        room = load_site(folder / "lab/site.toml")  # as yet uncalibrated, and what is rehearsed
        user.answer("every board is powered")
        user.expect("Updated: door, desk, shelf, window, tag")
        user.answer("carry the target to 'door'")
        user.expect("The tag is loudest at 'door'")
        user.answer("Is 'window' on your left")
        with open_page(browser, user.expect(r"opened (http://127.0.0.1:\d+/)")[1]) as page:
            page.set_default_timeout(90_000)
            page.locator("#well", has_text="5 of 5").wait_for()
            monkeypatch.setenv(rehearsal.VARIABLE, str(folder.parent))
            rehearsal.request("lead", start=(1.5, 1), end=(1.5, 1))
            wait_until(lambda: is_tracked_at(page, (1.5, 1)))
            assert page.inner_text("h1") == "lab" and "simulated" in page.inner_text("#source")
        calibrated = load_site(folder / "lab/site.toml")
        user.answer("", CTRL_C)
        user.expect("Boards: 5, plug-ins: 5")
        assert user.process.wait() == 0 and "warning:" not in user.shown, user.shown
    boards = uneven_room(0)  # which a rehearsal's are, at its default seed
    alike = Unevenness(dict.fromkeys(boards.receivers_db, 0), {"tag": 0})
    limit_m = 1.55 * rmse_m(room, alike, 0, room)
    assert rmse_m(calibrated, boards, 0, room) <= limit_m < rmse_m(room, boards, 0, room)
