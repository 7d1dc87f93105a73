"""A node's `wiring` table: which device it has, on which pins. See boards/README.md."""

from collections.abc import Iterable, Sequence
from typing import Any

from moteflow.errors import InputError, joined, listed, warn_once
from moteflow.plugins import DEVICES, HOW_TO_ADD, KINDS
from moteflow.site import Site
from moteflow.site.profiles import Profile, all_profiles, gpio, load_profile
from moteflow.site.schema import apply_rule, checked, registered, setting, text

# What a sensor's pull-up resistors do to a chip's strapping and memory pins.
_NO_BOOT_PINS = {"ESP32": 12, "ESP32-S2": 45, "ESP32-S3": 45}  # they select 1.8 V for the flash
_NO_DOWNLOAD = "keeps the board from being flashed while the sensor is attached"
_MEMORY = "carries flash or PSRAM on many modules"
_RISKY_PINS = {
    "ESP32": {2: _NO_DOWNLOAD, 16: _MEMORY, 17: _MEMORY},
    "ESP32-S3": {46: _NO_DOWNLOAD} | dict.fromkeys(range(33, 38), _MEMORY),
}


def check_wiring(site: Site) -> None:
    for index in range(len(site.nodes)):
        wiring_config(site, index)


def missing_driver(site: Site, nodes: Iterable[int]) -> str | None:
    """What to tell the user, if any of these nodes has a sensor that no board can read."""
    own = [site.sensors[i] for node in nodes for i in site.sensors_of(node)]
    if len(site.targets) > 1 and (blind := next((s for s in own if not s.by_radio), None)):
        return (
            f"on a board, the {blind.kind} sensor of '{site.nodes[blind.node].name}' cannot tell "
            "whose reading it takes, so several targets work only in 'moteflow simulate' and "
            "'moteflow replay'. Use radio strength, or give all tags the same 'target'."
        )
    lacking = [sensor for sensor in own if not (sensor.by_radio or _devices_for(sensor.kind))]
    if not lacking:
        return None
    kinds = joined(dict.fromkeys(sensor.kind for sensor in lacking), "or")
    names = listed(dict.fromkeys(site.nodes[sensor.node].name for sensor in lacking))
    return (
        f"there is no driver for the {kinds} sensor of {names}, so it works in 'moteflow simulate' "
        f"and 'moteflow replay', but not on a board. {HOW_TO_ADD}."
    )


def wiring_config(site: Site, node_index: int, board: str | None = None) -> dict[str, Any] | None:
    """What the node's driver takes. `board` replaces the one in the site file.

    None if the node needs no driver, or has neither wiring nor a board, as in a simulation.
    """
    node = site.nodes[node_index]
    kinds = [site.sensors[i].kind for i in site.sensors_of(node_index)]
    kinds = [kind for kind in kinds if _devices_for(kind)]
    board = board or node.board
    try:
        profile = load_profile(board) if board else None
        if node.wiring is not None and not kinds:
            no_use = "'wiring' is for a sensor with a driver, and it has none. Remove it."
            raise InputError(missing_driver(site, [node_index]) or no_use)
        if not kinds or (node.wiring is None and profile is None):
            return None
        return _complete(node.wiring or {}, kinds, profile)
    except InputError as error:
        raise InputError(f"node '{node.name}': {error}") from None


def _devices_for(kind: str) -> list[str]:
    return [] if KINDS[kind].by_radio else [d for d in DEVICES if kind in DEVICES[d].kinds]


def _complete(given: dict[str, Any], kinds: list[str], profile: Profile | None) -> dict[str, Any]:
    able = _devices_for(kinds[0])
    device = apply_rule(registered(able), given.get("device", able[0]), "'device' in its wiring")
    driver = DEVICES[device]
    # Only an ADC can be opened twice, and a plug-in's driver gives one reading.
    if len(kinds) > 1 and (
        driver.firmware or "pin" not in driver.pins or kinds[1] not in driver.kinds
    ):
        raise InputError(
            f"one {device} cannot serve both {joined(kinds, 'and')}. Keep one of the two."
        )
    keys = {"device": setting(text, device)} | dict.fromkeys(driver.pins, setting(gpio, None))
    keys |= driver.keys
    for kind in [] if driver.firmware else kinds:
        keys |= KINDS[kind].wiring_keys
    config = {name: key.default for name, key in keys.items()}
    config |= checked(keys, given, f"the wiring of its {device}") | {"device": device}
    if "pin" in driver.pins:
        _complete_adc(config, profile)
    if {"sda", "scl"} <= set(driver.pins):
        _complete_i2c(config, profile)
    for key in driver.pins:
        if config[key] is None:
            raise InputError(f"its wiring has no '{key}'. Add the number of that GPIO.")
        if profile and config[key] not in (free := sorted({*profile.i2c_pins, *profile.adc1_pins})):
            raise InputError(
                f"'{key}' {config[key]} in its wiring is no free GPIO of {profile.name}. "
                f"Use one of {_listed(free)}."
            )
    return config | ({"every_ms": driver.every_ms} if driver.firmware else {})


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
    for key in ("sda", "scl"):
        if config[key] is None:
            if profile is None:
                raise InputError(f"its wiring has no '{key}'. Add it, or give the node a 'board'.")
            config[key] = getattr(profile, key)
        if profile:
            _check_i2c_pin(key, config[key], profile)
    if config["sda"] == config["scl"]:
        raise InputError(f"'sda' and 'scl' in its wiring are both {config['sda']}. Change one.")


def _check_i2c_pin(key: str, pin: int, profile: Profile) -> None:
    no_boot, risks = _NO_BOOT_PINS.get(profile.chip), _RISKY_PINS.get(profile.chip, {})
    safe = _listed([p for p in profile.i2c_pins if p != no_boot and p not in risks])
    if pin == no_boot or pin not in profile.i2c_pins:
        reason = ": with a pull-up on it, the board does not boot" if pin == no_boot else ""
        raise InputError(
            f"'{key}' {pin} in its wiring cannot carry I2C on {profile.name}{reason}. "
            f"Use one of {safe}."
        )
    if pin in risks:
        warn_once(f"'{key}' {pin} on {profile.name} {risks[pin]}. Safer pins are {safe}.")


def _listed(pins: Sequence[int]) -> str:
    return ", ".join(map(str, pins))
