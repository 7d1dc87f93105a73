"""`moteflow monitor --simulate`, as a user runs it."""

import http.client
import json
import os
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from moteflow.errors import MoteflowError
from moteflow.gateway import page_server
from moteflow.gateway.monitor.server import serve
from moteflow.gateway.monitor.view import View
from moteflow.paths import EXAMPLES
from moteflow.site import load_site
from rooms import SITE, wait_until, write_site
from support import moteflow, moteflow_json

QUICK = SITE.replace("period = 0.4", "period = 0.1")
WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["serial", "mpremote", "esptool", "mpy_cross"]))
import moteflow.simulation.runtimes as runtimes
runtimes.default_runtime = lambda: "cpython"
from moteflow.cli import main
sys.exit(main())
"""


def test_json_lines_need_no_extra(tmp_path):
    site = write_site(tmp_path, QUICK + "[radio]\nchannel = 13")  # which a simulation ignores
    arguments = ["monitor", site, "--simulate", "--json", "--steps", "4"]
    output = subprocess.check_output([sys.executable, "-c", WITHOUT_EXTRAS, *arguments], timeout=90)
    events = [json.loads(line) for line in output.splitlines()]
    assert [event["type"] for event in events].count("estimate") == 4
    assert {"gateway", "health"} < {event["type"] for event in events if event["format"] == 1}


def test_the_first_readings_are_the_rooms_own(tmp_path):
    site = write_site(tmp_path, (EXAMPLES / "rssi.toml").read_text())
    lines = moteflow("monitor", site, "--simulate", "--json", "--readings", "--steps", 3).stdout
    values = [e["value"] for e in map(json.loads, lines.splitlines()) if e["type"] == "reading"]
    assert np.ptp(values[:4]) > 3  # from four distances


def test_a_killed_recording_replays_to_the_same_track(tmp_path):
    site, folder = write_site(tmp_path, QUICK), tmp_path / "walk"
    track = folder / "track.csv"
    arguments = ["monitor", site, "--simulate", "--json", "--record", folder]
    with subprocess.Popen(
        [sys.executable, "-m", "moteflow", *arguments],
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as process:
        try:
            wait_until(lambda: track.exists() and track.read_text().count("\n") > 40)
        finally:
            process.kill()
    moteflow_json("replay", site, folder / "readings.csv", "--out", tmp_path / "again.csv")
    live, again = (
        np.loadtxt(p, delimiter=",", skiprows=1, usecols=range(3))
        for p in (track, tmp_path / "again.csv")
    )
    live = live[10:38]
    again = again[np.abs(again[:, :1] - live[:, 0]).argmin(axis=0)]
    assert np.abs(again[:, 0] - live[:, 0]).max() < 1e-4
    assert np.median(np.hypot(*(again - live)[:, 1:3].T)) < 0.15  # the particles differ

    done = moteflow(*arguments)
    assert done.returncode == 2 and "would be lost" in done.stderr


@pytest.fixture
def server(tmp_path):
    site = load_site(write_site(tmp_path))
    server = serve(site, View(site, False), "", "127.0.0.1", 0)
    yield server
    server.close()


@pytest.mark.parametrize(
    "host, path, status",
    [
        ("localhost:1", "/state", 200),
        ("127.0.0.1", "/", 200),
        ("[::1]:80", "/monitor.js", 200),
        ("other.invalid", "/state", 403),
        ("localhost.other.invalid", "/", 403),
        ("", "/", 403),
        ("[", "/", 403),
        ("localhost", "/site.key", 404),
    ],
)
def test_only_its_own_names_and_files_are_served(server, host, path, status):
    connection = http.client.HTTPConnection(*server.server_address, timeout=30)
    connection.request("GET", path, headers={"Host": host})
    assert connection.getresponse().status == status
    connection.close()


def test_a_restart_finds_the_same_port_when_the_usual_one_is_taken(server, tmp_path, monkeypatch):
    site, ports = load_site(write_site(tmp_path)), set()
    monkeypatch.setattr(page_server, "DEFAULT_HTTP_PORT", server.server_address[1])
    for _ in range(3):
        with closing(serve(site, View(site, False), "", "127.0.0.1", None)) as other:
            ports.add(other.server_address[1])
    assert len(ports) == 1


def test_a_taken_http_port(server, tmp_path):
    site = load_site(write_site(tmp_path))
    with pytest.raises(MoteflowError, match="another --http-port"):
        serve(site, View(site, False), "", *server.server_address)
