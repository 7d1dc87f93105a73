"""The golden vectors and a short run of a node, on a board.

The firmware under test goes in a folder of its own, so the installed node stays as it is.
"""

import json
import secrets
from contextlib import suppress
from typing import Any

from mote.board.memory import RESERVE_BYTES
from mote.selftest.vectors import NAMES
from moteflow.boards import bundle, remote
from moteflow.boards.on_board import script
from moteflow.boards.session import Session, copy_steps, stopped
from moteflow.errors import MoteflowError, say
from moteflow.gateway import listen, restarts
from moteflow.gateway.lines import SENSOR_FAULT
from moteflow.node_config import KEY_BYTES, build_network_config
from moteflow.paths import package_folder
from moteflow.site import site_from_tables

_USE_OWN_FOLDER = "import sys; sys.path.insert(0, '/selftest')\n"
_RUN_VECTORS = _USE_OWN_FOLDER + (
    "from mote.board.memory import MOST_NATIVE_BYTES, claim_heap; claim_heap(MOST_NATIVE_BYTES)\n"
    "import mote.selftest.run; mote.selftest.run.main({!r})"
)
_KERNEL_FILES = 10  # whose native code is well below that
# For a board with no node of its own.
_LONE_NODE = {
    "area": {"x": [0, 6], "y": [0, 4]},
    "node": [{"name": "lone", "class": "A", "position": [1, 1], "sensor": "rssi"}],
}


def run_on_board(port: str, seconds: float) -> dict[str, Any]:
    """The report. The vectors, and then the node, may each take `seconds`."""
    with stopped(port) as session:
        board = session.board
        remote.check_compatible(board)
        inventory = session.inventory()
        files = _files(board)
        session.check_room(files, inventory)
        say(f"Copying the tests to {port}...")
        try:
            session.run(*copy_steps(files))
            say("Running them...")
            report = _vectors(session, seconds) | _trial(session, bool(inventory.node), seconds)
        finally:
            with suppress(MoteflowError):  # the next deploy or selftest clears it too
                session.run("remove_tree('selftest')", patience_seconds=15)
    report |= {
        "port": port,
        "chip": board.chip,
        "mac": board.mac,
        "micropython": board.version_text,
        "runtime": board.architecture,
        "installed": inventory.node.get("role"),
    }
    if inventory.node:
        try:
            report["boots"] = listen.await_start(port).boots
        except MoteflowError as error:
            report["problems"].append(str(error))
    return report


def _files(board: remote.BoardInfo) -> dict[str, bytes]:
    assert board.architecture
    sources = [p for p in package_folder("mote").rglob("*.py") if p.parent.name != "ulab"]
    files = bundle.compile_firmware(sorted(sources), board.architecture)
    network = build_network_config(site_from_tables(_LONE_NODE), secrets.token_bytes(KEY_BYTES))
    files["node.json"] = bundle.config_bytes(network.configs[0] | {"wiring": None})
    return {f"selftest/{path}": content for path, content in files.items()}


def _vectors(session: Session, seconds: float) -> dict[str, Any]:
    """A few at a time, since only a reset frees native code."""
    kernels = [name for name in NAMES if name.startswith("kernel_")]
    batches = [kernels[at : at + _KERNEL_FILES] for at in range(0, len(kernels), _KERNEL_FILES)]
    parts = []
    for names in batches + [[name] for name in NAMES if name not in kernels]:
        output = session.run(_RUN_VECTORS.format(names), patience_seconds=seconds)
        try:
            parts.append(json.loads([x for x in output.split("\n") if x.startswith("{")][-1]))
        except (IndexError, ValueError):
            raise MoteflowError("the board's answer was garbled. Try again.") from None
    return next((part for part in parts if part["step"]), parts[0]) | {
        "passed": sum(part["passed"] for part in parts),
        "failed": sum(part["failed"] for part in parts),
        "failures": [failure for part in parts for failure in part["failures"]],
    }


def _trial(session: Session, installed: bool, seconds: float) -> dict[str, Any]:
    call = "answer(trial('node.json', False))"
    if not installed:
        call = _USE_OWN_FOLDER + "answer(trial('selftest/node.json', True))"
    try:
        trial = session.ask(script("trial"), call, patience_seconds=seconds)
    except remote.BoardError as error:
        return {
            "trial": None,
            "problems": [f"the node does not run: {error}"],
            "system_free_bytes": None,
        }
    trial["sensor_fault"] = bool(trial.pop("status") & SENSOR_FAULT)
    trial["sensors"] = dict(trial["sensors"] if installed else [])
    failure = trial.pop("radio_failure") if trial["radio_started"] else restarts.NEVER_STARTS
    trial["radio_failure"] = restarts.cause_text(0, failure) if failure else None
    problems = {
        f"the node has {trial['radio_failure']}. {restarts.stop_advice(failure)}": failure,
        f"the node leaves Wi-Fi only {trial['system_free_bytes']} bytes. "
        + restarts.SHORT_OF_MEMORY_ADVICE: trial["system_free_bytes"] < RESERVE_BYTES,
        "the light sensor does not answer. Check its wiring.": trial["sensor_fault"],
    }
    found = [text for text, holds in problems.items() if holds]
    return {"trial": trial, "problems": found, "system_free_bytes": trial["system_free_bytes"]}
