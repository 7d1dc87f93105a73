"""A chip in download mode, through esptool's scripting interface."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any

from moteflow.boards.images import Image
from moteflow.errors import InputError, MoteflowError, require
from moteflow.gateway.ports import (
    CONSOLE_BAUD,
    PORT_FAILURES,
    PortError,
    close_port,
    find_ports,
    open_port,
    patiently,
    renamed,
)
from moteflow.site.profiles import profile_for_chip

CONNECT_ATTEMPTS = 7
RETURN_SECONDS = 5.0  # for a USB device to come back

# esptool's FatalError is a RuntimeError, and a chip that goes silent comes as a StopIteration.
_FAILURES: tuple[type[Exception], ...] = (RuntimeError, StopIteration, *PORT_FAILURES)


def _reason(error: BaseException) -> str:
    return (str(error).strip() or "it went silent").splitlines()[0].rstrip(".!")


class Loader:
    def __init__(self, port: str, chip: Any) -> None:
        self.port = port
        self._chip = chip
        self._esptool = require("esptool.cmds", "boards")
        profile = profile_for_chip(chip.CHIP_NAME)
        if profile is None:
            raise MoteflowError(
                f"the board on {port} is an {chip.CHIP_NAME}, which has no profile. "
                "Use another board, or add a profile as boards/README.md describes."
            )
        self.profile = profile
        self.mac = bytes(chip.read_mac()).hex(":")

    def write(self, image: Image, baud: int) -> None:
        """Erase the whole flash, write the image, and compare checksums."""
        self._chip = self._esptool.run_stub(self._chip)
        if baud != CONSOLE_BAUD:
            self._chip.change_baud(baud)
        self._esptool.attach_flash(self._chip)
        self._check_size(image)
        pieces = [(self.profile.image_offset, image.data)]
        try:
            self._esptool.write_flash(self._chip, pieces, erase_all=True)
            self._esptool.verify_flash(self._chip, pieces)
        except _FAILURES as error:
            raise MoteflowError(
                f"writing to the board on {self.port} failed: {_reason(error)}. It may not boot "
                "until it is flashed again. Try --baud 115200, or another cable."
            ) from None

    def reset(self, mode: str = "hard-reset") -> None:
        with suppress(*_FAILURES):  # a native USB port vanishes as the chip restarts
            self._esptool.reset_chip(self._chip, mode)

    def _check_size(self, image: Image) -> None:
        size = self._esptool.detect_flash_size(self._chip)
        if size and require("esptool.util", "boards").flash_size_bytes(size) < image.flash_bytes:
            raise InputError(
                f"{image.name} and its files do not fit in this board's {size} of flash. "
                "Give an image built for that size with --firmware. The board is unchanged."
            )


@contextmanager
def connect(port: str, reset_first: bool = True) -> Iterator[Loader]:
    """The chip on a port, in download mode. esptool's progress goes to stderr meanwhile."""
    before = {found.device for found in find_ports()}
    with ExitStack() as stack, redirect_stdout(sys.stderr):
        try:
            chip = _detect(stack, port, reset_first)
        except _FAILURES as error:
            stack.close()
            try:
                # Over native USB, a running MicroPython answers the reset by leaving the bus.
                patiently(RETURN_SECONDS, lambda: close_port(open_port(renamed(port, before))))
                port = renamed(port, before)
                chip = _detect(stack, port, reset_first=False)
            except _FAILURES + (PortError,):
                raise MoteflowError(
                    f"no ESP32 answers on {port} ({_reason(error)}). Hold the board's BOOT button, "
                    "press and release RESET, let go of BOOT, and try again."
                ) from None
        try:
            yield Loader(port, chip)
        except _FAILURES as error:
            raise MoteflowError(
                f"lost the board on {port}: {_reason(error)}. Replug it, and try --baud 115200."
            ) from None


def _detect(stack: ExitStack, port: str, reset_first: bool) -> Any:
    return require("esptool.cmds", "boards").detect_chip(
        stack.enter_context(open_port(port)),
        connect_mode="default-reset" if reset_first else "no-reset",
        connect_attempts=CONNECT_ATTEMPTS if reset_first else 1,
    )
