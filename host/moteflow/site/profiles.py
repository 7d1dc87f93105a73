"""Board profiles: one TOML file each in boards/. A key without a default is required."""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

from moteflow import paths
from moteflow.errors import InputError
from moteflow.site.schema import checked, flag, list_of, number, setting, suggestion, text, whole

PROFILE_FORMAT = 1

# A profile that does not say what its memory is has that of its chip.
_CHIP_KEYS = ("system_free_bytes", "instruction_ram_bytes", "needs_psram", "memory_measured")

gpio = whole(0, 63)
_pins = list_of(gpio, 0, 64)


@dataclass(frozen=True)
class Profile:
    name: str
    chip: str = setting(text)  # as esptool spells it
    architecture: str = setting(text)  # as mpy-cross spells it
    clock_mhz: int = setting(whole(1, 2000))  # that class A sets. The others stay at 160
    fpu: bool = setting(flag)
    image_offset: int = setting(whole(0, 0x7000))  # in flash
    image_chip_id: int = setting(whole(0, 0xFFFF))  # in an image's header
    stock_image: str = setting(text)  # the file that `flash` downloads
    adc1_pins: tuple[int, ...] = setting(_pins)
    adc2_pins: tuple[int, ...] = setting(_pins)
    adc_top_volts: float = setting(number(0.5, 3.6))  # at 11 dB
    i2c_pins: tuple[int, ...] = setting(_pins)  # free to drive a bus
    sda: int = setting(gpio)
    scl: int = setting(gpio)
    first_heap_bytes: int = setting(whole(1, 1 << 30), 65_536)  # before it grows
    native_in_heap: bool = setting(flag, False)
    system_free_bytes: int = setting(whole(0, 1 << 30), 100_000)  # with Wi-Fi on
    instruction_ram_bytes: int = setting(whole(0, 1 << 30), 0)  # holds only machine code
    psram_bytes: int = setting(whole(0, 1 << 30), 0)
    needs_psram: bool = setting(flag, False)  # is said to load no machine code without any
    memory_measured: bool = setting(flag, False)  # or guessed
    # Earlier releases went by these estimates, which are now ignored.
    heap_budget_bytes: int | None = setting(whole(1, 1 << 30), None)
    native_budget_bytes: int | None = setting(whole(0, 1 << 30), None)


def all_profiles() -> list[Profile]:
    return [_read(path) for path in _files().values()]


def load_profile(name: str) -> Profile:
    files = _files()
    if name not in files:
        raise InputError(
            f"unknown board '{name}';{suggestion(name, files)} The boards are {', '.join(files)}."
        )
    return _read(files[name])


def profile_for_chip(chip: str) -> Profile | None:
    """The profile for a chip called "ESP32-C3" or "ESP32C3"; the generic one if several fit."""
    wanted = _plain(chip)
    fitting = [profile for profile in all_profiles() if _plain(profile.chip) == wanted]
    return min(fitting, key=lambda profile: profile.name != wanted, default=None)


def chip_of(board: str | None) -> str:
    """As a simulated board names it. One of no given kind is a C3."""
    return _plain(load_profile(board or "esp32c3").chip)


def _plain(chip: str) -> str:
    return chip.lower().replace("-", "")


def _files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(paths.BOARDS.glob("*.toml"))}


def _read(path: Path) -> Profile:
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it.") from None
    if values.pop("format", None) != PROFILE_FORMAT:
        raise InputError(
            f"{path} must say 'format = {PROFILE_FORMAT}'. If it has a later one, update moteflow."
        )
    profile = Profile(path.stem, **checked(Profile, values, str(path)))
    generic = _files().get(_plain(profile.chip), path)
    if "system_free_bytes" in values or generic == path:
        return profile
    chip = _read(generic)
    return replace(profile, **{key: getattr(chip, key) for key in _CHIP_KEYS if key not in values})
