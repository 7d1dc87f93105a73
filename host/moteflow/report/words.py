"""The names and units under which the reports show settings and counters."""

from collections.abc import Mapping
from typing import Any

from moteflow.report.page import as_text
from moteflow.site import Sensor
from moteflow.site.schema import Keys

# By key: a label, and the form of a value that has a unit.
_SETTINGS = {
    "period": ("Length of a step", "{:g} s"),
    "motion": ("Model of motion", ""),
    "speed": ("Target's typical speed", "{:g} m/s"),
    "seed": ("Random seed", ""),
    "smooth": ("Smoothed in hindsight", ""),
    "loss": ("Frames lost", "{:.1%}"),
    "burst": ("Lost in a row, on average", "{:g} frames"),
    "delay_ms": ("Frames are late by up to", "{:g} ms"),
    "duplicate": ("Frames that arrive twice", "{:.1%}"),
    "collisions": ("Frames collide", ""),
    "drift_ppm": ("Clocks drift by up to", "{:g} ppm"),
    "cycles": ("An instruction takes", "{:g} cycles"),
    "radio_start_ms": ("A radio starts in", "{:g} ms"),
}
_COUNTERS = {
    "accepted": "Frames accepted",
    "joins": "Times joined the network",
    "keyframes": "Keyframes sent, to bring a node back in step",
    "late_steps": "Steps with a late frame",
    "impossible_readings": "Impossible readings dropped",
    "frames_discarded": "Frames that never left the radio",
    "ring_overflows": "Frames dropped from a full buffer",
    "torn_reads": "Failed reads of the radio",
    "dropped_malformed": "Malformed frames dropped",
    "dropped_release": "Frames of another release dropped",
    "dropped_site": "Frames of another site dropped",
    "dropped_forged": "Forged frames dropped",
    "dropped_config": "Frames of another config dropped",
    "dropped_untimely": "Early or late frames dropped",
    "dropped_replayed": "Repeated frames dropped",
    "retries": "Frames sent again",
    "searches": "Searches for a lost target",
    "take_overs": "Take-overs from a silent node",
    "hand_over_retries": "Hand-overs sent again",
    "hand_overs_unanswered": "Hand-overs left unanswered",
}
_OF_A_FIT = {"scatter": "Scatter at one place", "residual_law": "Residual without the map"}


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def settings_in_words(settings: Mapping[str, Any], keys: Keys) -> dict[str, str]:
    shown = {}
    for key, value in settings.items():
        label, unit = _about(key, keys, "")
        label, form = _SETTINGS.get(key, (label, unit and f"{{:g}} {unit}"))
        shown[label] = form.format(value) if form else as_text(value)
    return shown


def role_name(role: str) -> str:
    return "tag" if role == "tag" else f"class {role}"


def counter_label(name: str) -> str:
    return _COUNTERS.get(name, _plain(name))


def fitted_in_words(values: Mapping[str, float | None], sensor: Sensor) -> dict[str, str]:
    shown = {}
    for key, value in values.items():
        label, unit = _about(key, sensor.keys, sensor.unit)
        if key in _OF_A_FIT:
            label, unit = _OF_A_FIT[key], sensor.unit
        if value is not None:
            shown[label] = amount(value, unit)
    return shown


def amount(value: float | None, unit: str) -> str:
    if value is None:
        return "–"
    digits = f"{value:,.0f}" if abs(value) >= 99.95 or not value else f"{value:#.3g}"
    return f"{digits} {unit}".rstrip()


def _about(key: str, keys: Keys, own_unit: str) -> tuple[str, str]:
    about: Mapping[str, Any] = keys[key].metadata if key in keys else {}
    unit = about.get("unit", "")
    return about.get("label", _plain(key)), own_unit if unit is None else unit


def _plain(key: str) -> str:
    return key.replace("_", " ").capitalize()
