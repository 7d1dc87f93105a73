"""The survey's page, on loopback."""

import http.client
import json
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

from browser import PHONE, browser, fits_its_width, open_page  # noqa: F401
from moteflow.files import read_survey
from moteflow.gateway.monitor.server import serve
from moteflow.gateway.survey import page as survey_page
from moteflow.gateway.survey import plan
from moteflow.site import load_site
from rooms import LAMP, SITE, wait_until, write_site


def fetch(url, method="GET", **headers):
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
        connection.request(method, parts.path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def origin_of(url):
    return f"http://{urlsplit(url).netloc}"


@pytest.fixture
def asking(tmp_path, capsys, monkeypatch):
    """The address of a page that asks for the two ends of a walk, and then their answers."""
    monkeypatch.setattr(survey_page, "_FAREWELL_SECONDS", 0)
    site = load_site(write_site(tmp_path))
    [leg] = plan.path(site, ["1,1", "5,1"])
    guide = survey_page.PageGuide(site, [leg], [0], "127.0.0.1", 0)
    url = re.search(r"http://\S+", capsys.readouterr().err)[0]
    with ThreadPoolExecutor() as pool, closing(guide):
        answers = pool.submit(lambda: (guide.ask_to_begin(leg, ""), guide.ask_for_arrival(leg)))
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
    guide = survey_page.PageGuide(site, stages, [1], "127.0.0.1", 0)
    url = re.search(r"http://\S+", capsys.readouterr().err)[0]
    with ThreadPoolExecutor() as pool, open_page(browser, url) as page, closing(guide):
        answer = pool.submit(guide.ask_to_begin, stages[1], "2 of 2")
        page.get_by_text("Carry the target into '<i>3'.").wait_for()
        assert "<i>3" in page.locator(".zone.current").text_content()
        page.get_by_text("Start strolling").click()
        assert answer.result(30)
        guide.hold(stages[1], 30)
        page.get_by_text("Stroll all about '<i>3' for 30 s").wait_for()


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
            assert "No reading from door, shelf" in page.inner_text("#notes .alert")
        page.get_by_role("button", name=button).click()
    page.locator("#title", has_text="2 of 4 done").wait_for()
    assert (np.diff(marks) / (marks[1] - marks[0])).round(1).tolist() == [1, 1, 2]
    assert page.locator("[data-layer=done] circle").count() == 2
    assert page.inner_text("h1") == "<i>lab</i>" and page.locator("b, i").count() == 0
