"""A node's `wiring` table: which light sensor it has, on which pins. See boards/README.md."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from moteflow.errors import InputError, warn
from moteflow.site import Site
from moteflow.site.profiles import Profile, all_profiles, gpio, load_profile
from moteflow.site.schema import Rule, apply_rule, number, one_of, refuse_unknown

LIGHT_KINDS = ("lamp", "shadow")
DEFAULT_DEVICE = "bh1750"

# What a sensor's pull-up resistors do to a chip's strapping and memory pins.
_NO_BOOT_PINS = {"ESP32": 12, "ESP32-S2": 45, "ESP32-S3": 45}  # they select 1.8 V for the flash
_NO_DOWNLOAD = "keeps the board from being flashed while the sensor is attached"
_MEMORY = "carries flash or PSRAM on many modules"
_DOUBTFUL_PINS = {
    "ESP32": {2: _NO_DOWNLOAD, 16: _MEMORY, 17: _MEMORY},
    "ESP32-S3": {46: _NO_DOWNLOAD} | dict.fromkeys(range(33, 38), _MEMORY),
}
_warn_once = cache(warn)


def _bh1750_address(value: Any) -> int:
    if not isinstance(value, int) or value not in (0x23, 0x5C):
        raise ValueError("0x23, or 0x5C with the ADDR pin high")
    return value


# Each key's rule and default. A pin's default comes from the board, or there is none.
Keys = dict[str, tuple[Rule, Any]]
_I2C_KEYS: Keys = {"sda": (gpio, None), "scl": (gpio, None)}
_DEVICE_KEYS: dict[str, Keys] = {
    "bh1750": _I2C_KEYS | {"address": (_bh1750_address, 0x23)},
    "veml7700": _I2C_KEYS,
    "photodiode": {
        "pin": (gpio, None),
        "lux_per_volt": (number(0.01, 1e6), 200.0),
        "dark_volts": (number(0, 2), 0.0),
    },
    "ldr": {
        "pin": (gpio, None),
        "resistor_ohms": (number(10, 1e7), 10_000.0),
        "ohms_at_10_lux": (number(10, 1e7), 15_000.0),
        "gamma": (number(0.3, 1.5), 0.7),
    },
}
_SHADOW_KEYS: Keys = {
    "drop": (number(0.02, 0.95), 0.3),
    "daylight_seconds": (number(1, 3600), 5.0),
    "longest_shadow_seconds": (number(1, 86_400), 60.0),
    "darkest_lux": (number(0.01, 1e5), 5.0),
}


def check_wiring(site: Site) -> None:
    for index in range(len(site.nodes)):
        wiring_config(site, index)


def wiring_config(site: Site, node_index: int, board: str | None = None) -> dict[str, Any] | None:
    """What `open_light_sensor` takes for this node. `board` replaces the one in the site file.

    None if the node has no light sensor, or has neither wiring nor a board, as in a simulation.
    """
    node = site.nodes[node_index]
    kinds = {site.sensors[i].kind for i in site.sensors_of(node_index)} & set(LIGHT_KINDS)
    board = board or node.board
    try:
        profile = load_profile(board) if board else None
        if node.wiring is not None and not kinds:
            raise InputError("'wiring' is for a lamp or shadow sensor, and it has none. Remove it.")
        if not kinds or (node.wiring is None and profile is None):
            return None
        return _complete(node.wiring or {}, kinds, profile)
    except InputError as error:
        raise InputError(f"node '{node.name}': {error}") from None


def _complete(given: dict[str, Any], kinds: set[str], profile: Profile | None) -> dict[str, Any]:
    device_rule = one_of(*_DEVICE_KEYS)
    device = apply_rule(device_rule, given.get("device", DEFAULT_DEVICE), "'device' in its wiring")
    keys: Keys = {"device": (device_rule, device), **_DEVICE_KEYS[device]}
    if "shadow" in kinds:
        keys |= _SHADOW_KEYS
    refuse_unknown(given, keys, f"the wiring of its {device}")
    config = {
        key: apply_rule(rule, given[key], f"'{key}' in its wiring") if key in given else default
        for key, (rule, default) in keys.items()
    }
    if "pin" in keys:
        _complete_adc(config, profile)
    elif len(kinds) > 1:
        raise InputError(f"one {device} cannot serve both lamp and shadow. Keep one of the two.")
    else:
        _complete_i2c(config, profile)
    return config


def _complete_adc(config: dict[str, Any], profile: Profile | None) -> None:
    pin = config["pin"]
    if pin is None:
        raise InputError("its wiring has no 'pin'. Add the GPIO number of an ADC1 pin.")
    # With no board named, only what fails on all of them can be refused.
    candidates = [profile] if profile else all_profiles()
    fitting = [board for board in candidates if pin in board.adc1_pins]
    if not fitting:
        on_adc2 = any(pin in board.adc2_pins for board in candidates)
        reason = "is on ADC2, which fails while the radio is on" if on_adc2 else "has no ADC"
        choices = "; ".join(f"{board.name}: {_listed(board.adc1_pins)}" for board in candidates)
        raise InputError(f"'pin' {pin} in its wiring {reason}. Use an ADC1 pin ({choices}).")
    config["top_volts"] = min(board.adc_top_volts for board in fitting)


def _complete_i2c(config: dict[str, Any], profile: Profile | None) -> None:
    for key in _I2C_KEYS:
        if config[key] is None:
            if profile is None:
                raise InputError(f"its wiring has no '{key}'. Add it, or give the node a 'board'.")
            config[key] = getattr(profile, key)
        if profile:
            _check_i2c_pin(key, config[key], profile)
    if config["sda"] == config["scl"]:
        raise InputError(f"'sda' and 'scl' in its wiring are both {config['sda']}. Change one.")


def _check_i2c_pin(key: str, pin: int, profile: Profile) -> None:
    no_boot, doubts = _NO_BOOT_PINS.get(profile.chip), _DOUBTFUL_PINS.get(profile.chip, {})
    safe = _listed([p for p in profile.i2c_pins if p != no_boot and p not in doubts])
    if pin == no_boot or pin not in profile.i2c_pins:
        reason = ": with a pull-up on it, the board does not boot" if pin == no_boot else ""
        raise InputError(
            f"'{key}' {pin} in its wiring cannot carry I2C on {profile.name}{reason}. "
            f"Use one of {safe}."
        )
    if pin in doubts:
        _warn_once(f"'{key}' {pin} on {profile.name} {doubts[pin]}. Safer pins are {safe}.")


def _listed(pins: Sequence[int]) -> str:
    return ", ".join(map(str, pins))
