"""The files that one node needs on its board, by their paths there."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from moteflow.boards.on_board import script
from moteflow.boards.wiring import missing_driver, wiring_config
from moteflow.errors import InputError, MoteflowError, require
from moteflow.interpret.for_apps import app_keys
from moteflow.node_config import KEY_BYTES, NetworkConfig
from moteflow.paths import MAIN_PY, package_folder
from moteflow.plugins import DEVICES
from moteflow.simulation.runtimes import blame_firmware
from moteflow.site import Site
from moteflow.site.profiles import load_profile
from motesim.compiler import CompileError, compile_for_board, compile_text
from motesim.sources import firmware_sources
from motesim.viper.mpy import machine_code_bytes

_PLUGGED_DRIVER = "mote/board/drivers/plugin.mpy"


def check_sensors(site: Site, index: int) -> None:
    if problem := missing_driver(site, [index]):
        raise InputError(problem)


def board_config(site: Site, network: NetworkConfig, index: int, board: str) -> dict[str, Any]:
    config = network.configs[index] | {"wiring": wiring_config(site, index, board)}
    config |= app_keys(site, network, index)
    if config["role"] == "A":  # the others have little to do, and may run on a battery
        config["clock_mhz"] = load_profile(board).clock_mhz
    return config


def build_bundle(
    config: dict[str, Any], architecture: str, line_numbers: bool = True
) -> dict[str, bytes]:
    files = compile_firmware(needed_sources(config), architecture, line_numbers)
    if (wiring := config.get("wiring")) and (driver := DEVICES[wiring["device"]].firmware):
        files[_PLUGGED_DRIVER] = _compiled(driver, Path(driver.name), architecture, True)
    config = dict(config)
    if app_file := config.pop("app_file", None):
        files["mote/app.mpy"] = compile_app(app_file[0], app_file[1], architecture)
    config["native_bytes"] = sum(map(machine_code_bytes, files.values()))
    # So that an update over the air need not bring them.
    files |= {f"mote/{name}.txt": script(name).encode() for name in ("finish", "probation")}
    files["mote/describe_ulab.txt"] = script("describe_ulab").encode()
    files["mote/main.txt"] = MAIN_PY.read_bytes()  # to tell later whether main.py was edited
    return files | {"node.json": config_bytes(config), "main.py": MAIN_PY.read_bytes()}


def compile_app(path: str, source: str, architecture: str) -> bytes:
    """It keeps its line numbers, and the firmware finds them under the module's name."""
    try:
        return compile_text(source, Path("app.py"), architecture, "-s", "mote.app")
    except CompileError as error:
        line = re.search(r", line \d+", str(error))
        raise InputError(
            f"MicroPython cannot compile the app {path}{line[0] if line else ''}: "
            f"{str(error).splitlines()[-1]}. Correct that."
        ) from None


def config_bytes(config: dict[str, Any]) -> bytes:
    return json.dumps(config, separators=(",", ":")).encode()


def needed_sources(config: dict[str, Any]) -> list[Path]:
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        Path(folder, "node.json").write_bytes(config_bytes(config | {"key": "00" * KEY_BYTES}))
        command = [sys.executable, "-Xutf8", "-Pm", "moteflow.boards.probe"]
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8"
        )
    if done.returncode:
        reason = (done.stderr.strip() or f"status {done.returncode}").splitlines()[-1]
        plain = f"cannot build the node: {reason}. Please report this, with the site."
        raise MoteflowError(blame_firmware(done.stderr) or plain)
    return [Path(line) for line in done.stdout.splitlines()]


def compile_firmware(
    sources: Iterable[Path], architecture: str, line_numbers: bool = True
) -> dict[str, bytes]:
    require("mpy_cross", "boards")
    wanted = set(sources)
    return {
        place.with_suffix(".mpy").as_posix(): _compiled(source, place, architecture, line_numbers)
        for place, source in firmware_sources().items()
        if source in wanted
    }


def _compiled(source: Path, shown_as: Path, architecture: str, line_numbers: bool) -> bytes:
    try:
        return compile_for_board(source, shown_as, architecture, line_numbers)
    except CompileError as error:
        if source.is_relative_to(package_folder("mote")):
            raise MoteflowError(f"{error}. Please report this.") from None
        raise InputError(f"plug-in {source}: {error}") from None
