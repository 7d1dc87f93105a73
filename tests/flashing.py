"""Made-up MicroPython images and USB ports, for the tests that flash."""

import subprocess
import sys
from types import SimpleNamespace

from motesim.board.image import stand_in_image

# Image offset and chip id, from Espressif's documentation.
CHIPS = {
    "esp32": (0x1000, 0),
    "esp32s2": (0x1000, 2),
    "esp32s3": (0, 9),
    "esp32c3": (0, 5),
    "esp32c6": (0, 13),
}


def image_for(chip="esp32c3", name=b"MicroPython "):
    return stand_in_image(*CHIPS[chip], name)


def usb(device, vid=0x303A):
    return SimpleNamespace(device=device, description="USB", vid=vid, pid=2, name=device)


def run_mpremote(port, *arguments):
    """The real command line. Returns what it printed."""
    command = [sys.executable, "-Pm", "mpremote", "connect", f"port:{port}", *arguments]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=30)
    assert not done.returncode, done
    return done.stdout.decode().replace("\r\n", "\n")
