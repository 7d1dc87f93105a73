"""Real mpremote deploys to real MicroPython."""

import base64
import errno
import json
import re
import subprocess
import time
from contextlib import closing
from importlib import import_module
from types import SimpleNamespace

import pytest
import serial

from mote.board.memory import MOST_NATIVE_BYTES
from moteflow.boards import bundle, install, probe, remote, selftest, session
from moteflow.boards.deploy import Deployer
from moteflow.boards.key import read_key
from moteflow.gateway import listen, stream
from moteflow.gateway.ports import open_port
from moteflow.site import load_site
from motesim.standins import machine
from motesim.viper.mpy import machine_code_bytes
from rooms import LAMP, SITE, files_in, node_files, preinstall, wait_until, write_site

MAC = "02:00:00:00:00:01"
KNOWN = SITE.replace('class = "tag"', f'class = "tag"\nmac = "{MAC}"')


def test_first_deploy_and_the_next(tmp_path, alone, command, monkeypatch):
    site = write_site(tmp_path, SITE.replace('"door" ', '"door"\nmac = "02:00:00:00:00:09" '))
    site.write_bytes(site.read_bytes().replace(b"\n", b"\r\n"))
    before = site.read_bytes()
    own = {"main.py": "print('mine')", "notes.txt": "kept", "mote/ticks.py": "raise SystemExit"}
    own |= {"node.json": "[1]", "air/quality.csv": "412", "update/0": "of a deploy that was cut"}
    for path, text in own.items():
        install.write_file(tmp_path / "board" / path, text)
    board = alone()
    commands, run = [], subprocess.run
    monkeypatch.setattr(subprocess, "run", lambda c, **k: commands.append(c) or run(c, **k))
    deploy = ("deploy", site, "--node", LAMP, "--port", board.port, "--json")

    status, data, err = command(*deploy)
    assert status == 0, err
    assert (data["mac"], data["removed"], data["boots"]) == (MAC, ["mote/ticks.py"], 1)
    kept = {"main.before-moteflow.py": b"print('mine')", "notes.txt": b"kept"}
    kept |= {"node.before-moteflow.json": b"[1]", "air.before-moteflow/quality.csv": b"412"}
    assert files_in(board.folder) == node_files(site, LAMP) | kept
    assert listen.await_start(board.port).reset_text == "a deploy or selftest"
    assert "do not have this key" in err and "sensor of '<b>x</b>' does not answer" in err
    assert site.read_bytes() == before.replace(
        b'"lamp"\r\n', f'"lamp"\r\nmac = "{MAC}"\r\n'.encode()
    )
    key = read_key(tmp_path / "site.key").hex()
    for shown in (str(commands), str(data) + err, board.take_console().decode("latin-1")):
        assert key not in shown
        assert not any(
            base64.b64encode(key[i : i + 24].encode()).decode() in shown for i in range(3)
        )

    # The node runs now, and its 8 s watchdog with it.
    build = bundle.build_bundle
    monkeypatch.setattr(bundle, "build_bundle", lambda *a: time.sleep(8.5) or build(*a))
    write_site(tmp_path, site.read_text().replace("noise = 1.0", "noise = 2.0"))
    status, data, err = command(*deploy)
    assert (status, data["copied"], data["removed"], data["boots"]) == (0, ["node.json"], [], 2)
    assert data["out_of_date"] == ["door"] and data["without_board"] == ["shelf", "tag"]
    assert machine.WDT_RESET not in board.resets and "of its own" not in err

    (board.folder / "main.py").write_text("print('later')")
    status, _, err = command(*deploy)
    name = next(board.folder.glob("main.before-moteflow-*.py")).name
    assert status == 0 and name in err
    assert files_in(board.folder) == node_files(site, LAMP) | kept | {name: b"print('later')"}


def test_a_main_py_in_a_folder_is_kept_only_if_the_user_changed_it(tmp_path):
    files = {"node.json": b'{"site_tag":1}', "main.py": b"# older", "mote/main.txt": b"# older"}
    newer, folder = files | {"main.py": b"# newer", "mote/main.txt": b"# newer"}, tmp_path / "out"
    for written in (files, newer):
        install.write_folder(folder, written)
    assert files_in(folder) == newer
    (folder / "main.py").write_bytes(b"# mine")
    install.write_folder(folder, files)
    assert files_in(folder) == files | {"main.before-moteflow.py": b"# mine"}


def test_a_cut_at_every_step_leaves_the_old_node_or_the_new(tmp_path, alone, command, monkeypatch):
    site = write_site(tmp_path)
    old, new = node_files(site, "tag"), node_files(site, LAMP)
    monkeypatch.setattr(bundle, "build_bundle", lambda *_: new)
    board = alone(preinstall(tmp_path / "board", site, "tag"))
    # Each attempt starts from what the last cut left. Only the reset follows the last cut here.
    for steps in range(30):
        board.cut_power_after(steps)
        status, _, err = command("deploy", site, "--node", LAMP, "--port", board.port)
        assert status == 1 and ("lost the board" in err or "no port" in err)
        board.power_on()
        running = listen.await_start(board.port).node
        files = {p: c for p, c in files_in(board.folder).items() if not p.startswith("update/")}
        assert (files, running) in [(old, 3), (new, 2)]
        if files == new:
            break
    assert files == new and steps >= 7


RESET_AFTER_EACH_CHANGE = """
import sys

def install(hardware, settings):
    os = sys.modules["os"]
    def cut_after(action):
        def cut(*paths):
            action(*paths)
            hardware.on_reset(1, 0)
        return cut
    for name in ("rename", "remove", "mkdir", "rmdir"):
        setattr(os, name, cut_after(getattr(os, name)))
"""


def test_a_cut_after_every_move_of_a_file(tmp_path, alone):
    site = write_site(tmp_path)
    old, new = node_files(site, "tag"), node_files(site, LAMP) | {"mote/new/part.mpy": b"1"}
    folder = preinstall(tmp_path / "board", site, "tag")
    staged = {}
    fake = SimpleNamespace(
        check_room=lambda files, _: staged.update(files), run=lambda *_, **__: None
    )
    fake.board = SimpleNamespace(port="")
    digests = {path: session.digest(content) for path, content in old.items()}
    changes = install.install(fake, new, session.Inventory(digests, {"role": "tag"}, "", 0, []))
    for path, content in staged.items():
        install.write_file(folder / path, content)
    (folder / "update/finish").rename(folder / "main.py")
    (tmp_path / "cutter.py").write_text(RESET_AFTER_EACH_CHANGE)

    board = alone(folder, {"cutter": None}, import_paths=[tmp_path])
    identity = listen.await_start(board.port)
    assert (identity.node, identity.boots) == (2, 1)  # no node started on a mixture
    assert len(board.resets) > len(changes.copied) + len(changes.removed) >= 6
    assert files_in(folder) == new | {"update/plan": staged["update/plan"]}


def test_all_updates_the_boards_that_the_site_knows(tmp_path, alone, command, usb_ports):
    site = write_site(tmp_path, KNOWN)
    known = alone(preinstall(tmp_path / "known", site, "tag"))
    stranger = alone(tmp_path / "stranger", mac="02:00:00:00:00:77")
    usb_ports += [
        SimpleNamespace(device=b.port, description="", vid=0x303A) for b in (known, stranger)
    ]
    status, data, err = command("deploy", site, "--all", "--json")
    assert status == 0 and [(d["node"], d["copied"]) for d in data["deployed"]] == [("tag", [])]
    assert "no node of this site" in err and not any(stranger.folder.iterdir())
    assert site.read_text() == KNOWN


@pytest.mark.parametrize(
    "folder, text, node, message",
    [
        ("elsewhere", SITE, "tag", "copy site.key from"),
        (".", SITE + '[tracker]\nbackend = "ulab"', "door", "flash a ulab build"),
        (".", SITE + 'board = "esp32s3"', "tag", "is an esp32c3"),
    ],
    ids=["no key", "no ulab", "other chip"],
)
def test_a_refused_board_runs_on(tmp_path, alone, command, folder, text, node, message):
    board = alone(preinstall(tmp_path / "board", write_site(tmp_path), "tag"))
    before = files_in(board.folder)
    site = write_site(tmp_path / folder, text)
    status, _, err = command("deploy", site, "--node", node, "--port", board.port)
    assert status and message in err
    assert files_in(board.folder) == before and listen.await_start(board.port).node == 3
    assert list(tmp_path.rglob("*.key")) == [tmp_path / "site.key"]


def test_a_node_that_does_not_fit_is_reported(tmp_path, alone, command):
    board = alone(preinstall(tmp_path / "board", write_site(tmp_path), "door"), heap_bytes=260_000)
    site = write_site(tmp_path, SITE + "[tracker]\nparticles = 4096")
    arguments, before = (
        ("deploy", site, "--node", "door", "--port", board.port),
        files_in(board.folder),
    )
    status, _, err = command(*arguments)
    assert status == 1 and "would not fit" in err and files_in(board.folder) == before
    status, _, err = command(*arguments, "--force")
    assert status == 1 and "MemoryError" in err and "Lower 'particles'" in err
    assert load_site(site).nodes[0].mac == MAC


def test_too_old_a_micropython(tmp_path, alone, command, monkeypatch):
    monkeypatch.setattr(remote, "OLDEST_VERSION", (9, 0, 0))
    board = alone()
    status, _, err = command("deploy", write_site(tmp_path), "--node", "tag", "--port", board.port)
    assert status == 1 and "is too old" in err and "moteflow flash" in err
    assert files_in(board.folder) == {}


@pytest.mark.parametrize("name", ["deploy", "monitor", "survey"])
def test_each_trouble_with_a_port_gets_one_message(
    tmp_path, alone, command, usb_ports, monkeypatch, name
):
    site = write_site(tmp_path)
    options = {
        "deploy": ["--node", "tag"],
        "monitor": ["--json"],
        "survey": ["--out", tmp_path / "s"],
    }

    def message(*more):
        status, _, err = command(name, site, *options[name], *more)
        assert status and err.count("moteflow: error:") == 1
        return err

    assert "no board found" in message()
    board = alone(boot_seconds=600)
    usb_ports += [SimpleNamespace(device=p, description="", vid=0x303A) for p in (board.port, "b")]
    assert "several boards" in message()
    with open_port(board.port):
        assert "is busy" in message("--port", board.port)
    monkeypatch.setattr(remote, "ANSWER_SECONDS", 0.3)
    monkeypatch.setattr(stream, "ANSWER_SECONDS", 0.3)
    advice = "'moteflow flash'" if name == "deploy" else "'moteflow deploy'"
    assert advice in message("--port", board.port)

    def refuse(_):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    assert "no permission" in message("--port", board.port)


def test_macs_follow_boards_and_stale_boards_are_named(tmp_path, capsys):
    site = write_site(tmp_path, KNOWN)
    deployer = Deployer(site)
    deployer._remember(0, MAC)  # the tag's board becomes the door
    deployer._remember(2, "02:00:00:00:00:02")
    assert [node.mac for node in load_site(site).nodes] == [MAC, None, "02:00:00:00:00:02", None]
    assert "this board was 'tag'" in capsys.readouterr().err
    assert Deployer(site).out_of_date() == []
    calibrated = site.with_name("calibrated.toml")
    calibrated.write_text(site.read_text().replace("noise = 1.0", "noise = 2.0"))
    assert Deployer(calibrated).out_of_date() == ["door", "shelf"]


def test_listening_follows_a_board_to_another_port(tmp_path, alone, usb_ports):
    first = alone(tmp_path / "first", boot_seconds=600)
    again = alone(preinstall(tmp_path / "again", write_site(tmp_path), "tag"))
    usb_ports.append(SimpleNamespace(device=first.port, description="", vid=0x303A))
    with closing(listen.listen(first.port, b"?")) as chunks:
        next(chunks)
        first.cut_power()
        usb_ports[0].device = again.port
        heard = bytearray()
        wait_until(lambda: heard.extend(next(chunks) or b"") or b"$" in heard)


def test_no_lot_of_vectors_has_more_native_code_than_is_left_for_it():
    lots = []

    class Board:
        def run(self, source, patience_seconds):
            lots.append(re.findall(r"'((?:kernel|tracker)_\w+)'", source))
            report = {"passed": len(lots[-1]), "failed": 0, "failures": [], "step": None}
            return "noise\n" + json.dumps(report)

    assert selftest._vectors(Board(), 10)["passed"] == len(selftest.NAMES)
    assert sum(lots, []) == list(selftest.NAMES)
    for lot in lots:
        vectors = [import_module(f"mote.selftest.vectors.{name}") for name in lot]
        sources = {probe.source_of(v.MODULE) for v in vectors if hasattr(v, "MODULE")}
        code = bundle.compile_firmware(sources, "rv32imc").values()
        assert sum(map(machine_code_bytes, code)) < MOST_NATIVE_BYTES and (sources or len(lot) == 1)
