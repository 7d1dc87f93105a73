"""The build that boards get must do what the source does."""

import subprocess

import pytest

from moteflow.boards.bundle import compile_firmware
from moteflow.gateway.lines import LineReader
from moteflow.paths import package_folder
from motesim.launch.micropython import interpreter

SELFTEST = "import mote.selftest.run as r; r.main([])"
CRASH = "import mote.net.seal as s; s.Seal(b'k').sign(None, 1)"


def run_compiled(folder, sources, code, line_numbers=True):
    for path, content in compile_firmware(sources, "x64", line_numbers).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    done = subprocess.run([*interpreter(), "-c", code], cwd=folder, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_the_compiled_firmware_reproduces_every_golden_vector(tmp_path):
    output = run_compiled(tmp_path, package_folder("mote").rglob("*.py"), SELFTEST)
    assert '"failed": 0' in output and '"passed": 0' not in output


@pytest.mark.parametrize("line_numbers", [True, False])
def test_a_traceback_leads_to_the_source(tmp_path, line_numbers):
    sources = [package_folder("mote") / "net" / name for name in ("seal.py", "frames.py")]
    output = run_compiled(tmp_path, sources, CRASH, line_numbers)
    (crash,) = LineReader().feed(output.encode())
    line = sources[0].read_text().splitlines().index("        inner[64:] = frame") + 1
    assert (crash.file, crash.line) == ("mote/net/seal.py", line if line_numbers else None)
    assert "in _mac" in output
