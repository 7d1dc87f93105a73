"""Boards that a release deployed are upgraded by air, or the command says that it cannot be."""

import math
import shutil
from contextlib import closing

from moteflow.boards.deploy import Deployer
from moteflow.boards.simulated_room import SimulatedRoom
from moteflow.gateway import lines, listen
from moteflow.gateway.stream import Stream, site_network
from moteflow.site import load_site
from rooms import files_in, node_files, wait_until
from support import ROOT

RELEASED = ROOT / "tests/released"


def test_every_node_of_2aabb51_tracks_after_an_upgrade(tmp_path, patient, command):
    shutil.unpack_archive(RELEASED / "room.zip", tmp_path)
    path = tmp_path / "site.toml"
    site = load_site(path)
    names = [node.name for node in site.nodes]
    assert (Deployer(path).out_of_date(), Deployer(path).without_key()) == (names, [])
    with SimulatedRoom(site, tmp_path) as room:
        room.target_xy = (2.0, 0.5)  # near the line of the two nodes, so that they can place it
        port = room.boards["door"].port
        status, data, err = command("deploy", path, "--air", "--port", port, "--json")
        assert status == 0 and data["updated"] == names, (data, err)
        assert "its own main.py" not in err and not Deployer(path).out_of_date()
        for name, board in room.boards.items():
            board.cut_power()  # so that it shows what it has for good
            held = files_in(board.folder)
            own = {p: held[p] for p in held if not p.startswith(("air/", "update/"))}
            assert own == node_files(path, name)
            board.power_on()

        stream = Stream(site, site_network(site))
        with closing(listen.listen(port, lines.ASK)) as chunks:

            def tracks_with_every_node():
                events = [event for _ in range(50) for event in stream.feed(next(chunks))]
                return any(
                    event["heard"] == len(site.sensors)
                    and math.dist((event["x"], event["y"]), room.target_xy) < 1
                    for event in events
                    if event["type"] == "estimate"
                )

            wait_until(tracks_with_every_node)


def test_a_board_of_e30a99d_needs_a_cable(tmp_path, alone, command):
    shutil.copy(RELEASED / "site.toml", tmp_path)
    shutil.copy(RELEASED / "throwaway-key.txt", tmp_path / "site.key")
    shutil.unpack_archive(RELEASED / "door.board.zip", tmp_path / "board")
    status, _, err = command("deploy", tmp_path / "site.toml", "--air", "--port", alone().port)
    assert status == 1 and "Deploy each node once by cable" in err
