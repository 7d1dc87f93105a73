"""The manual's live commands, as it gives them, against simulated boards."""

import io
import webbrowser

import pytest

from broker import PASSWORD, USER, Mosquitto
from flashing import image_for, usb
from manual import PAGES, blocks, commands, is_live, page_id
from moteflow.boards.simulated_room import SimulatedRoom
from moteflow.gateway.mqtt.address import PASSWORD_VARIABLE
from moteflow.paths import EXAMPLES
from moteflow.site import load_site
from motesim.board import RomLoader, SimulatedBoard
from rooms import preinstall, write_site
from support import ROOT

WALK_THROUGH = ROOT / "docs/walkthrough.md"
ZONE = '[[zone]]\nname = "sofa"\ncorners = [[0, 0], [2, 2]]\n'
# Options that keep a command from waiting for a person.
UNATTENDED = {
    "flash": ["--yes"],
    "monitor": ["--steps", "2", "--http-port", "0"],
    "survey": ["--seconds", "0.5"],
}


def live_commands(page):
    return [words for _, block in blocks(page) for words in commands(block) if is_live(words)]


@pytest.fixture
def own_broker(tmp_path, monkeypatch):
    """The options for a broker of ours, which take the place of any that the manual names."""
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    broker = Mosquitto(tmp_path)
    broker.start()
    url = f"mqtts://{USER}@127.0.0.1:{broker.tls_port}"
    yield ["--mqtt", url, "--mqtt-ca", broker.certificate]
    broker.stop()


@pytest.fixture
def run_on(command, usb_ports, monkeypatch, request):
    """Runs a command with this board as the only one attached, and in place of any port named."""
    monkeypatch.setattr(webbrowser, "open", lambda url: True)

    def run(board, words):
        usb_ports[:] = [usb(board.port)]
        words = [board.port if word.startswith("/dev/") else word for word in words]
        if "--mqtt" in words:
            at = words.index("--mqtt")
            words[at : at + 2] = request.getfixturevalue("own_broker")
        monkeypatch.setattr("sys.stdin", io.StringIO("\n\nq\n"))
        status, out, err = command(*words, *UNATTENDED.get(words[0], []))
        assert status == 0, f"{words}\n{out}\n{err}"

    return run


@pytest.mark.parametrize(
    "page", [p for p in PAGES if live_commands(p) and p != WALK_THROUGH], ids=page_id
)
def test_a_page(page, tmp_path, monkeypatch, run_on, served, patient):
    monkeypatch.chdir(tmp_path)
    for image in (served, tmp_path / "ulab-build.bin"):
        image.write_bytes(image_for())
    site_path = write_site(tmp_path, (EXAMPLES / "rssi.toml").read_text() + ZONE)
    site = load_site(site_path)
    for name in ("door", "tag"):
        preinstall(tmp_path / f"board-{site.node_index(name)}", site_path, name)
    with SimulatedRoom(site, tmp_path) as room:
        for words in live_commands(page):
            if words[0] == "flash":
                with SimulatedBoard(tmp_path / "blank", RomLoader("esp32c3")) as blank:
                    run_on(blank, words)
            else:
                run_on(room.boards["door"], words)


def test_the_manual_way_in_a_rehearsal(rehearsed, command, monkeypatch, patient):
    """The commands before these, `setup`, are run by test_setup_in_a_terminal.py."""
    monkeypatch.setattr(webbrowser, "open", lambda url: True)
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 12))

    def run(*lines):
        for words in lines:
            status, out, err = command(*words, *UNATTENDED.get(words[0], []))
            assert status == 0, f"{words}\n{out}\n{err}"

    *_, (init, check), (flash, deploy), links, survey = (
        commands(b) for _, b in blocks(WALK_THROUGH)
    )
    run(init)
    monkeypatch.chdir(init[1])
    run(check, flash, deploy)
    for name in ("desk", "shelf", "window", "tag"):
        run(["rehearse", "--plug"], flash, [*deploy[:-1], name])
    run(["rehearse", "--plug", "door"], *links, *survey)
