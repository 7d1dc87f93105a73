"""How strongly simulated boards hear each other and the tag. No two real boards are alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from moteflow.site import Site

_PLAIN_DBM = -50  # where the site has no model for it


@dataclass(frozen=True)
class Unevenness:
    """The dB that boards add as receivers and as senders, by node name, and the standard
    deviation of what each pair of placed nodes adds for good."""

    receivers_db: Mapping[str, float] = field(default_factory=dict)
    senders_db: Mapping[str, float] = field(default_factory=dict)
    fading_db: float = 0.0

    @classmethod
    def drawn(
        cls, site: Site, seed: int, receivers_db: float, senders_db: float, fading_db: float
    ) -> "Unevenness":
        """Each board's offsets lie anywhere within plus or minus those."""
        random = np.random.default_rng(seed)
        receivers, senders = (
            {node.name: random.uniform(-most_db, most_db) for node in site.nodes}
            for most_db in (receivers_db, senders_db)
        )
        return cls(receivers, senders, fading_db)


class Radios:
    def __init__(self, site: Site, unevenness: Unevenness | None = None, seed: int = 0) -> None:
        self._site, self._unevenness = site, unevenness or Unevenness()
        self._random = np.random.default_rng(seed)
        self._sensors = {sensor.node: sensor for sensor in site.sensors if sensor.by_radio}
        fading = np.triu(self._random.standard_normal((len(site.nodes),) * 2))
        self._fading_db = self._unevenness.fading_db * (fading + fading.T)

    def rssi_dbm(self, sender: int, receiver: int, target_xy: tuple[float, float]) -> int | None:
        """Of one frame, between nodes by their index in the site. None if it is not heard."""
        site, unevenness = self._site, self._unevenness
        level_dbm = self._modelled_dbm(sender, receiver, target_xy)
        if math.isnan(level_dbm) or not site.hears(sender, receiver):
            return None
        level_dbm += unevenness.senders_db.get(site.nodes[sender].name, 0.0)
        level_dbm += unevenness.receivers_db.get(site.nodes[receiver].name, 0.0)
        return round(min(max(level_dbm, -127), 0))

    def _modelled_dbm(self, sender: int, receiver: int, target_xy: tuple[float, float]) -> float:
        one, other = self._site.nodes[sender], self._site.nodes[receiver]
        if one.role == "tag" and receiver in self._sensors:
            place = np.array([target_xy])
            return float(self._sensors[receiver].sample(self._site, place, self._random)[0])
        if not (self._sensors and one.position and other.position):
            return _PLAIN_DBM
        radio = self._sensors.get(receiver) or next(iter(self._sensors.values()))
        distance_m = max(math.dist(one.position, other.position), radio.nearest_m)
        level_dbm = radio.at_distance(np.array(distance_m)) + self._fading_db[sender, receiver]
        return float(self._random.normal(level_dbm, radio.noise))
