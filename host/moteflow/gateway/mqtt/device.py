"""A site as Home Assistant devices: their discovery messages, and the values of their entities.

The room is one device, and each named target another. The unnamed target's entities are the room's.
"""

import json
import math
import re
import zlib
from functools import partial
from importlib.metadata import version
from typing import Any

from moteflow.errors import InputError
from moteflow.gateway.monitor.nodes import EXCUSED
from moteflow.gateway.mqtt.origin import Origin
from moteflow.gateway.mqtt.whereabouts import STALE, Whereabouts
from moteflow.interpret import STATES, TRACKING
from moteflow.records import CHI_SQUARE_95
from moteflow.site import Site

ONLINE, OFFLINE = "online", "offline"
UNKNOWN = "None"  # the payload that Home Assistant shows as "unknown"
EXPIRY_S = 30  # without a message, after which Home Assistant shows "unavailable"
LENGTHS = ("x", "y", "uncertainty")

_ELSEWHERE = "elsewhere"
_AT_HOME = {True: "home", False: "not_home", None: UNKNOWN}
_NOT_ZONE_NAMES = (UNKNOWN, _ELSEWHERE, "unknown", "unavailable")
_CONNECTED = {
    **dict.fromkeys(("silent", "not heard", "no radio"), "OFF"),
    **dict.fromkeys(("unknown", *EXCUSED), UNKNOWN),
}


def topic_word(name: str) -> str:
    """A name as one level of a topic. Names that differ by more than case give different words."""
    folded = name.casefold()
    if re.fullmatch("[a-z0-9 ]+", folded):
        return folded.replace(" ", "_")
    return "-".join([*re.findall("[a-z0-9]+", folded), f"{zlib.crc32(folded.encode()):08x}"])


def room_topic(room_id: str, key: str) -> str:
    return f"moteflow/{room_id}/{key}"


def discovery_filter(room_id: str) -> str:
    return f"homeassistant/+/moteflow_{room_id}/+/config"


class Device:
    """Values go by key, which is their topic below the room's."""

    def __init__(self, site: Site, room_id: str | None, origin: Origin | None = None) -> None:
        for zone in site.zones:
            if zone.name in _NOT_ZONE_NAMES:
                raise InputError(f"over MQTT, '{zone.name}' means no zone. Rename that zone.")
        self.room_id, self.origin = room_id or topic_word(site.name), origin or Origin()
        self.id = f"moteflow_{self.room_id}"
        self.availability_topic = room_topic(self.room_id, "availability")
        self._name = site.name
        self._zones = {zone.name: f"presence/{topic_word(zone.name)}" for zone in site.zones}
        self._nodes = {node.name: f"node/{topic_word(node.name)}" for node in site.nodes}
        self._targets = {name: Whereabouts(site.period) for name in site.targets}

    def discovery(self) -> dict[str, str]:
        """Payloads by topic. The room's come first, since the other devices refer to it."""
        link = {"device_class": "connectivity", "entity_category": "diagnostic"}
        entities = [
            *(
                self._entity("", "binary_sensor", key, name, device_class="occupancy")
                for name, key in self._zones.items()
            ),
            *(
                self._entity("", "binary_sensor", key, f"Node {name}", **link)
                for name, key in self._nodes.items()
            ),
            *(entity for target in self._targets for entity in self._entities_of(target)),
        ]
        return dict(entities)

    def values(self, snapshot: dict[str, Any], now_s: float) -> dict[str, str]:
        """From the monitor's snapshot. A state comes before what it vouches for."""
        values: dict[str, str] = {}
        for target in snapshot["targets"]:
            own = self._values_of(target, now_s)
            values |= {_key(target["name"], key): value for key, value in own.items()}
        places = self._targets.values()
        empty = "OFF" if all(place.zone_is_known for place in places) else UNKNOWN
        for name, key in self._zones.items():
            values[key] = "ON" if any(place.zone == name for place in places) else empty
        for node in snapshot["nodes"]:
            values[self._nodes[node["name"]]] = _CONNECTED.get(node["state"], "ON")
        return values

    def _values_of(self, target: dict[str, Any], now_s: float) -> dict[str, str]:
        estimate, place = target["estimate"], self._targets[target["name"]]
        state, zone = (STALE, None) if target["stale"] else (estimate["state"], estimate["zone"])
        place.follow(state, zone, now_s)
        values = {"state": state} | dict.fromkeys(["zone", *LENGTHS], UNKNOWN)
        if state == TRACKING:
            lengths_m = estimate["x"], estimate["y"], _radius_m(estimate)
            values["zone"] = zone or _ELSEWHERE
            values |= {key: f"{metres:z.2f}" for key, metres in zip(LENGTHS, lengths_m)}
        return values | {"tracker": _AT_HOME[place.at_home]}

    def _entities_of(self, target: str) -> list[tuple[str, str]]:
        entity = partial(self._entity, target)
        length = {"device_class": "distance", "unit_of_measurement": "m"}
        return [
            entity("sensor", "state", "State", device_class="enum", options=[*STATES, STALE]),
            entity("sensor", "zone", "Zone", icon="mdi:map-marker"),
            # They change all the time, and would fill Home Assistant's database.
            *(
                entity("sensor", key, key.capitalize(), enabled_by_default=False, **length)
                for key in LENGTHS
            ),
            # A person believes a "router" about being home, and their phone about the rest.
            entity("device_tracker", "tracker", None if target else "Target", source_type="router"),
        ]

    def _entity(
        self, target: str, platform: str, key: str, name: str | None, **more: Any
    ) -> tuple[str, str]:
        """Without a name it has its device's."""
        key, release = _key(target, key), {"sw_version": version("moteflow")}
        object_id = key.replace("/", "_")
        config: dict[str, Any] = {
            "name": name,
            "unique_id": f"{self.id}_{object_id}",
            "state_topic": room_topic(self.room_id, key),
            "availability_topic": self.availability_topic,
            "device": self._device(target) | release,
            "origin": {"name": "moteflow"} | release,
        }
        if platform != "device_tracker":  # which cannot expire
            config["expire_after"] = EXPIRY_S
        return f"homeassistant/{platform}/{self.id}/{object_id}/config", json.dumps(config | more)

    def _device(self, target: str) -> dict[str, Any]:
        name = (target or self._name) + " (simulated)" * self.origin.simulated
        if not target:
            return {"identifiers": [self.id], "name": name, "model": "moteflow"}
        own_id = f"{self.id}/{topic_word(target)}"
        return {"identifiers": [own_id], "name": name, "model": "target", "via_device": self.id}


def _key(target: str, key: str) -> str:
    return f"target/{topic_word(target)}/{key}" if target else key


def _radius_m(estimate: dict[str, Any]) -> float:
    """The longer half-axis of the 95% ellipse."""
    sxx, sxy, syy = (estimate[key] for key in ("sxx", "sxy", "syy"))
    return math.sqrt(CHI_SQUARE_95 * ((sxx + syy) / 2 + math.hypot((sxx - syy) / 2, sxy)))
