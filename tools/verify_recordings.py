"""Records runs through loss and reboots, and verifies them, for docs/verify.md.

python tools/verify_recordings.py simulated    every journaled tracker, then ten minutes of one
python tools/verify_recordings.py changes      a changed row, table and site file
python tools/verify_recordings.py boards       simulated boards, in real time
"""

import itertools
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from mote.backends.fixed.tables import normal
from moteflow.api import load_site, verify
from moteflow.boards import bundle, install
from moteflow.boards.key import create_key, key_path
from moteflow.boards.simulated_room import SimulatedRoom
from moteflow.cli import main as moteflow
from moteflow.gateway.journal import journaled_trackers
from moteflow.gateway.monitor import simulated
from moteflow.node_config import build_network_config
from moteflow.paths import EXAMPLES
from moteflow.simulation.radios import Radios
from moteflow.verify import Verification
from motesim.compiler import compile_for_board
from verify_campaign import planted

_LOSSES = (0.0, 0.3)
_STEPS = 300
_SHORT_STEPS = 15
_FLIP = "GAUSS[-1] ^= 1024"
# The simulator's nodes share their modules, so the bit is wrong only while the gateway runs.
# It goes wrong in mid-run: from the start, it would show in the first row, as any guess would.
_FLIP_IN_THE_GATEWAY = f"""
    def service(self, now_ms):
        from mote.backends.fixed.tables.normal import GAUSS

        if self.node.id or self.node.schedule.step < 12:
            return self.serve(now_ms)
        {_FLIP}
        wait_ms = self.serve(now_ms)
        {_FLIP}
        return wait_ms

    def serve("""


def write_example(folder: Path, algorithm: str) -> Path:
    text = (EXAMPLES / "rssi.toml").read_text(encoding="utf-8")
    path = Path(tempfile.mkdtemp(dir=folder), "site.toml")
    path.write_text(text.replace('= "quantized"', f'= "{algorithm}"'), encoding="utf-8")
    return path


def record(site: Path, steps: int, *options: object, name: str = "walk") -> Path:
    walk = site.with_name(name)
    arguments = ["monitor", site, "--json", "--record", walk, "--steps", steps, *options]
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
        assert moteflow(list(map(str, arguments))) == 0
    return walk


def record_and_verify(name: str, site: Path, steps: int, *options: object) -> bool:
    walk = record(site, steps, *options)
    began_s, result = time.monotonic(), verify(site, walk)
    print(
        f"{name}: {result.steps_equal} equal of {result.steps_checked} checked of {result.steps},"
        f" in {time.monotonic() - began_s:.1f} s; log {(walk / 'gateway.log').stat().st_size} B",
        flush=True,
    )
    return result.passed and result.steps_checked >= 0.9 * result.steps


def simulated_runs(folder: Path) -> list[bool]:
    faults, passed = ["--fault=reboot:shelf:15", "--fault=reboot:door:30"], []
    with patch.object(simulated, "time", SimpleNamespace(monotonic=itertools.count().__next__)):
        for algorithm, loss in itertools.product(journaled_trackers(), _LOSSES):
            site, options = write_example(folder, algorithm), ["--simulate", "--loss", loss]
            passed.append(record_and_verify(f"{algorithm} {loss}", site, _STEPS, *options, *faults))
        site = write_example(folder, "quantized")
        return [*passed, record_and_verify("ten minutes", site, 3000, "--simulate")]


def record_with_changed_bit(site: Path, sound: Path, folder: Path) -> tuple[Path, int]:
    """Also gives the row in which the gateway first leaves `sound`, a run without the fault."""
    env = planted(folder, "board/loop.py", "\n    def service(", _FLIP_IN_THE_GATEWAY)
    walk = folder / "changed"
    arguments = ["monitor", site, "--simulate", "--record", walk, "--steps", _SHORT_STEPS, "--json"]
    command = [sys.executable, "-m", "moteflow", *map(str, arguments)]
    subprocess.run(command, env=env, stdout=subprocess.DEVNULL, check=True)
    pairs = zip(_journal(sound), _journal(walk))
    return walk, next(row for row, (one, other) in enumerate(pairs, 1) if one != other)


def _journal(walk: Path) -> list[str]:
    """In the example room, each step has one line."""
    return [line for line in (walk / "gateway.log").read_text().splitlines() if " J " in line]


def fails_in(name: str, result: Verification, check_name: str, row: int | None = None) -> bool:
    failed = [check for check in result.checks if check.passed is False]
    right = [check.name for check in failed] == [check_name]
    right = right and row in (None, failed[0].figures.get("first_row"))
    print(f"{name}: {'as expected' if right else 'WRONG'}\n{result}\n", flush=True)
    return right


def changed_runs(folder: Path) -> list[bool]:
    site = write_example(folder, "quantized")
    walk = record(site, _SHORT_STEPS, "--simulate")
    changed, row = record_with_changed_bit(site, walk, folder)
    right = [fails_in(f"a bit that shows in row {row}", verify(site, changed), "steps", row)]
    other = site.with_name("other.toml")
    other.write_text(site.read_text().replace("[5.8, 0.2, 1.0]", "[5.7, 0.2, 1.0]"))
    right.append(fails_in("a node that has moved", verify(other, walk), "site"))
    lines = (walk / "track.csv").read_text().splitlines(keepends=True)
    time_s, x, rest = lines[7].split(",", 2)
    lines[7] = f"{time_s},{float(x) + 1e-4:.4f},{rest}"
    (walk / "track.csv").write_text("".join(lines))
    return [*right, fails_in("row 7, by 0.1 mm", verify(site, walk), "rows", 7)]


def write_boards(folder: Path) -> Path:
    """Returns the site file, beside which the boards' files are. The gateway is the first."""
    path = write_example(folder, "quantized")
    site = load_site(path)
    network = build_network_config(site, create_key(key_path(path)))
    for index in range(len(site.nodes)):
        config = bundle.board_config(site, network, index, "esp32c3")
        install.write_folder(path.with_name(f"board-{index}"), bundle.build_bundle(config, "x64"))
    return path


def board_run(folder: Path, loss: float) -> bool:
    path, dice, heard = write_boards(folder), random.Random(0), Radios.rssi_dbm
    site = load_site(path)
    with (
        patch.object(Radios, "rssi_dbm", lambda *a: None if dice.random() < loss else heard(*a)),
        SimulatedRoom(site, path.parent) as room,
    ):
        time.sleep(8)
        gateway = room.boards["door"]
        threading.Timer(_STEPS * site.period / 2, gateway.press_reset).start()
        return record_and_verify(f"boards {loss}", path, _STEPS, "--port", gateway.port)


def changed_board_run(folder: Path) -> bool:
    """Only the board with the changed table fails, and not its neighbour in the same room."""
    path, table = write_boards(folder), Path("mote/backends/fixed/tables/normal.py")
    source = path.with_name(table.name)
    source.write_text(f"{Path(normal.__file__).read_text()}{_FLIP}\n")
    compiled = compile_for_board(source, table, "x64", True)
    (path.with_name("board-0") / table.with_suffix(".mpy")).write_bytes(compiled)
    with SimulatedRoom(load_site(path), path.parent) as room:
        time.sleep(8)
        walk = record(path, 50, "--port", room.boards["door"].port, name="changed")
        sound = record_and_verify("its neighbour", path, 50, "--port", room.boards["shelf"].port)
    return fails_in("a board with a changed bit", verify(path, walk), "steps") and sound


def board_runs(folder: Path) -> list[bool]:
    return [*(board_run(folder, loss) for loss in _LOSSES), changed_board_run(folder)]


def main() -> int:
    campaigns = {"simulated": simulated_runs, "changes": changed_runs, "boards": board_runs}
    if len(sys.argv) != 2 or sys.argv[1] not in campaigns:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        return int(not all(campaigns[sys.argv[1]](Path(folder))))


if __name__ == "__main__":
    sys.exit(main())
