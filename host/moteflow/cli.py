"""The command line. Each command is a module in moteflow.commands, imported when it is used."""

import argparse
import importlib
import io
import json
import os
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib.metadata import version
from pathlib import Path

from moteflow import plugins
from moteflow.errors import OUT_OF_MEMORY, InputError, MoteflowError, is_out_of_memory, say

COMMANDS = {
    "demo": "simulate a built-in room, print a summary and write a report",
    "init": "write a commented site file to start from",
    "check": "check a site: errors, memory, airtime and the accuracy to expect",
    "calibrate": "fit the sensor models to a survey",
    "simulate": "track a simulated target",
    "replay": "track a recorded target",
    "verify": "check the firmware on a recording, or against the float reference",
    "study": "run one of the papers' experiments",
    "compare": "run every tracker on a site, to choose between them",
    "bench": "measure a node's instructions, time and memory",
    "setup": "go from a box of boards to the live page, step by step",
    "rehearse": "try setup, or any command for boards, on simulated ones",
    "flash": "put MicroPython on a board",
    "deploy": "put a node's firmware and config on a board",
    "selftest": "run the golden vectors on a board or a PC runtime",
    "survey": "record readings with the target at known places",
    "monitor": "show the live track in a browser",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="moteflow", description="Track a target with a few ESP32 motes and no server."
    )
    parser.add_argument("--version", action="version", version=f"moteflow {version('moteflow')}")
    _add_plugin_option(parser)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"moteflow.commands.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print JSON, not text")
            _add_plugin_option(command)
            command.set_defaults(run=module.run)
    return parser


def _add_plugin_option(parser: argparse.ArgumentParser) -> None:
    about = f"add the sensor kinds, drivers and trackers in this file, as {plugins.VARIABLE} does"
    parser.add_argument("--plugin", type=plugins.use, metavar="FILE.py", help=about)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    """Plug-ins are loaded first, since they add to the choices of other options."""
    early = argparse.ArgumentParser(prog="moteflow", add_help=False, allow_abbrev=False)
    _add_plugin_option(early)
    rest = early.parse_known_args(argv)[1]
    return build_parser(rest[0] if rest else None).parse_args(argv)


def _reporting(arguments: argparse.Namespace) -> AbstractContextManager[None]:
    """So that every --report knows its files and its warnings, and never outlives a failure."""
    if not getattr(arguments, "report", None):
        return nullcontext()
    from moteflow.gateway import rehearsal
    from moteflow.report.origin import reporting

    given = [value for name, value in vars(arguments).items() if name not in ("out", "report")]
    values = [one for value in given for one in (value if isinstance(value, list) else [value])]
    files = [value for value in values if isinstance(value, Path)]
    command = f"moteflow {arguments.command}"
    return reporting(arguments.report, command, files, bool(rehearsal.folder()))


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a node's name may not fit the console
    try:
        arguments = _parse(argv)
        with _reporting(arguments):
            outcome = arguments.run(arguments)
        if outcome is None:
            return 0
        print(json.dumps(outcome.data, allow_nan=False) if arguments.json else outcome.text)
        sys.stdout.flush()
        return outcome.status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if is_out_of_memory(error):
            error.__traceback__ = None  # its frames hold the memory that printing needs
            say(f"moteflow: error: {OUT_OF_MEMORY}")
            return 1
        if not isinstance(error, MoteflowError) and (fault := plugins.blame(error)):
            error = InputError(fault)
        if not isinstance(error, MoteflowError | OSError):
            raise
        say(f"moteflow: error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        say("moteflow: interrupted")
        return 1
