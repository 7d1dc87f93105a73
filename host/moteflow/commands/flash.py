"""moteflow flash: put MicroPython on a board, and confirm that it boots."""

import argparse
import sys
import time
from contextlib import suppress
from pathlib import Path

from moteflow.boards import loader, remote
from moteflow.boards.images import Image, read_image, stock_image
from moteflow.commands import Outcome
from moteflow.commands.options import whole_number
from moteflow.errors import InputError, MoteflowError, require, say
from moteflow.gateway.ports import PortError, choose_port, find_ports, renamed

BOOT_SECONDS = 20.0  # the first boot formats the file system


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the board's serial port (default: the only board attached)")
    parser.add_argument(
        "--firmware",
        type=Path,
        metavar="FILE",
        help="a MicroPython .bin, such as a ulab build (default: download the stock image)",
    )
    baud = whole_number(9600, 4_000_000, default=460_800)
    parser.add_argument("--baud", **baud, help="speed (default: %(default)s)")
    parser.add_argument("--yes", action="store_true", help="erase the board without asking")


def run(arguments: argparse.Namespace) -> Outcome:
    require("mpremote", "boards")  # needed only at the end, when it would be too late to say so
    image = read_image(arguments.firmware) if arguments.firmware else None
    with loader.connect(choose_port(arguments.port)) as chip:
        port, ports_before = chip.port, {found.device for found in find_ports()}
        try:
            image = image or stock_image(chip.profile)
            image.check_chip(chip.profile)
            if not arguments.yes:
                _ask(chip, port, image)
            chip.write(image, arguments.baud)
        finally:
            chip.reset()  # also after a refusal, so that the old program runs again
    board = _confirm_boot(port, ports_before)
    remote.check_compatible(board)
    data = {
        "port": board.port,
        "board": chip.profile.name,
        "mac": chip.mac,
        "image": image.name,
        "offset": chip.profile.image_offset,
        "bytes": len(image.data),
        "micropython": board.version_text,
    }
    return Outcome(
        data,
        f"MicroPython {board.version_text} runs on the {chip.profile.chip} on {board.port} "
        f"(MAC {chip.mac}).\nNext: moteflow deploy SITE --node NAME --port {board.port}",
    )


def _ask(chip: loader.Loader, port: str, image: Image) -> None:
    if sys.stdin is None or not sys.stdin.isatty():
        raise InputError(
            "flashing erases the board, and there is no terminal to ask on. Add --yes."
        )
    print(
        f"Erase everything on the {chip.profile.chip} on {port} (MAC {chip.mac}), "
        f"and write {Path(image.name).name}? [y/N] ",
        end="",
        file=sys.stderr,
        flush=True,
    )
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise MoteflowError("cancelled. The board is unchanged.")


def _confirm_boot(port: str, ports_before: set[str]) -> remote.BoardInfo:
    say("Waiting for MicroPython...")
    board = _await_micropython(port, ports_before)
    if board is None:
        # Over native USB a reset does not look at the BOOT pin again, but the watchdog's does.
        with suppress(MoteflowError):
            with loader.connect(port, reset_first=False) as chip:
                chip.reset("watchdog-reset")
            board = _await_micropython(port, ports_before)
    if board is None:
        raise MoteflowError(
            f"the image is written and verified, but no MicroPython answers on {port}. Press the "
            "board's RESET button and go on to deploy; the port's name may change. If deploy "
            "finds none either, the image does not suit this board's flash or PSRAM."
        )
    return board


def _await_micropython(port: str, ports_before: set[str]) -> remote.BoardInfo | None:
    deadline = time.monotonic() + BOOT_SECONDS
    while (left := deadline - time.monotonic()) > 0:
        try:
            return remote.query_board(renamed(port, ports_before), left)
        except (PortError, remote.NoAnswer):
            time.sleep(0.25)
    return None
