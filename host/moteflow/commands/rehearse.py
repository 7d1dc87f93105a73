"""moteflow rehearse: run a command, or a shell, among simulated boards."""

import argparse
import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import tomlkit

from moteflow.commands import Outcome
from moteflow.commands.options import SEED, add_conditions
from moteflow.errors import InputError, MoteflowError, require
from moteflow.files.output import write_file
from moteflow.gateway import rehearsal
from moteflow.site import load_site
from moteflow.site.app import app_source
from moteflow.site.edit import update_nodes
from moteflow.site.text import read_site_text

_WELCOME = """\
A rehearsal. Commands started here see simulated boards only, and one blank board is plugged in.
You are in a scratch folder, which is deleted at the end: {files}"""
_IN_A_SHELL = """\
  moteflow rehearse --plug         changes the board for a blank one
  moteflow rehearse --plug NAME    changes it for that node's
  exit                             ends the rehearsal"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--site", type=Path, metavar="FILE", help="begin with a copy of this site, as site.toml")
    add("--seed", **SEED)
    add_conditions(add, "apps")
    add(
        "--plug",
        nargs="?",
        default=False,
        metavar="NAME",
        help="in a rehearsal: plug in that node's board, or a blank one",
    )
    add(
        "words",
        nargs=argparse.REMAINDER,
        metavar="COMMAND",
        help="a moteflow command, such as setup (default: a shell for any number of them)",
    )


def run(arguments: argparse.Namespace) -> Outcome:
    if arguments.plug is not False:
        return _plug(arguments)
    if rehearsal.folder():
        raise InputError("this is a rehearsal already. End it with 'exit' first.")
    if sys.platform == "win32":
        raise MoteflowError("simulated boards need a Unix. On Windows, rehearse in WSL.")
    require("esptool", "micropython,boards")
    from moteflow.boards.rehearsed_room import RehearsedRoom  # Windows cannot import it

    with ExitStack() as stack:
        # A closed terminal or a kill unwinds this stack. Ctrl-C is for the command alone.
        for number in (signal.SIGTERM, signal.SIGHUP):
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rehearsal-")))
        site = load_site(arguments.site) if arguments.site else None
        room = RehearsedRoom(folder, arguments.seed, site, arguments.apps)
        stack.callback(room.close)
        if arguments.site:
            _copy_without_macs(arguments.site, folder / rehearsal.FILES / "site.toml")
        stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, lambda *_: None))
        status = _run_inside(folder, arguments.words)
    return Outcome(
        {"boards": len(room.boards), "plug_ins": room.plug_ins},
        f"The rehearsal is over. Boards: {len(room.boards)}, plug-ins: {room.plug_ins}.",
        status if status in (0, 2) else 1,
    )


def _plug(arguments: argparse.Namespace) -> Outcome:
    if arguments.words or arguments.site:
        raise InputError("--plug takes one name, and nothing else. Quote a name that has spaces.")
    if not rehearsal.folder():
        raise InputError("--plug is for the shell that 'moteflow rehearse' opens. Run that first.")
    port = rehearsal.request("plug", node=arguments.plug)
    board = "A blank board" if arguments.plug is None else f"The board of '{arguments.plug}'"
    return Outcome({"port": port}, f"{board} is plugged in, on {port}.")


def _copy_without_macs(source: Path, copy: Path) -> None:
    site = load_site(source)
    changes = {node.name: {"mac": None} for node in site.nodes}
    tables: Any = tomlkit.parse(update_nodes(read_site_text(source), changes))
    if site.area.picture:
        tables["area"]["picture"] = str(site.folder / site.area.picture)
    for app in {node.app for node in site.nodes if node.app}:
        (copy.parent / app).parent.mkdir(parents=True, exist_ok=True)
        write_file(copy.parent / app, app_source(site.folder / app))
    write_file(copy, tomlkit.dumps(tables))


def _run_inside(folder: Path, words: list[str]) -> int:
    files = folder / rehearsal.FILES
    print(_WELCOME.format(files=files), *[_IN_A_SHELL] * (not words), sep="\n", file=sys.stderr)
    shell = os.environ.get("SHELL") or "/bin/sh"
    command = [sys.executable, "-Pm", "moteflow", *words] if words else [shell]
    path = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    environment = os.environ | {rehearsal.VARIABLE: str(folder), "PATH": path}
    with subprocess.Popen(command, cwd=files, env=environment) as child:
        try:
            return child.wait()
        finally:
            child.send_signal(signal.SIGHUP)  # a shell ignores SIGTERM
