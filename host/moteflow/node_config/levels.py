"""The common levels that the motes follow, as the integers of mote.filter.level."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mote.units import GAIN_ONE, READING_HIGH, SIGMA
from moteflow.node_config.tracker import tracker_of
from moteflow.node_config.work import reader_count
from moteflow.plugins import KINDS
from moteflow.site import Site
from moteflow.site.common import AMBIENT_LUX, AS_SURVEYED, BRIGHTNESS, STRENGTH_DB, levelled_kinds
from moteflow.site.sensing import Floats

# The reference has these too, on purpose: if they were shared, it could not show a wrong one.
# Standard deviations of the offset and the gain: in dB and 0, or in noises and a share of it.
_RADIO_START, _RADIO_DRIFT_PER_ROOT_S = (0.4, 0.0), (0.05, 0.0)
_LIGHT_START, _LIGHT_DRIFT_PER_ROOT_S = (0.3, 0.01), (0.04, 0.002)
_MOST_STRENGTH_DB = 45

_MOST_VARIANCE = 1 << 22
_LEAST_SHIFT = 5  # the fit counts in eighths of the noise at best
_READINGS_TO_HEAR = 6


@dataclass(frozen=True)
class LevelScale:
    """An offset of 1 on the motes is `unit` dB or lux: 1/256 of the kind's typical noise."""

    kind: str
    unit: float


def level_scales(site: Site) -> list[LevelScale]:
    return [
        LevelScale(kind, math.exp(np.mean(np.log(_noises(site, kind)))) / SIGMA)
        for kind in levelled_kinds(site)
    ]


def common_of(scales: list[LevelScale], numbers: Floats) -> Floats:
    """Rows of site.common, from rows with an offset and a gain for each kind."""
    rows = np.tile(AS_SURVEYED, (len(numbers), 1))
    for i, scale in enumerate(scales[: numbers.shape[1] // 2]):
        offsets = numbers[:, 2 * i] * scale.unit
        if KINDS[scale.kind].by_radio:
            rows[:, STRENGTH_DB] = offsets
        else:
            rows[:, AMBIENT_LUX], rows[:, BRIGHTNESS] = offsets, numbers[:, 2 * i + 1] / GAIN_ONE
    return rows


def level_params(site: Site, scale: LevelScale) -> dict[str, Any]:
    kind, unit = scale.kind, scale.unit
    own = [sensor for sensor in site.sensors if sensor.kind == kind]
    lit = KINDS[kind].has_ambient
    units = np.array([SIGMA if lit else 1 / unit, 1024])  # the gain's variance is in Q20
    most_db = _MOST_STRENGTH_DB / unit
    drift = _LIGHT_DRIFT_PER_ROOT_S if lit else _RADIO_DRIFT_PER_ROOT_S

    def variances(spreads: Floats) -> list[int]:
        return np.clip(np.round((units * spreads) ** 2), 1, _MOST_VARIANCE).astype(int).tolist()

    return {
        "first": sum(sensor.kind < kind for sensor in site.sensors),
        "noises": [round(4096 * sensor.noise / (SIGMA * unit)) for sensor in own],
        "has_gain": lit,
        "shift": _LEAST_SHIFT if lit else max(_LEAST_SHIFT, math.ceil(math.log2(most_db / 1000))),
        "least": -round(max(s.ambient for s in own) / unit if lit else most_db),
        "most": READING_HIGH >> 2 if lit else round(most_db),
        "start": variances(np.array(_LIGHT_START if lit else _RADIO_START)),
        "drift": variances(np.array(drift) * math.sqrt(site.period)),
    }


def sharing_nodes(site: Site) -> list[int]:
    """The A nodes that send their readings as B nodes do, since a node that heard only the B
    nodes would have too few to fit the level."""
    kinds = levelled_kinds(site)
    if not tracker_of(site).keeps_readings_local or len(site.a_nodes) == 1:
        return []
    if reader_count(site) + 1 >= _READINGS_TO_HEAR:
        return []
    return sorted({s.node for s in site.sensors if s.kind in kinds} & set(site.a_nodes))


def _noises(site: Site, kind: str) -> list[float]:
    return [sensor.noise for sensor in site.sensors if sensor.kind == kind]
