"""The diagnoses, in words."""

import numpy as np

from moteflow.errors import listed
from moteflow.records import Diagnosis
from moteflow.site import Site
from moteflow.site.common import levelled_kinds
from moteflow.site.sensor import Floats

_CALIBRATE = "survey and run 'moteflow calibrate'"
_HARMLESS_DB = 1.5
_SLOW_GAP_STEPS = 3
_MOST_OUTLIER_SHARE, _LEAST_OUTLIERS = 0.03, 8


def bad_node(site: Site, index: int, offset: float) -> Diagnosis:
    sensor = site.sensors[index]
    size = f"{float(f'{abs(offset):.2g}'):g} {sensor.unit}".strip()
    text = (
        f"Node '{sensor.label}' keeps reading {size} too {'high' if offset > 0 else 'low'}. "
        "See that it stands at its 'position' and is not covered. If it was moved or is "
        f"another kind of board, {_CALIBRATE}."
    )
    return Diagnosis("node", (sensor.label,), text)


def wrong_site(site: Site, level_db: float) -> Diagnosis:
    if abs(level_db) > _HARMLESS_DB and not levelled_kinds(site):
        text = (
            f"The readings are {level_db:+.0f} dB from the site file's, and this tracker does not "
            "follow the tag's strength. Leave 'level' and 'form' in [tracker] at their "
            f"defaults, or {_CALIBRATE}."
        )
        return Diagnosis("strength", (), text)
    text = (
        "The readings keep disagreeing with the site file, so the ellipse is wider. They do not "
        "show which node is the cause. See that each stands at its 'position' and is not covered. "
        f"For a better position, {_CALIBRATE}."
    )
    return Diagnosis("site", (), text)


def outliers(site: Site, wild: Floats, readings: Floats) -> Diagnosis | None:
    if wild.sum() < max(_MOST_OUTLIER_SHARE * readings.sum(), _LEAST_OUTLIERS):
        return None
    labels = [site.sensors[i].label for i in np.flatnonzero(wild > _MOST_OUTLIER_SHARE * readings)]
    text = (
        f"{wild.sum() / readings.sum():.0%} of the readings are outliers, from {listed(labels)}. "
        "Tracking goes on. A clear line of sight to the target gives fewer."
    )
    return Diagnosis("outliers", tuple(labels), text)


def slow_target(site: Site, gap_steps: int) -> Diagnosis | None:
    if gap_steps < _SLOW_GAP_STEPS:
        return None
    gap_s = gap_steps * site.period
    text = (
        f"The target is heard only about every {gap_s:.3g} s, and most steps have no reading. "
        f"Make it send more often, or raise 'period' to {gap_s:.3g}."
    )
    return Diagnosis("slow", (), text)


def often_contradicted(share: float) -> Diagnosis:
    text = (
        f"The readings pointed to another place than the estimate in {share:.0%} of the steps. If "
        "the target was in the area, raise its 'speed' or the tracker's 'particles'."
    )
    return Diagnosis("lost", (), text)


def mostly_away(site: Site) -> Diagnosis:
    text = (
        f"The target was more than {site.target.away:g} dB weaker than the site file says. If it "
        f"was in the area, {_CALIBRATE}, or raise 'away' in [target]."
    )
    return Diagnosis("away", (), text)


def bad_radio(losses: dict[str, float]) -> Diagnosis:
    text = (
        f"The radio loses {sum(losses.values()) / len(losses):.0%} of the frames from "
        f"{listed(sorted(losses))}. Try another 'channel', move the nodes closer, or make a B node "
        "a 'relay'."
    )
    return Diagnosis("radio", tuple(sorted(losses)), text)


def twins(tags: tuple[str, ...]) -> Diagnosis:
    whose = f", most likely that of the tag {listed(tags)}" if tags else ""
    text = (
        f"Frames keep being dropped as replayed, so two boards have the same config{whose}. The "
        "position cannot be trusted. Switch one off, or deploy it as another node."
    )
    return Diagnosis("twins", tags, text)
