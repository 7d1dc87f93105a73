"""The real commands, on simulated boards of which only the gateway is plugged in."""

import json

from measure_links import rmse_m, uneven_room
from moteflow.boards.key import existing_key
from moteflow.boards.simulated_room import SimulatedRoom
from moteflow.node_config import build_network_config
from moteflow.paths import EXAMPLES, MAIN_PY
from moteflow.site import load_site
from moteflow.site.edit import update_nodes
from rooms import preinstall, write_site

NAMES = ["door", "desk", "shelf", "window", "tag"]


def test_unequal_boards_are_calibrated_where_they_hang(tmp_path, patient, command):
    macs = {name: {"mac": f"02:00:00:00:01:0{number}"} for number, name in enumerate(NAMES)}
    path = write_site(tmp_path, update_nodes((EXAMPLES / "rssi.toml").read_text(), macs))
    site, out = load_site(path), tmp_path / "links.csv"
    for number, name in enumerate(NAMES):
        preinstall(tmp_path / f"board-{number}", path, name)
    uneven = uneven_room(0)
    with SimulatedRoom(site, tmp_path, uneven) as room:
        port = ("--port", room.boards["door"].port, "--json")
        status, data, err = command("survey", path, "--links", "--seconds", 4, "--out", out, *port)
        assert (status, data["rows"], data["silent"]) == (0, 12, []), err
        assert command("calibrate", path, "--links", out, "--out", path)[0] == 0
        status, data, err = command("deploy", path, "--air", *port)
        assert (status, data["updated"]) == (0, NAMES), (data, err)
        assert "window: ready to switch" in err
        key = existing_key(path)
        wanted = build_network_config(load_site(path), key)
        for name, board in room.boards.items():
            config = json.loads((board.folder / "node.json").read_text())
            assert config["config_tag"] == wanted.configs[NAMES.index(name)]["config_tag"]
            assert config["key"] == key.hex()
            assert (board.folder / "main.py").read_bytes() == MAIN_PY.read_bytes()
    assert rmse_m(load_site(path), uneven, 0) <= 0.55 < rmse_m(site, uneven, 0)
