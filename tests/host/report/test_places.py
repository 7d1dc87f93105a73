"""Zones, obstacles and the floor plan in every drawing, and the live page's calm dot."""

import io
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from browser import DESKTOP, PHONE, browser, fits_its_width, open_page  # noqa: F401
from moteflow import api, report
from moteflow.gateway.monitor.calm import CalmDot
from moteflow.gateway.monitor.server import serve
from moteflow.gateway.monitor.view import View
from moteflow.paths import EXAMPLES
from moteflow.site import limits
from moteflow.site.picture import picture_url

# ruff: noqa: F811

WEST, EAST = '</script><b id="bold">&amp;', "=1+1" * 20
PLACES = f"""
[[zone]]
name = '{WEST}'
corners = [[0, 0], [3, 4]]
[[zone]]
name = '{EAST}'
corners = [[3, 0], [6, 0], [6, 4], [3, 4]]
[[obstacle]]
corners = [[4, 0.5], [5, 1]]
"""
# Each picture is square, and red in its top left quarter.
SVG = """<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2">
<rect width="1" height="1" fill="red"/></svg>"""
KEYS = ("x", "y", "sxx", "sxy", "syy")


def site_with(folder, picture):
    text = (EXAMPLES / "rssi.toml").read_text().replace("[area]", f"[area]\npicture = '{picture}'")
    (folder / "site.toml").write_text(text + PLACES)
    return api.load_site(folder / "site.toml")


@pytest.fixture
def site(tmp_path):
    image = Image.new("RGB", (40, 40), "white")
    image.paste("red", (0, 0, 20, 20))
    image.save(tmp_path / "plan.png")
    return site_with(tmp_path, "plan.png")


def run_in(site):
    return api.track(site, *api.simulated_recording(site, 100, 0), backend="reference")


def check_the_room(page):
    """The colours on the screen, and where the obstacle is."""
    floor, obstacle = (page.locator(f".room .{n}").bounding_box() for n in ("floor", "obstacle"))
    screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    for across, down, is_red in [(0.04, 0.4, True), (0.45, 0.2, True), (0.3, 0.6, False)]:
        x, y = floor["x"] + across * floor["width"], floor["y"] + down * floor["height"]
        red, green, _ = np.median(np.array(screen.crop((x, y, x + 12, y + 12))), axis=(0, 1))
        assert (red - green > 60) == is_red
    middle_m = 6 * (obstacle["x"] + obstacle["width"] / 2 - floor["x"]) / floor["width"]
    assert middle_m == pytest.approx(4.5, abs=0.05)
    assert page.locator(".zone polygon").count() == 2 and page.locator("#bold").count() == 0


def test_the_report_and_the_still_picture(browser, site, tmp_path):
    run = run_in(site)
    report.write_run_report(tmp_path / "run.html", run, api.summarize(run), "door")
    (tmp_path / "room.svg").write_text(report.room_picture(site, run.track, None))
    (tmp_path / "plan.png").unlink()
    with open_page(browser, tmp_path / "run.html", (PHONE[0], 1400)) as page:
        check_the_room(page)
        last = run.track.zone[-1]
        assert page.text_content(".zone.current title") == last and last in page.inner_text("#now")
        rows = [row.split("\t") for row in page.locator(".zones tr").all_inner_texts()[1:]]
        assert [row[0] for row in rows] == [WEST, EAST, "In no zone", "Not tracking"]
        shares = [f"{np.sum(run.track.zone == name)}%" for name in (WEST, EAST)]
        assert [row[2] for row in rows[:2]] == shares and fits_its_width(page)
    with open_page(browser, tmp_path / "room.svg") as page:
        check_the_room(page)
        assert page.locator(".zone text").all_text_contents() == [WEST, EAST]


def test_the_live_page(browser, tmp_path):
    (tmp_path / "plan.svg").write_text(SVG)
    site = site_with(tmp_path, "plan.svg")
    view, estimate = View(site, False, lambda: 0.0), dict(zip(KEYS, (5, 3, 0.05, 0, 0.05)))
    estimate |= {"type": "estimate", "time": 0, "heard": 4, "level": 0, "cause": None}
    with closing(serve(site, view, "", "127.0.0.1", 0)) as server:
        with open_page(browser, server.url, PHONE) as page:
            for state, zone, x in [
                ("tracking", WEST, 1),
                ("doubtful", None, 5),
                ("tracking", EAST, 5),
            ]:
                view.take(estimate | {"state": state, "zone": zone, "x": x})
                page.wait_for_selector(f"#state:text-is('{state}')")
                assert page.inner_text("#zone") == (zone or "–") and fits_its_width(page)
                current = page.locator(".zone.current title").all_text_contents()
                assert current == ([zone] if zone else [])
            check_the_room(page)
            view.take(estimate | {"state": "tracking", "zone": WEST, "x": 5.25})
            page.wait_for_selector("#position:text-is('5.01, 3.00')")  # 0.2 s of 5 s, of 0.25 m
            assert page.inner_text("#zone") == page.text_content(".zone.current title") == EAST
            assert WEST in page.text_content("#reported")


@pytest.mark.parametrize("kind", ["png", "jpeg", "gif", "webp"])
def test_a_picture_is_known_by_its_content(tmp_path, kind):
    (tmp_path / "plans").mkdir()
    Image.new("RGB", (4, 4)).save(tmp_path / "plans/a.img", kind)
    assert picture_url(site_with(tmp_path, r"plans\a.img")).startswith(f"data:image/{kind};")


@pytest.mark.parametrize(
    "name, words",
    [("gone.png", "not there"), (".", "not there"), ("site.toml", "no PNG"), ("big.png", "Scale")],
)
def test_a_bad_picture_is_left_out(tmp_path, capsys, name, words):
    (tmp_path / "big.png").write_bytes(bytes(limits.PICTURE_BYTES + 1))
    assert picture_url(site_with(tmp_path, name)) is None and words in capsys.readouterr().err


def test_the_dot_is_calm_while_the_target_stands_and_follows_when_it_walks():
    truth = np.column_stack([np.r_[np.zeros(300), 0.1 * np.arange(50)], np.zeros(350)])
    noisy = truth + np.random.default_rng(0).normal(0, 0.2, truth.shape)
    events = [dict(zip(KEYS, (*xy, 0.05, 0, 0.05))) for xy in noisy]
    dots = np.array(list(map(CalmDot(0.2, events[0]).follow, events)))
    calm_m, raw_m = (np.hypot(*np.diff(xy[:300, :2], axis=0).T).mean() for xy in (dots, noisy))
    assert calm_m < raw_m / 5
    assert np.hypot(*(dots[:, :2] - truth)[310:].T).mean() < 0.4
    assert api.Track(np.arange(350), dots[:, :2], dots[:, 2:]).coverage(
        api.Truth(np.arange(350), truth)
    ) == pytest.approx(1, abs=0.05)
