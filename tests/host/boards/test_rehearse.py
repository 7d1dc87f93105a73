"""`moteflow rehearse`, and the single commands among its boards."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from flashing import usb
from moteflow.commands.rehearse import _copy_without_macs
from moteflow.files import read_survey
from moteflow.gateway import rehearsal
from moteflow.gateway.ports import find_ports
from moteflow.site import load_site
from moteflow.site.edit import update_nodes
from rooms import LAMP, SITE, wait_until, write_site

REHEARSE = [sys.executable, "-m", "moteflow", "rehearse"]
SH = {"SHELL": "/bin/sh"}


def test_flash_deploy_and_survey_need_no_port(rehearsed, command, patient, monkeypatch):
    def succeed(*words):
        status, data, err = command(*words, "--json")
        assert status == 0, err
        return data

    site = write_site(Path())
    for name in ("door", LAMP):
        assert "stand-in" in succeed("flash", "--yes")["image"]
        succeed("deploy", site, "--node", name)
        succeed("rehearse", "--plug")
    succeed("rehearse", "--plug", "DOOR")
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 2))
    succeed("survey", site, "--points", "1,1", "3,2", "--seconds", 1.6)
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    succeed("survey", site, "--path", "3,1", "3,3", "--out", "leg.csv")
    # The lamp gives 5 + 80 / distance^2, and its sensor hangs 1.5 m above 3,3.
    points, leg = (read_survey(Path(name), load_site(site)) for name in ("survey.csv", "leg.csv"))
    for x, lux in ((1, 12.8), (3, 29.6)):
        assert np.median(points.value[points.xy[:, 0] == x]) == pytest.approx(lux, abs=3)
    by_law = 5 + 80 / (1.5**2 + (3 - leg.xy[:, 1]) ** 2)
    assert np.ptp(leg.xy[:, 1]) > 1 and np.median(abs(leg.value - by_law)) < 4

    assert succeed("flash", "--yes")["mac"] == load_site(site).nodes[0].mac  # as it runs
    assert not (
        rehearsed.boards[load_site(site).nodes[0].mac].simulated.folder / "main.py"
    ).exists()
    assert not Path(os.environ["XDG_CACHE_HOME"]).exists()


def test_boards_are_of_the_kinds_that_the_site_names(tmp_path):
    kinds = {"door": {"board": "esp32s3"}, "tag": {"board": "esp32"}}
    script = "moteflow flash --yes --json && moteflow deploy site.toml --node tag --json"
    done = subprocess.run(
        [*REHEARSE, "--site", write_site(tmp_path, update_nodes(SITE, kinds))],
        input=script,
        env=os.environ | SH,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert re.findall(r'"board": "(\w+)"', done.stdout) == ["esp32s3", "esp32"]


def test_a_node_that_would_not_fit_fails(rehearsed, command, patient):
    def deploy(particles, *options):
        text = update_nodes(SITE, {"door": {"board": "esp32"}})
        site = write_site(Path(), f"{text}[tracker]\nparticles = {particles}")
        return command("deploy", site, "--node", "door", *options)[::2]

    assert command("flash", "--yes")[0] == 0
    status, err = deploy(8192)
    assert status and "would not fit on an esp32," in err
    most = int(re.search(r"\((\d+) would fit", err)[1])
    status, err = deploy(8192, "--force")
    assert status and "MemoryError" in err
    assert "leaves Wi-Fi only 160 bytes" in deploy(most + 200, "--force")[1]
    status, err = deploy(most)
    assert status == 0 and "Wi-Fi" not in err, err


def test_a_rehearsal_touches_no_real_board_or_room(rehearsed, command, usb_ports, tmp_path):
    real_port, real_site = tmp_path / "ttyACM0", write_site(tmp_path)
    usb_ports.append(usb(str(real_port)))
    assert [Path(port.device).name for port in find_ports()] == ["simulated-board-1"]
    for words, message in [
        (("flash", "--yes", "--port", real_port), "is no simulated board"),
        (("deploy", real_site, "--node", "door"), "may belong to a real room"),
        (("survey", real_site, "--out", tmp_path / "s.csv"), "may belong to a real room"),
        (("calibrate", real_site, "s.csv", "--out", real_site), "may belong to a real room"),
        (("setup", tmp_path), "may belong to a real room"),
        (("rehearse", "--plug", "door"), "no board is 'door' yet"),
        (("rehearse",), "a rehearsal already"),
    ]:
        status, _, err = command(*words)
        assert status == 2 and message in err
    assert list(tmp_path.iterdir()) == [real_site] and real_site.read_text() == SITE


def test_other_commands_do_not_see_a_rehearsal(rehearsed, command, monkeypatch):
    monkeypatch.delenv(rehearsal.VARIABLE)
    assert find_ports() == []
    assert "Run that first" in command("rehearse", "--plug")[2]


def test_the_copy_of_a_site_keeps_its_picture(tmp_path):
    site = write_site(tmp_path, SITE.replace("[area]", '[area]\npicture = "plan.png"'))
    _copy_without_macs(site, tmp_path / "scratch/site.toml")
    assert load_site(tmp_path / "scratch/site.toml").area.picture == str(tmp_path / "plan.png")


def test_a_shell_gets_a_copy_of_the_site_and_leaves_nothing(tmp_path):
    site = write_site(tmp_path, update_nodes(SITE, {"door": {"mac": "24:0a:c4:00:00:01"}}))
    (tmp_path / "t").mkdir()
    done = subprocess.run(
        [*REHEARSE, "--site", site],
        input="cat site.toml; moteflow rehearse --plug; exit 2",
        env=os.environ | SH | {"TMPDIR": str(tmp_path / "t")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and done.stdout.startswith(SITE), done.stderr
    assert "simulated-board-2" in done.stdout and "Boards: 2, plug-ins: 2" in done.stdout
    assert list((tmp_path / "t").iterdir()) == []


@pytest.mark.parametrize("end", [signal.SIGHUP, signal.SIGKILL])
def test_no_board_outlives_the_command(end, command, monkeypatch, usb_ports, tmp_path):
    usb_ports.append(usb(str(tmp_path / "ttyACM0")))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory() as temporary,
        subprocess.Popen(REHEARSE, env=os.environ | SH | {"TMPDIR": temporary}, **pipes) as process,
    ):
        print("moteflow flash --yes --json", file=process.stdin, flush=True)
        port = Path(json.loads(process.stdout.readline())["port"])
        boards = [
            folder
            for listing in Path(f"/proc/{process.pid}/task").glob("*/children")
            for folder in (Path("/proc", pid) for pid in listing.read_text().split())
            if b"device.py" in (folder / "cmdline").read_bytes()
        ]
        assert len(boards) == 1
        process.send_signal(end)
        process.wait()
        wait_until(lambda: not (boards[0] / "exe").exists())
        monkeypatch.setenv(rehearsal.VARIABLE, str(port.parents[1]))
        status, _, err = command("flash", "--yes")
        assert status == 1 and "rehearsal, which has ended" in err


def test_a_tag_that_is_added_after_a_calibration_leaves_the_room_as_it_was(rehearsed):
    def heard_dbm(text):
        path = write_site(Path.cwd(), text)
        for name, mac in zip(("door", "shelf"), rehearsed.boards):
            rehearsed.hang(str(path), name, mac)
        return np.mean([rehearsed._rssi_dbm(*rehearsed.boards) for _ in range(50)])

    rehearsed.plug()
    radios = SITE.replace('"lamp"', '"rssi"')
    before_dbm = heard_dbm(radios)
    calibrated = radios.replace("noise = 1.0", "noise = 1.0\npower = -20.0")
    added = calibrated + '[[node]]\nname = "collar"\nclass = "tag"\ntarget = "cat"\n'
    assert heard_dbm(added) == pytest.approx(before_dbm, abs=1)
