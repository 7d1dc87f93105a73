import json
import socket

import pytest
from serial.tools import list_ports

from moteflow.boards import images
from moteflow.cli import main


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
