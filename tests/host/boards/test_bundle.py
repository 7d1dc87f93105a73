"""`deploy --out`, the key, and what is refused before a board is touched."""

import json
import subprocess
import sys

import pytest

from moteflow.boards import bundle, deploy, footprint, probe, ram
from moteflow.boards.key import create_key, read_key
from moteflow.errors import InputError
from moteflow.gateway.stream import site_network
from moteflow.simulation import Conditions
from moteflow.simulation.job import make_job, write_job
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import load_site, with_tracker
from rooms import LAMP, SITE, files_in, write_site


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path)


@pytest.mark.parametrize(
    "board, header", [("esp32", b"M\x06\x2b\x1f"), ("esp32c6", b"M\x06\x2f\x1f")]
)
def test_kernels_are_compiled_for_the_board(site, tmp_path, command, board, header):
    assert (
        command("deploy", site, "--node", "door", "--board", board, "--out", tmp_path / "o")[0] == 0
    )
    files = files_in(tmp_path / "o")
    assert files["mote/backends/fixed/kernels/rssi.mpy"].startswith(header)
    assert [path for path in files if not path.startswith("mote/")] in (
        ["main.py", "node.json"],
        ["node.json", "main.py"],
    )
    unwanted = ("bearing", "/ulab/", "class_b", "light", "selftest", "flow")
    assert not [path for path in files if any(word in path for word in unwanted)]
    assert site.read_text() == SITE


def test_line_numbers_go_only_where_they_do_not_fit(site, tmp_path, command, monkeypatch):
    def deployed(board, *options):
        out = tmp_path / "out"
        arguments = ("--node", "door", "--board", board, "--out", out, *options)
        status, _, err = command("deploy", site, *arguments)
        assert status == 0
        return len((out / "mote/net/link.mpy").read_bytes()), "(-O3)" in err

    needs = footprint.Footprint(116_500, 24_000, line_number_bytes=2000)  # an ESP32 has 124,000
    for module in (deploy, ram):
        monkeypatch.setattr(module, "footprint_of", lambda _: needs)
    (plain, warned), (smaller, told) = deployed("esp32c3"), deployed("esp32")
    assert smaller < plain and told and not warned
    assert deployed("esp32", "--debug", "--force") == (plain, False)


def test_a_node_that_cannot_fit_goes_out_only_by_force(site, tmp_path, command):
    site.write_text(SITE + "\n[tracker]\nparticles = 8192\n")
    arguments = ("deploy", site, "--node", "door", "--board", "esp32c3", "--out", tmp_path / "o")
    status, _, err = command(*arguments)
    assert status == 1 and "'door' would not fit on an esp32c3" in err and "--force" in err
    assert not (tmp_path / "o").exists() and not (tmp_path / "site.key").exists()
    status, _, err = command(*arguments, "--force")
    assert status == 0 and "would not fit" in err
    config = json.loads((tmp_path / "o/node.json").read_bytes())
    assert config["particles"] == 8192 and 20_000 < config["native_bytes"] < 26_000


def test_a_folder_gets_one_node_and_keeps_its_key_private(site, tmp_path, command):
    out = tmp_path / "out"
    arguments = ("--board", "esp32s3", "--out", out, "--json")
    said = str(command("deploy", site, "--node", LAMP, *arguments))
    lamp = files_in(out)
    assert "mote/board/drivers/bh1750.mpy" in lamp
    assert not [path for path in lamp if "fixed" in path or "veml" in path or "gateway" in path]
    assert json.loads(lamp["node.json"])["wiring"]["sda"] == 8

    status, data, err = command("deploy", site, "--node", "TAG", *arguments)
    assert status == 0 and "mote/board/drivers/polled.mpy" in data["removed"]
    assert sorted(files_in(out)) == sorted(data["copied"])
    key = read_key(tmp_path / "site.key").hex()
    assert json.loads(lamp["node.json"])["key"] == key and key not in said + str(data) + err
    for secret in (out / "node.json", tmp_path / "site.key"):
        assert secret.stat().st_mode & 0o777 == 0o600


RUN_AND_LIST = """
import sys, motesim.run
motesim.run.main(sys.argv[1:])
print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("mote.")))
"""


@pytest.mark.parametrize("algorithm", ["quantized", "parametric", "flow", "mixture", "svm"])
def test_a_running_network_loads_nothing_that_deploy_leaves_out(tmp_path, algorithm):
    two_a_nodes = SITE.split("# Mind")[0] + SITE[SITE.index('[[node]]\nname = "shelf"') :]
    site = load_site(write_site(tmp_path, two_a_nodes))
    site = with_tracker(site, algorithm=algorithm, particles=16)
    network = site_network(site)
    job = make_job(site, network, 3, 0, Conditions(), tag=False)
    arguments = write_job(tmp_path, job, network, simulated_recording(site, 3, 0)[0])
    output = subprocess.check_output([sys.executable, "-c", RUN_AND_LIST, *arguments], text=True)
    loaded = set(output.splitlines()[-1].split())
    assert any("trackers/" + algorithm in path for path in loaded)
    assert loaded <= set(map(str, bundle.needed_sources(network.configs[0] | {"wiring": None})))


def test_imports_inside_functions_are_found():
    source = """
if False:
    from mote.types import T
class C:
    def late(self):
        from mote.a import b
        part(self.backend, "law")
"""
    found = list(probe._imports(probe.ast.parse(source), "", "mote.backends.fixed."))
    assert found == [("mote.a.b", "C.late"), ("mote.backends.fixed.law", "C.late")]


@pytest.mark.parametrize(
    "old, new, arguments, message",
    [
        ("", "", ["--node", "dor"], "did you mean 'door'"),
        ("", "", ["--node", "door", "--out", "OUT"], "Add --board"),
        ("", "", ["--node", "door", "--board", "esp8266", "--out", "OUT"], "unknown board"),
        ("", "", ["--all"], "knows no board yet"),
        ("", "", ["--all", "--out", "OUT"], "for one node"),
        ("[area]", "[radio]\nchannel = 12\n[area]", ["--node", "door"], "one from 1 to 11"),
        ('"lamp"', '"sound"', ["--node", LAMP], "no driver for the sound sensor"),
        (
            '"lamp"',
            '"lamp"\nwiring = { device = "ldr", pin = 5 }',
            ["--node", LAMP, "--board", "esp32c3", "--out", "OUT"],
            "ADC2",
        ),
    ],
)
def test_refusals_leave_nothing_behind(tmp_path, command, old, new, arguments, message):
    site = write_site(tmp_path, SITE.replace(old, new))
    status, _, err = command(
        "deploy", site, *(tmp_path / a if a == "OUT" else a for a in arguments)
    )
    assert status == 2 and message in err
    assert list(tmp_path.iterdir()) == [site]


def test_a_folder_with_someone_elses_main_is_refused(site, tmp_path, command):
    (tmp_path / "main.py").write_text("mine")
    status, _, err = command("deploy", site, "--node", "tag", "--board", "esp32", "--out", tmp_path)
    assert status == 2 and "would be lost" in err and (tmp_path / "main.py").read_text() == "mine"


def test_a_key_is_random_is_never_replaced_and_is_made_private(tmp_path, capsys):
    path = tmp_path / "site.key"
    key = create_key(path)
    assert len(key) == 32 and key != create_key(tmp_path / "other.key")
    with pytest.raises(InputError, match="cannot create"):
        create_key(path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    path.chmod(0o644)
    assert read_key(path) == key and path.stat().st_mode & 0o777 == 0o600
    assert "other users could read" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be"])
def test_a_key_survives_being_saved_as_utf_16(tmp_path, encoding):
    path = tmp_path / "site.key"
    key = create_key(path)
    path.write_text(path.read_text(), encoding=encoding)
    assert read_key(path) == key


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "damaged"),
        ("moteflow-key 1\n" + "ab" * 31, "damaged"),
        ("moteflow-key 2\nab", "Update"),
    ],
)
def test_a_bad_key_is_refused_unseen(tmp_path, text, message):
    (tmp_path / "key").write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        read_key(tmp_path / "key")
    assert "abab" not in str(caught.value)
