"""The live page: which sentence it opens with, and how it looks in a browser."""

import io
import re
from contextlib import closing, contextmanager
from itertools import combinations

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from browser import browser, fits_its_width, open_page  # noqa: F401
from moteflow.gateway.monitor.server import serve
from moteflow.gateway.monitor.view import View
from moteflow.paths import EXAMPLES
from moteflow.site import load_site
from rooms import wait_until
from watching import Clock, grid_site, watch

# ruff: noqa: F811

PHONE, DESKTOP = (390, 664), (1280, 800)
ROOM = load_site(EXAMPLES / "rssi.toml")
FIELD = grid_site(20, 16, 6, 5, a_nodes=(14, 15), period=0.5)  # 16 of its 30 sensors are awake
# A site, what befalls it from the start, and the words that must come first.
FAULTS = {
    "loss": (ROOM, {"loss": 0.6}, "The radio loses"),
    "dead": (ROOM, {"faults": ("off:shelf:1-99", "off:desk:1-99")}, "from 'desk', 'shelf'."),
    "reboots": (ROOM, {"faults": ("off:desk:2-3", "off:desk:5-6")}, "again and again: 'desk'."),
    "lone": (ROOM, {"loss": 0.999}, "'door' hears no other node"),
    "deaf": (ROOM, {"faults": ("oneway:door,shelf:2-99",)}, "other A nodes: 'shelf'."),
    "sleeper": (FIELD, {"faults": ("off:sensor 8:2-99",)}, "not answering: 'sensor 8'."),
    "tag": (ROOM, {"faults": ("off:tag:2-99",)}, "No sensor has a reading"),
}
WELL = {"boots": 1, "sensor_fault": False, "in_step": True, "late": False, "alone": False}
ESTIMATE = {"type": "estimate", "time": 0, "sxx": 0.2, "sxy": 0, "syy": 0.05, "heard": 4}
ESTIMATE |= {"state": "tracking", "level": 0, "cause": None, "zone": None}
BOXES = """selector => [...document.querySelectorAll(selector)]
    .filter(element => getComputedStyle(element).visibility === "visible")
    .map(element => element.getBoundingClientRect()).map(b => [b.left, b.top, b.right, b.bottom])"""

FILLS = "[...document.querySelectorAll('.mark')].map(mark => getComputedStyle(mark).fill)"


def report(view, site, unheard=(), **changes):
    """From the first node, of all the others. `changes` are to the second's health."""
    gateway = {"type": "gateway", "node": site.nodes[0].name, "advice": None, "reset_cause": "on"}
    view.take(gateway | WELL)
    for index, node in enumerate(site.nodes):
        if index and node.name not in unheard:
            health = {"type": "health", "node": node.name, "age_s": 0} | WELL
            view.take(health | (changes if index == 1 else {}))


def view_at(site, *places):
    """A healthy room, with each target at a place."""
    view = View(site, False, lambda: 0.0)
    report(view, site)
    for name, (x, y) in zip(site.targets, places):
        view.take(ESTIMATE | {"x": x, "y": y, "target": name})
    return view


@contextmanager
def showing(browser, site, view, size=PHONE, scheme="light"):
    with closing(serve(site, view, "", "127.0.0.1", 0)) as server:
        with open_page(browser, server.url, size, scheme) as page:
            page.wait_for_selector("#nodes tr")
            yield page


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def corridor(upright):
    zones = [
        {"name": f"the long way to room {i}", "corners": [[10 * i, 0], [10 * i + 10, 2]]}
        for i in range(4)
    ]
    if not upright:
        return grid_site(40, 2, 9, 2, zone=zones)
    zones = [zone | {"corners": [corner[::-1] for corner in zone["corners"]]} for zone in zones]
    return grid_site(2, 40, 2, 9, zone=zones)


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_has_its_sentence_on_a_phones_first_screen_within_9_s(browser, fault):
    site, conditions, words = FAULTS[fault]
    with showing(browser, site, watch(site, 9, **conditions)[0]) as page:
        assert words in page.inner_text("#sentence") and page.locator("#more").is_hidden()
        assert page.title().startswith(page.inner_text("#pulse")) and fits_its_width(page)
        sentence = page.locator("#sentence")
        assert sentence.evaluate("p => p.scrollHeight <= p.clientHeight")
        assert page.evaluate(BOXES, "#sentence")[0][3] < PHONE[1]
        tones = page.locator("#nodes tr").evaluate_all("rows => rows.map(row => row.className)")
        assert tones[0] == "bad" and tones == sorted(tones, key=lambda tone: tone != "bad")


@pytest.mark.parametrize("site, seconds", [(ROOM, 60), (FIELD, 80)], ids=["room", "field"])
def test_a_healthy_room_has_no_trouble(site, seconds):
    view, headlines = watch(site, seconds, loss=0.1)
    assert {first["title"] for time_s, first in headlines.items() if time_s > 5} == {"All is well"}
    states = {row["state"] for row in view.snapshot()["nodes"]}
    assert ("not called" in states) == (site is FIELD)


def test_a_cause_stands_before_what_follows_from_it():
    clock = Clock()
    view = View(ROOM, False, clock.monotonic)

    def causes(seconds, **health):
        for _ in range(seconds):
            clock.sleep(1)
            report(view, ROOM, ["window"], **health)
            view.take(ESTIMATE | {"x": 1, "y": 1, "state": "doubtful", "cause": "searching"})
        return [trouble["cause"] for trouble in view.snapshot()["troubles"]]

    assert causes(1) == ["doubtful", "listening"]
    assert causes(4, short_of_memory=True) == ["silent", "short of memory", "doubtful"]
    for count in (0, 1):
        view.take({"type": "counter", "name": "dropped_config", "count": count})
    view.take({"type": "app", "node": "desk", "text": "The app failed."})
    assert causes(1) == ["stranger", "silent", "app", "doubtful"]
    assert causes(1, boots=2)[1] == "silent" and causes(1, boots=3)[1] == "rebooting"
    assert causes(120, boots=3) == ["silent", "doubtful"]
    view.take({"type": "unplugged"})
    assert [trouble["cause"] for trouble in view.snapshot()["troubles"]] == ["unplugged"]


def test_a_lone_gateway_among_sleepers_does_not_blame_the_tag():
    view = watch(grid_site(20, 16, 6, 5, a_nodes=(14,), period=0.5), 6, loss=0.999)[0]
    assert [trouble["cause"] for trouble in view.snapshot()["troubles"]] == ["lone"]


def test_a_gateway_whose_only_peer_is_off_is_alone_but_not_at_fault():
    rows = watch(ROOM, 7, faults=("off:shelf:1-99",))[0].snapshot()["nodes"]
    assert (rows[0]["state"], rows[0]["tone"]) == ("alone", "good")


def test_nodes_that_the_gateway_cannot_hear_are_no_trouble():
    site, clock = grid_site(30, 2, 3, 2, a_nodes=(0, 1, 2), radio={"range": 20}), Clock()
    view = View(site, False, clock.monotonic)
    for _ in range(5):
        clock.sleep(1)
        report(view, site, ["sensor 2", "sensor 5", "tag"])
        view.take(ESTIMATE | {"x": 29, "y": 1})
    shown = view.snapshot()
    assert [row["state"] for row in shown["nodes"]].count("out of range") == 3
    assert shown["troubles"][0]["title"] == "All is well"
    assert "would not show yet" in shown["troubles"][0]["text"]


@pytest.mark.parametrize("size", [PHONE, DESKTOP], ids=["phone", "desktop"])
@pytest.mark.parametrize(
    "site",
    [corridor(False), corridor(True), grid_site(21, 18, 4, 3)],
    ids=["corridor", "upright", "hall"],
)
def test_no_name_covers_another_or_the_dot(browser, site, size):
    view = view_at(site, (-99, -99))  # out of the way
    with showing(browser, site, view, size) as page:
        names, floor = page.evaluate(BOXES, "#room .name"), page.evaluate(BOXES, ".floor")[0]
        assert len(names) == len(site.sensors) + len(site.zones)
        assert max(floor[2] - floor[0], floor[3] - floor[1]) > 0.4 * max(size)
        zones = page.evaluate(BOXES, ".zone polygon"), page.evaluate(BOXES, ".of-zone")
        for outline, name in np.stack(zones, axis=1):
            assert (outline[:2] <= name[:2]).all() and (name[2:] <= outline[2:]).all()

        left, top, right, bottom = names[0]
        at = {"clientX": (left + right) / 2, "clientY": (top + bottom) / 2}
        x, y = page.evaluate("at => room.metresAt(at)", at)
        view.take(ESTIMATE | {"x": x, "y": y, "time": 9})
        page.wait_for_selector(".name.covered", state="attached")
        boxes = page.evaluate(BOXES, "#room text, #room .mark")
        assert not any(overlap(*pair) for pair in combinations(boxes, 2))
        bodies = page.evaluate(BOXES, "#room .body")
        assert not any(overlap(name, body) for name in names for body in bodies)


def test_several_targets(browser):
    tags = [{"name": name, "class": "tag", "target": name} for name in ("Ada", "<b>Bo</b>", "Cy")]
    site = grid_site(6, 4, 2, 2, tags=tags)
    view = view_at(site, (1, 1), (1.4, 1), (5, 3))
    view.take(ESTIMATE | {"x": 5, "y": 3, "target": "Cy", "state": "away"})
    with showing(browser, site, view) as page:
        assert page.inner_text("#sentence").startswith("Cy: The target is heard, but")
        assert page.locator(".name.track").all_text_contents() == ["Ada", "<b>Bo</b>"]
        fills = page.evaluate(FILLS)  # in one go, since each poll draws the marks anew
        assert len(set(fills)) == len(fills) == 2
        boxes = page.evaluate(BOXES, "#room text, #room .mark")
        assert not any(overlap(*pair) for pair in combinations(boxes, 2))
        page.get_by_label("<b>Bo</b>").check()
        page.wait_for_selector("#position:text-is('1.40, 1.00')")


def test_the_plan_grows_with_the_window_and_a_trouble_moves_nothing(browser):
    view = view_at(ROOM, (3, 2))
    with showing(browser, ROOM, view, DESKTOP) as page:
        assert page.inner_text("#pulse") == "All is well"
        floor = page.evaluate(BOXES, ".floor")[0]
        report(view, ROOM, sensor_fault=True)
        view.take(ESTIMATE | {"x": 3, "y": 2, "state": "away"})
        page.get_by_text("1 more").wait_for()
        assert page.evaluate(BOXES, ".floor")[0] == floor
        page.click("#more")
        assert "too weakly" in page.inner_text("#others")
        page.click("#more")
        page.set_viewport_size({"width": 667, "height": 320})  # a phone on its side
        wait_until(lambda: page.evaluate(BOXES, ".floor")[0][3] < 320, 20)
        assert page.evaluate(BOXES, "#verdict")[0][3] < 320 and fits_its_width(page)
        page.set_viewport_size({"width": 2560, "height": 1440})
        expect(page.locator(".floor")).to_have_attribute("width", re.compile(r"^1[5-9]\d\d"))


def test_a_monitor_that_stops_and_one_that_starts_with_another_site(browser):
    zoned, other = corridor(False), grid_site(6, 4, 2, 2, name="other")
    with closing(serve(zoned, view_at(zoned, (5, 1)), "", "127.0.0.1", 0)) as server:
        with closing(serve(other, view_at(other, (5, 1)), "", "127.0.0.1", 0)) as next_one:
            with open_page(browser, server.url) as page:
                page.wait_for_selector("#room .current")
                page.route("**/state", lambda route: route.fulfill(body=""))
                page.wait_for_selector("#pulse:text-is('Not live')")
                assert page.locator("#room .current, #room .mark, #nodes .good").count() == 0
                assert page.locator(".tiles dd").all_inner_texts() == [*"–––", "not live", *"–––"]
                page.unroute("**/state")
                page.wait_for_selector("#pulse:text-is('All is well')")
                server.respond = next_one.respond  # with no request failing, as for a sleeping tab
                page.wait_for_selector("h1:text-is('other')")


def test_a_transparent_floor_plan_shows_in_the_dark(browser, tmp_path):
    plan = Image.new("RGBA", (40, 40))
    plan.paste("black", (0, 0, 20, 40))
    plan.save(tmp_path / "plan.png")
    text = (EXAMPLES / "rssi.toml").read_text().replace("[area]", "[area]\npicture = 'plan.png'")
    (tmp_path / "site.toml").write_text(text)
    site = load_site(tmp_path / "site.toml")
    with showing(browser, site, view_at(site, (3, 2)), scheme="dark") as page:
        shot = Image.open(io.BytesIO(page.locator(".floor").screenshot())).convert("L")
    drawn, clear = map(np.median, np.array_split(np.array(shot), 2, axis=1))
    assert drawn - clear > 100
