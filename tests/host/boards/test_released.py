"""The files in tests/released still open, and still mean what they did."""

import json
import shutil
import tomllib
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import pytest

from moteflow import paths
from moteflow.boards import bundle, install, ledger
from moteflow.boards.deploy import Deployer
from moteflow.boards.key import read_key
from moteflow.gateway import lines, listen
from moteflow.gateway.stream import Stream, site_network
from moteflow.site import load_site
from moteflow.site.profiles import load_profile
from motesim.board import Air, SimulatedBoard
from rooms import node_files
from support import ROOT

RELEASED = ROOT / "tests/released"


def config_of(name):
    return json.loads((RELEASED / f"{name}.node.json").read_text())


def test_a_deployed_folder(tmp_path, command):
    site = tmp_path / "site.toml"
    shutil.copy(RELEASED / "site.toml", site)
    shutil.copy(RELEASED / "throwaway-key.txt", tmp_path / "site.key")
    shutil.copy(RELEASED / "ledger.json", tmp_path / ".moteflow-deployed.json")
    door = tomllib.loads(site.read_text())["node"][0]
    assert read_key(tmp_path / "site.key").hex() == config_of("door")["key"]
    assert list(ledger.read_ledger(site)) == [door["mac"]] == [load_site(site).nodes[0].mac]
    assert Deployer(site).out_of_date() == ["door"]
    assert command("check", site)[0] == 0


@pytest.mark.parametrize("target", ["--port", "--out"])
def test_a_deploy_leaves_nothing_of_the_old_firmware(tmp_path, alone, command, target):
    site, folder = tmp_path / "site.toml", tmp_path / "board"
    shutil.copy(RELEASED / "site.toml", site)
    shutil.copy(RELEASED / "throwaway-key.txt", tmp_path / "site.key")
    shutil.unpack_archive(RELEASED / "door.board.zip", folder)
    (folder / "mote/ulab_backend").mkdir()  # emptied by an earlier deploy
    where = [folder, "--board", "esp32c3"]
    if target == "--port":
        where = [alone().port]
        assert listen.await_start(where[0]).boots == 1
    status, data, err = command("deploy", site, "--node", "door", target, *where, "--json")
    assert status == 0 and "mote/fixed/kernels/radio.mpy" in data["removed"], err
    assert target == "--out" or data["boots"] == 2
    wanted = {Path(path) for path in node_files(site, "door") if path.startswith("mote/")}
    wanted |= {parent for path in wanted for parent in path.parents[:-2]}
    assert {path.relative_to(folder) for path in (folder / "mote").rglob("*")} == wanted


def test_a_board_profile_has_the_memory_of_its_chip(monkeypatch, tmp_path):
    shutil.copy(paths.BOARDS / "esp32c6.toml", tmp_path)
    shutil.copy(RELEASED / "esp32c6.toml", tmp_path / "mine.toml")
    monkeypatch.setattr(paths, "BOARDS", tmp_path)
    profile = load_profile("mine")
    assert (profile.heap_budget_bytes, profile.system_free_bytes) == (240_000, 180_000)


def test_gateway_lines_give_events_with_the_keys_that_they_had():
    site = load_site(RELEASED / "site.toml")
    network = site_network(site)
    as_deployed = replace(network, configs=[config_of("door")])
    data = (RELEASED / "gateway.txt").read_bytes()
    events = Stream(site, as_deployed).feed(data)
    assert len(events) == data.count(b"\n")
    assert events[0]["reset_cause"] == "power on or brown-out" and events[0]["radio_started"]
    keys = {event["type"]: ["format", *event] for event in events}
    for old in map(json.loads, (RELEASED / "events.jsonl").read_text().splitlines()):
        assert keys[old["type"]][: len(old)] == list(old)


def test_node_configs_track_on_todays_firmware(tmp_path, patient):
    with ExitStack() as stack:
        air = Air(lambda sender, receiver: -70)
        stack.callback(air.close)
        for number, name in enumerate(["tag", "desk", "door"]):
            install.write_folder(tmp_path / name, bundle.build_bundle(config_of(name), "x64"))
            board = SimulatedBoard(
                tmp_path / name, mac=f"02:00:00:00:00:0{number}", hooks=air.hooks()
            )
            stack.enter_context(board)
        reader, heard = lines.LineReader(), []
        chunks = stack.enter_context(closing(listen.listen(board.port, lines.ASK)))
        for _, chunk in zip(range(3000), chunks):
            heard += [line.heard for line in reader.feed(chunk) if isinstance(line, lines.Estimate)]
            if 2 in heard:
                break
        assert 2 in heard  # the tag's beacons, as the door and the desk measured them
