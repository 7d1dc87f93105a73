import http.server
import json
import socket
import tempfile
import threading
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import pytest
from serial.tools import list_ports

from moteflow.boards import images, remote
from moteflow.boards.rehearsed_room import RehearsedRoom
from moteflow.cli import main
from moteflow.gateway import listen, rehearsal
from moteflow.site.profiles import load_profile
from motesim.board import Air, SimulatedBoard


@pytest.fixture(autouse=True)
def usb_ports(monkeypatch):
    """The ports that the computer seems to have. No test may find a real one."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda *_: list(ports))
    return ports


@pytest.fixture(autouse=True)
def no_network(monkeypatch, tmp_path):
    """Downloads go to a port of ours that refuses them, and the cache is empty."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(images.URL_VARIABLE, f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        yield


@pytest.fixture
def command(capsys):
    """Runs moteflow in this process. Gives the status, stdout (parsed if JSON) and stderr."""

    def run(*arguments):
        status = main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in arguments and out else out, err

    return run


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The stock image's file on a server of our own."""
    (tmp_path / "www").mkdir()
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "www")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(images.URL_VARIABLE, f"http://127.0.0.1:{server.server_port}/")
        yield tmp_path / "www" / load_profile("esp32c3").stock_image
        server.shutdown()


@pytest.fixture
def rehearsed(monkeypatch):
    """This process is in a rehearsal, in its folder. A socket's path must be short."""
    with tempfile.TemporaryDirectory() as folder, closing(RehearsedRoom(Path(folder))) as room:
        monkeypatch.setenv(rehearsal.VARIABLE, folder)
        monkeypatch.chdir(Path(folder, rehearsal.FILES))
        yield room


@pytest.fixture
def patient(monkeypatch):
    """Longer waits for a board, since the PC may be busy."""
    monkeypatch.setattr(remote, "ANSWER_SECONDS", 60.0)
    monkeypatch.setattr(listen, "START_SECONDS", 90.0)


@pytest.fixture
def alone(tmp_path, patient):
    """Starts a board that is alone on the air. `radio` has keywords for Air.hooks."""
    with ExitStack() as stack:
        air = Air(lambda sender, receiver: None)
        stack.callback(air.close)

        def start(folder=tmp_path / "board", hooks=None, radio=None, **setup):
            hooks = air.hooks(**radio or {}) | (hooks or {})
            return stack.enter_context(SimulatedBoard(folder, hooks=hooks, **setup))

        yield start
