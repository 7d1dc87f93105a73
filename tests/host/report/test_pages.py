"""The reports, in a real browser."""

import dataclasses
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from browser import PHONE, browser, fits_its_width, open_page  # noqa: F401
from moteflow import report
from moteflow.calibration import calibrate
from moteflow.paths import EXAMPLES
from moteflow.records import Run, Survey, Track, Truth
from moteflow.verify.page import write_verify_report
from moteflow.verify.result import Check, Verification
from support import CORNERS, room

# ruff: noqa: F811

MARKUP = '</script><b id="bold">&amp;\''
SITE = room(
    name=MARKUP,
    node=[
        {"name": name, "class": role, "position": list(xy), "sensor": "rssi"}
        for name, role, xy in zip([MARKUP, "b", "c", "long" * 30], "AABB", CORNERS)
    ],
)


def circling(steps):
    """The truth circles the room's middle, and the track is always 0.3 m east of it."""
    time_s = 1e9 + 0.2 * np.arange(1, steps + 1)
    angle = np.arange(steps) / 10
    xy = np.column_stack([3 + np.cos(angle), 2 + np.sin(angle)])
    track = Track(time_s, xy + [0.3, 0], np.tile([0.05, 0.03, 0.05], (steps, 1)))
    counts = np.full(steps, 9)
    settings, counters = {"seed": 4711, "faults": [MARKUP]}, {MARKUP: {"frames_lost": 2}}
    radio = (counts, counts, counts * 600, np.ones(steps))
    return Run(SITE, settings, time_s, {MARKUP: track}, *radio, Truth(time_s, xy), counters)


@pytest.fixture
def written(tmp_path):
    def write(run):
        report.write_run_report(tmp_path / "run.html", run, {"left_out": {MARKUP: 1}}, MARKUP)
        return tmp_path / "run.html"

    return write


def check_is_sound(page):
    assert page.inner_text("h1") == MARKUP and page.locator("#bold").count() == 0
    assert fits_its_width(page) and "NaN" not in page.inner_html("main")
    check_is_for_people(page)


def check_is_for_people(page):
    """With every fold open: no key of the JSON, and no column off the screen."""
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    labels = page.locator("dt, th, h2, summary").all_text_contents()
    assert not [text for text in labels if re.search(r"_|\b(rmse|us|none)\b", text)]
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)"
    )


def metres(page, selector):
    """The middle and the size of what is drawn, measured against the walls."""
    wall, box = (page.evaluate(_BOX, f"#room {part}") for part in (".floor", selector))
    scale = wall["width"] / 6
    assert wall["height"] / 4 == pytest.approx(scale, rel=0.01)
    x = (box["x"] + box["width"] / 2 - wall["x"]) / scale
    return x, 4 - (box["y"] + box["height"] / 2 - wall["y"]) / scale


_BOX = "selector => document.querySelector(selector).getBoundingClientRect().toJSON()"


def test_an_estimate_that_is_not_tracking_gets_no_dot(browser, written):
    run = circling(100)
    state = np.where(np.arange(100) < 50, "tracking", "away")
    judged = {"state": state, "level_db": np.zeros(100), "residuals": {MARKUP: -7.5}}
    tracks = {MARKUP: dataclasses.replace(run.track, **judged)}
    run = dataclasses.replace(run, tracks=tracks, warnings=(MARKUP,))
    with open_page(browser, written(run), PHONE) as page:
        check_is_sound(page)
        assert page.inner_text(".alert") == MARKUP and "-7.50 dB" in page.inner_text("main")
        assert "away" in page.inner_text("#now") and not page.locator(".mark.track").count()
        page.fill("#slider", "16")
        assert page.locator(".mark.track").count() == 1


def test_the_slider_moves_the_estimate_to_scale(browser, written):
    with open_page(browser, written(circling(100))) as page:
        check_is_sound(page)
        assert "4711" in page.text_content("main") and "0.30 m" in page.inner_text(".tiles")
        assert page.locator(".chart .curve").count() == 5
        page.fill("#slider", "16")
        expected = (3.3 + np.cos(1.6), 2 + np.sin(1.6))
        assert metres(page, "[data-layer=estimate]") == pytest.approx(expected, abs=0.02)
        assert "3.4 s" in page.inner_text("#now")
        ellipse = page.locator("[data-layer=ellipse] ellipse")
        assert "rotate(-45)" in ellipse.get_attribute("transform")
        per_metre = page.evaluate(_BOX, ".floor")["width"] / 6
        long_m = float(ellipse.get_attribute("rx")) / per_metre
        assert long_m == pytest.approx(np.sqrt(5.991 * 0.08), rel=0.01)
        page.click("#play")
        page.wait_for_selector("#now:has-text('step 2')")
        page.set_viewport_size(dict(zip(("width", "height"), PHONE)))
        check_is_sound(page)


def test_a_long_run_stays_small_and_keeps_its_spike(browser, written):
    run = circling(100_000)
    run.track.xy[54_321] += [2, 0]
    path = written(run)
    assert path.stat().st_size < 1.5e6
    with open_page(browser, path, PHONE, "dark") as page:
        check_is_sound(page)
        assert "step 100000" in page.inner_text("#now")
        assert page.evaluate("Math.max(...DATA.charts.error.high)") == pytest.approx(2.3)
        assert page.evaluate("getComputedStyle(document.body).color") == "rgb(229, 233, 239)"


@pytest.mark.parametrize("steps, rows", [(1, 1), (30, 0)])
def test_no_truth_no_radio_and_a_node_that_is_off(steps, rows, browser, written):
    run = circling(steps)
    track = Track(run.time_s[:rows], run.track.xy[:rows], run.track.covariance[:rows])
    run = dataclasses.replace(run, truth=None, frames=0 * run.frames, tracks={MARKUP: track})
    with open_page(browser, written(run)) as page:
        check_is_sound(page)
        assert page.locator("#error, #frames").count() == 0
        assert ("no estimate" in page.inner_text("#now")) == (rows < steps)


def test_the_calibration_report(browser, tmp_path):
    random = np.random.default_rng(0)
    xy = random.uniform(0, (6, 4), (60, 2))
    values = [s.sample(SITE, xy, random) + 8 * np.sin(xy[:, 0]) for s in SITE.sensors[:3]]
    survey = Survey(np.tile(xy, (3, 1)), np.repeat([0, 1, 2], 60), np.hstack(values), np.ones(180))
    report.write_calibration_report(tmp_path / "fit.html", calibrate(SITE, survey))
    with open_page(browser, tmp_path / "fit.html", PHONE) as page:
        check_is_sound(page)
        assert page.locator(".chart").count() == page.locator(".room image").count() == 3
        assert "no usable reading" in page.inner_text("main")
        assert page.locator("td").nth(1).inner_text() == "silent"


def test_a_report_has_units_and_folds_what_its_tiles_do_not_show(browser, command, tmp_path):
    path = tmp_path / "run.html"
    options = "--steps", 12, "--loss", 0.25, "--report", path, "--json"
    summary = command("simulate", EXAMPLES / "rssi.toml", *options)[1]
    with open_page(browser, path, PHONE) as page:
        assert "Random seed" not in page.inner_text("main")
        check_is_for_people(page)
        tiles, facts = (
            dict(text.split("\n") for text in page.locator(f"{part} div").all_inner_texts())
            for part in (".tiles", ".facts")
        )
        assert tiles["RMS error"] == f"{summary['rmse_m']:.2f} m" and not tiles.keys() & facts
        assert (facts["Frames lost"], facts["A radio starts in"]) == ("25.0%", "50 ms")


def test_the_check_report(browser, command, tmp_path):
    site = (EXAMPLES / "rssi.toml").read_text().replace('"radio room"', f'"""{MARKUP}"""')
    site = re.sub(r"(?m)^particles.*$", "", site).replace("[tracker]", "[tracker]\nparticles=4000")
    (tmp_path / "site.toml").write_text(site)
    path = tmp_path / "check.html"
    findings = command("check", tmp_path / "site.toml", "--report", path, "--json")[1]
    with open_page(browser, path, PHONE) as page:
        check_is_sound(page)
        assert page.locator(".alert.problem").first.inner_text() == findings["problems"][0]
        heap = f"{findings['nodes'][0]['heap_bytes'] / 1000:.0f} kB"
        assert page.locator("td").all_inner_texts()[:4] == ["Class A", "No board", "2", heap]
        page.hover(".room image", force=True)
        assert page.inner_text("#now").startswith("At (3.0, 2.0): 0.")


def opening(page):
    """The verdict's grade and words, which must be on the first screen."""
    verdict = page.locator(".verdict").first
    box = verdict.bounding_box()
    assert box["y"] + box["height"] < PHONE[1] and fits_its_width(page)
    return verdict.get_attribute("class").split()[1], verdict.inner_text()


def tiles_of(page):
    return dict(text.split("\n") for text in page.locator(".tiles div").all_inner_texts())


def test_steps_without_an_estimate_are_not_time_spent_tracking(browser, written):
    run = circling(60)
    own, state = run.track, np.where(np.arange(24) < 18, "tracking", "doubtful")
    own.xy[3] += [1, 0]
    track = Track(own.time_s[:24], own.xy[:24], own.covariance[:24])
    track = dataclasses.replace(track, state=state, level_db=np.zeros(24))
    with open_page(
        browser, written(dataclasses.replace(run, tracks={MARKUP: track})), PHONE
    ) as page:
        grade, words = opening(page)
        assert grade == "bad" and "in 18 of 60 steps" in words and "no estimate in 36" in words
        tiles = tiles_of(page)
        assert (tiles["Time spent tracking"], tiles["Worst error"]) == ("30%", "1.30 m")
        assert "doubtful10.0%" in page.text_content("main")


def test_an_ellipse_that_misses_the_truth_is_warned_of(browser, written):
    run = circling(100)
    with open_page(browser, written(run), PHONE) as page:
        assert opening(page)[0] == "good" and "all simulated" in page.inner_text("#origin")
        run.track.xy[:36] += [1, 0]
        written(run)
        page.reload()
        assert opening(page)[0] == "doubtful" and "only 64%" in page.inner_text(".alert")


def test_a_replay_tells_its_files_its_warnings_and_a_truth_of_another_day(
    browser, command, tmp_path
):
    site, path = tmp_path / "site.toml", tmp_path / "run.html"
    node = '[[node]]\nname = "n{0}"\nclass = "{1}"\nposition = [{0}, {2}]\nsensor = "rssi"\n'
    nodes = "".join(node.format(i, "B" if i else "A", i % 2 * 4) for i in range(7))
    site.write_text(f"period = 1.0\n[area]\nx = [0, 6]\ny = [0, 4]\n{nodes}")
    rows = [f"{t / 2},n{i},-70\n" for t in range(24) for i in range(7)]
    (tmp_path / "walk.csv").write_text("".join(["time,node,value\n", *rows, "3,n1,oops\n"]))
    (tmp_path / "truth.csv").write_text("time,x,y\n5000,1,1\n5001,1,1\n")
    files = site, tmp_path / "walk.csv", "--truth", tmp_path / "truth.csv"
    _, summary, err = command("replay", *files, "--backend=reference", "--report", path, "--json")
    warned = re.findall("(?m)^warning: (.*)", err) + summary["warnings"]
    with open_page(browser, path, PHONE) as page:
        alerts = " ".join(page.locator(".alert.warning").all_inner_texts())
        assert len(warned) >= 2 and all(text[1:] in alerts for text in warned)
        assert opening(page)[0] != "good" and "RMS error" not in tiles_of(page)
        assert "Give --truth" not in page.inner_text("main")
        origin = page.inner_text("#origin")
        assert re.search(
            r"from a file.* \d{4}-\d\d-\d\d at .*site.toml, .*walk.csv, .*truth", origin
        )
        page.get_by_text("2 more").click()
        assert all(page.get_by_role("cell", name=f"n{i}").is_visible() for i in range(7))


def test_a_calibration_names_its_misplaced_point_and_distrusts_two(browser, tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "fit.html"

    def write(stated, real):
        xy, real = np.repeat(stated, 30, axis=0), np.repeat(real, 30, axis=0)
        values = np.hstack([sensor.sample(SITE, real, random) for sensor in SITE.sensors])
        sensors = np.repeat(range(4), len(xy))
        survey = Survey(np.tile(xy, (4, 1)), sensors, values, np.ones(len(values)))
        report.write_calibration_report(path, calibrate(SITE, survey), (0.3, 0.4))
        return path

    six = [(x, y) for y in (1.0, 3.0) for x in (1.0, 3.0, 5.0)]
    with open_page(browser, write(six, six), PHONE) as page:
        assert opening(page)[0] == "good" and tiles_of(page)["Error to expect"] == "0.40 m"
        assert page.locator("td").nth(1).inner_text() == "worst fit"
        write(six, [(5, 3), *six[1:]])
        page.reload()
        assert opening(page)[0] == "doubtful" and "(1, 1)" in opening(page)[1]
        assert metres(page, "[data-layer=misplaced0]") == pytest.approx((1, 1), abs=0.05)
        write(six[::5], six[::5])
        page.reload()
        assert "only 2 places" in opening(page)[1]
        assert tiles_of(page)["Error to expect"] == "Unknown"


def test_a_check_that_runs_late_and_then_one_that_is_refused(browser, command, tmp_path):
    site, path, other = tmp_path / "site.toml", tmp_path / "check.html", tmp_path / "other.html"
    example = (EXAMPLES / "rssi.toml").read_text()
    site.write_text(re.sub(r"(?m)^period.*", "period = 0.05", example))
    command("check", site, "--report", path)
    with open_page(browser, path, PHONE) as page:
        assert opening(page)[0] != "good" and tiles_of(page)["Fits, by estimate"] != "Yes"
        other.write_text("<main>\n")
        for key, named in (("first", path), ("<b>", path), ("third", other)):
            site.write_text(f'"{key}" = 1\n{example}')
            assert command("check", site, "--report", named)[0] == 2
        page.reload()
        grade, words = opening(page)
        assert grade == "bad" and "out of date" in words and "<b>" in words
        assert page.locator(".outdated").count() == 1 and page.locator(".room image").count()
    assert other.read_text() == "<main>\n"


def test_verify_tells_failed_from_not_judged(browser, tmp_path):
    path, colours = tmp_path / "verify.html", set()
    path.touch()
    with open_page(browser, path, PHONE) as page:
        for passed, grade in ((True, "good"), (None, "doubtful"), (False, "bad")):
            checks = (Check("truth", passed, "text"),)
            write_verify_report(path, SITE, Verification(checks, 9, 0, 0))
            page.reload()
            options = page.locator(".verdict code").all_inner_texts()
            assert opening(page)[0] == grade and ("--max-rmse" in options) == (passed is None)
            colours.add(page.locator("td").nth(1).evaluate("td => getComputedStyle(td).color"))
    assert len(colours) == 3


@pytest.mark.parametrize("has_truth", [True, False])
def test_the_picture_is_plain_svg(has_truth):
    run = circling(50)
    picture = report.room_picture(SITE, run.track, run.truth if has_truth else None)
    svg = ElementTree.fromstring(picture)
    assert MARKUP in [text.text for text in svg.findall(".//{*}text")]
    lines = {line.get("class") for line in svg.findall(".//{*}polyline")}
    assert "line track" in lines and ("line truth" in lines) == has_truth
    assert "var(" not in picture and not svg.findall(".//{*}script")
