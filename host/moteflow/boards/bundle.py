"""The files that one node needs on its board, by their paths there."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from moteflow.boards.key import KEY_BYTES
from moteflow.boards.wiring import LIGHT_KINDS, wiring_config
from moteflow.errors import InputError, MoteflowError, require
from moteflow.node_config import NetworkConfig
from moteflow.paths import MAIN_PY, package_folder
from moteflow.site import Site

_DRIVEN_KINDS = ("rssi", *LIGHT_KINDS)


def check_sensors(site: Site, index: int) -> None:
    for kind in (site.sensors[i].kind for i in site.sensors_of(index)):
        if kind not in _DRIVEN_KINDS:
            raise InputError(
                f"node '{site.nodes[index].name}' has a {kind} sensor, for which the firmware has "
                f"no driver. On a board use {', '.join(_DRIVEN_KINDS)}; {kind} works in "
                "'moteflow simulate' and 'moteflow replay'."
            )


def board_config(site: Site, network: NetworkConfig, index: int, board: str) -> dict[str, Any]:
    return network.configs[index] | {"wiring": wiring_config(site, index, board)}


def build_bundle(config: dict[str, Any], architecture: str) -> dict[str, bytes]:
    files = compile_firmware(needed_sources(config), architecture)
    return files | {"node.json": config_bytes(config), "main.py": MAIN_PY.read_bytes()}


def config_bytes(config: dict[str, Any]) -> bytes:
    return json.dumps(config, separators=(",", ":")).encode()


def needed_sources(config: dict[str, Any]) -> list[Path]:
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        Path(folder, "node.json").write_bytes(config_bytes(config | {"key": "00" * KEY_BYTES}))
        command = [sys.executable, "-Xutf8", "-Pm", "moteflow.boards.probe"]
        return [Path(line) for line in _output(command, folder, "build the node").splitlines()]


def compile_firmware(sources: Iterable[Path], architecture: str) -> dict[str, bytes]:
    compiler = require("mpy_cross", "boards")
    compiler.fix_perms()
    files = {}
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        for source in sources:
            path = source.relative_to(package_folder("mote").parent)
            # The name goes into the file, so it must not depend on where moteflow is installed.
            options = [f"-march={architecture}", "-s", path.as_posix(), "-o", "out.mpy"]
            _output([compiler.mpy_cross, *options, str(source)], folder, f"compile {path}")
            files[path.with_suffix(".mpy").as_posix()] = Path(folder, "out.mpy").read_bytes()
    return files


def _output(command: list[str], folder: str, task: str) -> str:
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8"
    )
    if done.returncode:
        reason = (done.stderr.strip() or f"status {done.returncode}").splitlines()[-1]
        raise MoteflowError(f"cannot {task}: {reason}. Please report this, with the site file.")
    return done.stdout
