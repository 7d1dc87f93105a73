"""A site as one Home Assistant device: its discovery messages, and the values of its entities."""

import json
import math
import re
import zlib
from importlib.metadata import version
from typing import Any

from moteflow.errors import InputError
from moteflow.interpret import STATES, TRACKING
from moteflow.records import CHI_SQUARE_95
from moteflow.site import Site

ONLINE, OFFLINE = "online", "offline"
UNKNOWN = "None"  # the payload that Home Assistant shows as "unknown"
EXPIRY_S = 30  # without a message, after which Home Assistant shows "unavailable"
LENGTHS = ("x", "y", "uncertainty")

_STALE, _ELSEWHERE = "stale", "elsewhere"
_NOT_ZONE_NAMES = (UNKNOWN, _ELSEWHERE, "unknown", "unavailable")
_CONNECTED = {
    **dict.fromkeys(("silent", "not heard", "no radio"), "OFF"),
    **dict.fromkeys(("unknown", "not called"), UNKNOWN),
}


def topic_word(name: str) -> str:
    """A name as one level of a topic. Names that differ by more than case give different words."""
    folded = name.casefold()
    if re.fullmatch("[a-z0-9 ]+", folded):
        return folded.replace(" ", "_")
    return "-".join([*re.findall("[a-z0-9]+", folded), f"{zlib.crc32(folded.encode()):08x}"])


class Device:
    """Values go by key, which is their topic below `base`."""

    def __init__(self, site: Site, room_id: str | None) -> None:
        for zone in site.zones:
            if zone.name in _NOT_ZONE_NAMES:
                raise InputError(f"over MQTT, '{zone.name}' means no zone. Rename that zone.")
        room_id = room_id or topic_word(site.name)
        self.id, self.base = f"moteflow_{room_id}", f"moteflow/{room_id}"
        self.availability_topic = f"{self.base}/availability"
        self.discovery_filter = f"homeassistant/+/{self.id}/+/config"
        self._name = site.name
        self._zones = {zone.name: f"presence/{topic_word(zone.name)}" for zone in site.zones}
        self._nodes = {node.name: f"node/{topic_word(node.name)}" for node in site.nodes}

    def discovery(self) -> dict[str, str]:
        """Payloads by topic."""
        length = {"device_class": "distance", "unit_of_measurement": "m"}
        link = {"device_class": "connectivity", "entity_category": "diagnostic"}
        entities = [
            self._entity(
                "sensor", "state", "State", device_class="enum", options=[*STATES, _STALE]
            ),
            self._entity("sensor", "zone", "Zone", icon="mdi:map-marker"),
            *(self._entity("sensor", key, key.capitalize(), **length) for key in LENGTHS),
            *(
                self._entity("binary_sensor", key, name, device_class="occupancy")
                for name, key in self._zones.items()
            ),
            *(
                self._entity("binary_sensor", key, f"Node {name}", **link)
                for name, key in self._nodes.items()
            ),
        ]
        return dict(entities)

    def values(self, snapshot: dict[str, Any]) -> dict[str, str]:
        """From the monitor's snapshot. The state comes first, so that it is sent first."""
        estimate = snapshot["estimate"]
        values = {"state": _STALE if snapshot["stale"] else estimate["state"]}
        values |= dict.fromkeys(["zone", *LENGTHS, *self._zones.values()], UNKNOWN)
        if values["state"] == TRACKING:
            zone = estimate["zone"]
            lengths_m = estimate["x"], estimate["y"], _radius_m(estimate)
            values["zone"] = zone or _ELSEWHERE
            values |= {key: f"{metres:z.2f}" for key, metres in zip(LENGTHS, lengths_m)}
            values |= {key: "ON" if name == zone else "OFF" for name, key in self._zones.items()}
        for node in snapshot["nodes"]:
            values[self._nodes[node["name"]]] = _CONNECTED.get(node["state"], "ON")
        return values

    def _entity(self, platform: str, key: str, name: str, **more: Any) -> tuple[str, str]:
        object_id, release = key.replace("/", "_"), {"sw_version": version("moteflow")}
        config = {
            "name": name,
            "unique_id": f"{self.id}_{object_id}",
            "state_topic": f"{self.base}/{key}",
            "availability_topic": self.availability_topic,
            "expire_after": EXPIRY_S,
            "device": {"identifiers": [self.id], "name": self._name, "model": "moteflow"} | release,
            "origin": {"name": "moteflow"} | release,
        }
        return f"homeassistant/{platform}/{self.id}/{object_id}/config", json.dumps(config | more)


def _radius_m(estimate: dict[str, Any]) -> float:
    """The longer half-axis of the 95% ellipse."""
    sxx, sxy, syy = (estimate[key] for key in ("sxx", "sxy", "syy"))
    return math.sqrt(CHI_SQUARE_95 * ((sxx + syy) / 2 + math.hypot((sxx - syy) / 2, sxy)))
