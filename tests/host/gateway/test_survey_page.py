"""The survey's page, on loopback."""

import http.client
import io
import json
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
import segno

from browser import PHONE, browser, fits_its_width, open_page  # noqa: F401
from moteflow.calibration import calibrate
from moteflow.check.accuracy import accuracy_map
from moteflow.files import read_survey
from moteflow.gateway import page_server
from moteflow.gateway.monitor.server import serve
from moteflow.gateway.survey import page as survey_page
from moteflow.gateway.survey import plan
from moteflow.gateway.survey.progress import Progress
from moteflow.gateway.survey.sheet import Sheet
from moteflow.gateway.survey.tour import Tour
from moteflow.site import load_site
from rooms import LAMP, SITE, Carried, wait_until, write_site
from support import room


def fetch(url, method="GET", **headers):
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
        connection.request(method, parts.path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def origin_of(url):
    return f"http://{urlsplit(url).netloc}"


def guide_for(site, stages, folder, port=0):
    progress = Progress(site, Sheet(folder / "survey.csv", site), stages, 0.01)
    return survey_page.PageGuide(site, progress, "127.0.0.1", port), progress


@pytest.fixture
def asking(tmp_path, capsys, monkeypatch):
    """The address of a page that asks for the two ends of a walk, and then their answers."""
    monkeypatch.setattr(survey_page, "_FAREWELL_SECONDS", 0)
    site = load_site(write_site(tmp_path))
    [leg] = plan.path(site, ["1,1", "5,1"])
    guide = guide_for(site, [leg], tmp_path)[0]
    url = re.search(r"http://\S+", capsys.readouterr().err)[0]
    with ThreadPoolExecutor() as pool, closing(guide):
        answers = pool.submit(lambda: (guide.ask_to_begin(0), guide.ask_for_arrival(leg)))
        wait_until(lambda: button_of(url))
        yield url, answers


def button_of(url):
    return json.loads(fetch(f"{url}state")[1])["button"]


def test_only_its_own_page_with_the_token_is_served(asking):
    url, _ = asking
    own, token = origin_of(url), url.split("/")[3]
    for wrong in ("", f"{token[:-1]}/", f"{token}a/", f"x/../{token}/", "%C3%A9/"):
        for path in ("", "state", "survey.js"):
            assert fetch(f"{own}/{wrong}{path}")[0] == 403
        assert fetch(f"{own}/{wrong}go/1", "POST", Origin=own)[0] == 403
    for other in ("http://example.invalid", "null", f"{own}0", own.replace("http", "https")):
        assert fetch(f"{url}go/1", "POST", Origin=other)[0] == 403
        assert fetch(f"{url}state", Origin=other)[0] == 403
    rebound = {"Host": "example.invalid", "Origin": "http://example.invalid"}
    assert fetch(f"{url}go/1", "POST", **rebound)[0] == fetch(f"{url}go/1", "POST")[0] == 403
    assert fetch(f"{url}go/1")[0] == 404 and button_of(url) == "Set off"


def test_a_second_tap_does_not_answer_the_next_question(asking):
    url, answers = asking

    def press(path):
        return json.loads(fetch(url + path, "POST", Origin=origin_of(url))[1])["taken"]

    assert press("go/1")
    wait_until(lambda: button_of(url) == "I have arrived")
    assert not press("go/1") and press("skip/2")
    assert answers.result(30) == (True, False)


def test_a_browser_at_another_origin_cannot_press(asking, browser):  # noqa: F811
    url, _ = asking

    class Elsewhere(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            form = f'<form method="post" action="{url}go/1"><button>form</button></form>'
            self.wfile.write(f'{form}<a href="{url}">link</a>'.encode())

    with HTTPServer(("127.0.0.1", 0), Elsewhere) as server, closing(browser.new_page()) as page:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for text in ("form", "link"):
            page.goto(f"http://127.0.0.1:{server.server_port}/")
            with page.expect_navigation() as navigation:
                page.get_by_text(text).click()
            assert navigation.value.status == 403
        server.shutdown()
    assert button_of(url) == "Set off"


def test_the_page_names_and_lights_the_zone_to_stroll_about(tmp_path, capsys, browser):  # noqa: F811
    zones = [f'[[zone]]\nname = "<i>{x}"\ncorners = [[{x}, 0], [{x + 2}, 2]]\n' for x in (0, 3)]
    site = load_site(write_site(tmp_path, "\n".join([SITE, *zones])))
    stages = plan.zones(site)
    guide = guide_for(site, stages, tmp_path)[0]
    url = re.search(r"http://\S+", capsys.readouterr().err)[0]
    with ThreadPoolExecutor() as pool, open_page(browser, url) as page, closing(guide):
        answer = pool.submit(guide.ask_to_begin, 1)
        page.get_by_text("Carry the target into '<i>3'.").wait_for()
        assert "<i>3" in page.locator(".zone.current").text_content()
        page.get_by_text("Start strolling").click()
        assert answer.result(30)
        with guide.holding(stages[1], 30):
            page.get_by_text("Stroll all about '<i>3' for 30 s").wait_for()


ROOM = room(sensor={"rssi": {"noise": 2.5}})
SIX = plan.grid(ROOM, "3x2")


@pytest.fixture
def touring(tmp_path, capsys, monkeypatch):
    """Runs a survey of ROOM in the background. Gives its address, its target and its progress."""
    # The command's connections end with its process. Here they would outlive the survey.
    monkeypatch.setattr(page_server._Handler, "protocol_version", "HTTP/1.0")

    @contextmanager
    def start(stages=SIX, seconds=0.01, port=0):
        (guide, progress), target = guide_for(ROOM, stages, tmp_path, port), Carried(ROOM)

        def lead():
            with closing(guide), suppress(EOFError):
                Tour(ROOM, target, guide, progress, seconds).run()

        url = re.findall(r"http://\S+", capsys.readouterr().err)[-1]
        thread = threading.Thread(target=lead, daemon=True)
        thread.start()
        yield url, target, progress
        thread.join(30)
        assert not thread.is_alive()

    return start


def wait_for_title(page, text):
    page.locator("#title", has_text=re.compile(f"^{text}$")).wait_for()


def check_nothing_is_covered(page):
    for width, height in ((375, 553), (667, 300), (568, 270)):
        page.set_viewport_size({"width": width, "height": height})
        boxes = [page.locator(p).bounding_box() for p in ("#task", "#notes", "#plan", "#buttons")]
        for i, a in enumerate(boxes):
            assert a["y"] + a["height"] <= height and a["x"] + a["width"] <= width
            for b in boxes[:i]:
                sides = (("x", "width"), ("y", "height"))
                assert any(a[k] + a[s] <= b[k] or b[k] + b[s] <= a[k] for k, s in sides)
        wait_until(lambda: page.evaluate(_NEXT_IS_ON_TOP), 20)


_NEXT_IS_ON_TOP = """() => {
    const mark = document.querySelector("[data-layer=next] circle");
    const { x, y, width } = mark.getBoundingClientRect();
    return document.elementFromPoint(x + width / 2, y + width / 2) === mark;
}"""


def test_a_misplaced_point_is_named_and_taken_again(touring, browser, tmp_path):  # noqa: F811
    def fit():
        found = calibrate(ROOM, read_survey(tmp_path / "survey.csv", ROOM))
        return [point.xy for point in found.misplaced], accuracy_map(found.site).median_m

    with touring() as (url, target, _), open_page(browser, url, PHONE) as page:
        for index, stage in enumerate(SIX):
            wait_for_title(page, f"{index + 1} of 6")
            target.xy = stage.start if index else (5, 3)
            page.evaluate("answer('go')")  # a click would wait out the guard against double taps
        wait_for_title(page, "1 of 6, again")
        assert "Number 1: its readings fit far better" in page.inner_text("#notes .alert")
        assert page.locator("[data-layer=done] circle").count() == 5 and fit()[0] == [(1, 1)]
        check_nothing_is_covered(page)
        target.xy = 1, 1
        page.click("#go")
        wait_for_title(page, "6 of 6 done")
        page.click("#again")
        page.get_by_text("6. (1, 3): done").click()
        wait_for_title(page, "6 of 6, again")
        page.click("#skip")
        page.get_by_role("button", name="Finish").click()
        page.get_by_text("The survey is over").wait_for()
    misplaced, error_m = fit()
    assert not misplaced and error_m < 1.2 * accuracy_map(ROOM).median_m
    assert len(read_survey(tmp_path / "survey.csv", ROOM).value) == 6 * 4 * 30
    assert not list(tmp_path.glob(".*token"))


def test_slips_of_the_thumb_and_a_restart(touring, browser, tmp_path):  # noqa: F811
    def stop():
        page.click("#stop")
        assert "resumes" in page.inner_text("dialog")
        page.get_by_text("Stop for now").click()
        page.get_by_text("To resume, run the same command").wait_for()

    with closing(browser.new_page()) as page:
        with touring(seconds=600) as (url, _, progress):
            page.goto(url)
            wait_for_title(page, "1 of 6")
            page.evaluate("() => { skip.click(); setTimeout(() => skip.click(), 450) }")
            wait_for_title(page, "2 of 6")
            page.click("#go")
            page.click("#cancel")
            page.get_by_text("Nothing was saved").wait_for()
            assert page.inner_text("#title") == "2 of 6" and not progress.sheet.rows
            page.click("#stop")
            page.get_by_text("Go back").click()
            stop()
        [token] = tmp_path.glob(".*token")
        assert token.stat().st_mode & 0o077 == 0
        with touring(plan.points(ROOM, ["0,0"]), port=urlsplit(url).port):
            wait_for_title(page, "1 of 1")
            check_nothing_is_covered(page)  # a node stands there
            stop()
        token.unlink()
        with touring(port=urlsplit(url).port) as (new_url, _, _):
            page.get_by_text("Open the one that the terminal shows").wait_for()
            page.goto(new_url)
            stop()


def test_an_address_for_a_phone_is_printed_as_a_qr_code(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(page_server.PageServer, "is_local", False)
    guide_for(ROOM, SIX, tmp_path)[0].close()
    printed, code = capsys.readouterr().err, io.StringIO()
    segno.make_qr(re.search(r"http://\S+", printed)[0]).terminal(out=code, compact=True)
    assert code.getvalue() in printed


def test_the_monitor_takes_no_answer(tmp_path):
    with closing(serve(load_site(write_site(tmp_path)), None, "", "127.0.0.1", 0)) as server:
        for method, path in (("POST", "go/1"), ("POST", ""), ("GET", "survey.js")):
            assert fetch(server.url + path, method, Origin=origin_of(server.url))[0] == 404


@pytest.mark.parametrize("words", [["--page", "--links"], ["--listen", "::1"], ["--http-port=-1"]])
def test_options_that_do_not_fit(words, command, tmp_path):
    status, _, err = command("survey", write_site(tmp_path), *words)
    assert status == 2 and words[0].partition("=")[0] in err


def test_a_survey_from_a_phone(rehearsed, command, patient, browser):  # noqa: F811
    site = write_site(Path())
    for name in (LAMP, "door"):
        rehearsed.plug()
        assert command("flash", "--yes")[0] == command("deploy", site, "--node", name)[0] == 0
    words = "survey site.toml --page --http-port 0 --seconds 1.6 --json --points 1,1 2,2 3,2 5,1"
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-m", "moteflow", *words.split()], text=True, **pipes
    ) as survey:
        try:
            url = next(line.split()[1] for line in survey.stderr if line.startswith("Open "))
            with open_page(browser, url.rstrip("/"), PHONE) as page:
                page.set_default_timeout(90_000)
                follow_the_page(page)
            assert json.loads(survey.stdout.read())["done"] == 2 and survey.wait() == 0
        finally:
            survey.terminate()
    rows = read_survey(Path("survey.csv"), load_site(site))
    assert np.unique(rows.xy, axis=0).tolist() == [[1, 1], [3, 2]]
    for x, lux in ((1, 12.8), (3, 29.6)):  # 5 + 80 / distance^2
        assert np.median(rows.value[rows.xy[:, 0] == x]) == pytest.approx(lux, abs=3)


def follow_the_page(page):
    marks = []
    for x, y, button in [
        (1, 1, "Measure here"),
        (2, 2, "Skip"),
        (3, 2, "Measure here"),
        (5, 1, "Stop"),
    ]:
        page.locator("#task", has_text=f"x = {x} m, y = {y} m").wait_for()
        marks.append(float(page.get_attribute("[data-layer=next] circle", "cx")))
        box = page.locator("#go").bounding_box()
        assert box["height"] > 80 and box["y"] + box["height"] <= PHONE[1] and fits_its_width(page)
        if button == "Skip":
            assert "no reading from 'door', 'shelf'" in page.inner_text("#notes .alert")
        page.get_by_role("button", name=button).click()
    page.get_by_text("Stop for now").click()
    page.locator("#title", has_text="2 of 4 done").wait_for()
    assert (np.diff(marks) / (marks[1] - marks[0])).round(1).tolist() == [1, 1, 2]
    assert page.locator("[data-layer=flawed] circle").count() == 2
    assert page.inner_text("h1") == "<i>lab</i>" and page.locator("b, i").count() == 0
