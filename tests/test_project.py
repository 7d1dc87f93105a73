"""The shape of the project: which way imports point, and what the wheel holds."""

import ast
import json
import os
import subprocess
import sys
import sysconfig
import zipfile

from support import ROOT

ON_A_BOARD = {
    *("array", "binascii", "errno", "gc", "hashlib", "io", "json", "math", "os", "select"),
    *("struct", "sys", "time", "esp32", "espnow", "machine", "micropython", "network", "ulab"),
    "mote",
}


def imports_in(folder):
    """Every module that a folder's files import at run time."""
    found = set()
    for path in (ROOT / folder).rglob("*.py"):
        pending = [ast.parse(path.read_text())]
        while pending:
            node = pending.pop()
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found.add(node.module if not node.level else folder)
            elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "False"):
                pending += ast.iter_child_nodes(node)
    return found


def packages_in(folder):
    return {name.split(".")[0] for name in imports_in(folder)}


def test_the_firmware_imports_only_what_a_board_has():
    assert "espnow" in packages_in("firmware")
    assert packages_in("firmware") <= ON_A_BOARD


def test_the_simulator_does_not_import_the_host():
    assert "mote" in packages_in("sim_port")
    assert "moteflow" not in packages_in("sim_port")


def test_the_reference_loads_nothing_of_the_firmware():
    code = "import sys, moteflow.reference; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"mote", "motesim"} & (set(loaded) | packages_in("host/moteflow/reference"))


def test_the_demo_runs_from_a_wheel_alone(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
        names = wheel.namelist()
    assert {"moteflow/bundled/firmware/main.py", "moteflow/bundled/boards/esp32.toml"} <= set(names)
    path = os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib")])
    # -S keeps the checkout, which a .pth file adds, out of reach.
    demo = [sys.executable, "-S", "-m", "moteflow", "demo", "--json"]
    output = subprocess.check_output(demo, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
    assert json.loads(output)["median_m"] < 0.4
    assert (tmp_path / "out/demo/room.svg").read_text().startswith("<svg")
