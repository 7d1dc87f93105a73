"""MicroPython images: checking one before anything is erased, and fetching the stock one."""

import http.client
import os
import struct
import time
import urllib.error
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from moteflow.errors import InputError, MoteflowError, require, say, warn
from moteflow.files.output import write_file
from moteflow.gateway import rehearsal
from moteflow.site.profiles import Profile, all_profiles

STOCK_URL = "https://micropython.org/resources/firmware"
URL_VARIABLE = "MOTEFLOW_FIRMWARE_URL"
SILENCE_SECONDS = 20.0

_DOWNLOAD_SECONDS = 600.0
_LARGEST_BYTES = 32 << 20
_TABLE_ADDRESS = 0x8000
_TABLE_ROW = struct.Struct("<2sBxII20x")  # magic, type, address, size
_APP_TYPE = 0
_FILES_BYTES = 256 << 10


@dataclass(frozen=True)
class Image:
    name: str
    data: bytes  # from the chip's image offset on
    chip_id: int
    flash_bytes: int  # the least flash that holds its partitions and some files

    def check_chip(self, profile: Profile) -> None:
        if self.chip_id != profile.image_chip_id:
            raise InputError(
                f"{self.name} is for an {_profile_of(self.chip_id).chip}, but the board is an "
                f"{profile.chip}. Choose an image for it, or leave --firmware out."
            )


def read_image(path: Path) -> Image:
    try:
        with path.open("rb") as file:
            return _parse(str(path), file.read(_LARGEST_BYTES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Correct --firmware.") from None
    except ValueError as error:
        raise InputError(
            f"{path} {error}. Give a whole MicroPython .bin for the board, or leave --firmware out."
        ) from None


def _profile_of(chip_id: int) -> Profile:
    for profile in all_profiles():
        if profile.image_chip_id == chip_id:
            return profile
    raise ValueError(f"is for a chip that has no profile (id {chip_id})")


def _parse(name: str, data: bytes) -> Image:
    if data.startswith(b"\xff" * 0x1000):  # merged from address 0, for a chip that starts later
        data = data[0x1000:]
    if len(data) < 24 or data[0] != 0xE9:
        raise ValueError("is not an ESP32 image")
    profile = _profile_of(int.from_bytes(data[12:14], "little"))
    flash = b"\xff" * profile.image_offset + data
    partitions = _partitions(flash)
    apps = [(address, size) for kind, address, size in partitions if kind == _APP_TYPE]
    if not apps:
        raise ValueError("has no partition table: it is cut short, or an application alone")
    address, size = apps[0]
    _check_program(profile, data[: _TABLE_ADDRESS - profile.image_offset], "bootloader")
    _check_program(profile, flash[address : address + size], "application")
    if b"MicroPython" not in data:
        raise ValueError("does not hold MicroPython")
    # A table with no row for files leaves them the flash after its last partition.
    needed = max(
        address + size + _FILES_BYTES, len(flash), *(row[1] + row[2] for row in partitions)
    )
    return Image(name, data, profile.image_chip_id, needed)


def _partitions(flash: bytes) -> list[tuple[int, int, int]]:
    table = flash[_TABLE_ADDRESS : _TABLE_ADDRESS + 0xC00].ljust(0xC00, b"\xff")
    return [row[1:] for row in _TABLE_ROW.iter_unpack(table) if row[0] == b"\xaa\x50"]


def _check_program(profile: Profile, data: bytes, part: str) -> None:
    load = require("esptool.bin_image", "boards").LoadFirmwareImage
    try:
        program = load(profile.chip, data)
        intact = program.checksum == program.calculate_checksum() and (
            not program.append_digest or program.stored_digest == program.calc_digest
        )
    except (RuntimeError, struct.error, TypeError):
        intact = False
    if not intact:
        raise ValueError(f"is damaged or cut short, or its {part} is too big for its place")


def stock_image(profile: Profile) -> Image:
    """The stock image from the cache, which is filled if it lacks a sound copy."""
    if rehearsal.folder():
        from motesim.board.image import stand_in_image  # Windows cannot import its package

        data = stand_in_image(profile.image_offset, profile.image_chip_id)
        return _parse("a stand-in for the MicroPython image", data)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    path = cache / "moteflow" / profile.stock_image
    try:
        image = read_image(path)
        image.check_chip(profile)
        return image
    except InputError:
        pass
    url = f"{(os.environ.get(URL_VARIABLE) or STOCK_URL).rstrip('/')}/{profile.stock_image}"
    say(f"Downloading {url}")
    try:
        image = _parse(str(path), _download(url))
        if image.chip_id != profile.image_chip_id:
            raise ValueError("is for another chip")
    except ValueError as error:
        raise _download_failure(url, f"what came {error}") from None
    try:
        write_file(path, image.data)
    except InputError:
        warn(f"cannot keep the image in {path.parent}, so it will be downloaded again next time.")
    return image


def _download(url: str) -> bytes:
    deadline = time.monotonic() + _DOWNLOAD_SECONDS
    data = bytearray()
    try:
        request = urllib.request.Request(url, headers={"User-Agent": "moteflow"})
        with urllib.request.urlopen(request, timeout=SILENCE_SECONDS) as response:
            while chunk := response.read1(65536):
                data += chunk
                if len(data) > _LARGEST_BYTES or time.monotonic() > deadline:
                    raise _download_failure(url, "it does not end")
    except urllib.error.HTTPError as error:
        raise _download_failure(url, f"the server answered {error.code}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise _download_failure(url, str(getattr(error, "reason", error))) from None
    return bytes(data)


def _download_failure(url: str, reason: str) -> MoteflowError:
    return MoteflowError(
        f"cannot download {url}: {reason}. Check the network, or fetch the file some other way "
        "and give it with --firmware. The board is unchanged."
    )
