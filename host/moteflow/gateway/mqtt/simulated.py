"""The ID of a simulated room, which must not set off a real room's automations."""

import time
from pathlib import Path

from moteflow.errors import warn
from moteflow.gateway.mqtt.address import Broker
from moteflow.gateway.mqtt.device import room_topic, topic_word
from moteflow.gateway.mqtt.origin import read_origin
from moteflow.gateway.mqtt.publisher import new_client
from moteflow.site import Site

_ANSWER_S = 5.0
_RETAINED_S = 0.5  # nothing marks the end of what a broker has retained


def simulated_id(site: Site, broker: Broker, authority: Path | None) -> str:
    """The ID in the URL stands only if it is known to be no real room's."""
    asked, default = broker.room_id, topic_word(site.name)
    if asked and asked != default and _is_free(asked, broker, authority):
        return asked
    own = f"{asked or default}-simulated"
    if asked:
        warn(f"the ID '{asked}' may be a real room's, so this simulated one is '{own}'.")
    return own


def _is_free(room_id: str, broker: Broker, authority: Path | None) -> bool:
    availability, origin = (room_topic(room_id, key) for key in ("availability", "origin"))
    retained: dict[str, bytes] = {}
    subscribed_s: list[float] = []
    client = new_client(broker, authority)
    client.on_connect = lambda *_: client.subscribe([(availability, 0), (origin, 0)])
    client.on_subscribe = lambda *_: subscribed_s.append(time.monotonic())
    client.on_message = lambda _, __, message: retained.update({message.topic: message.payload})
    try:
        client.connect(broker.host, broker.port)
        deadline_s = time.monotonic() + _ANSWER_S
        while time.monotonic() < deadline_s and not client.loop(0.1):
            deadline_s = subscribed_s[0] + _RETAINED_S if subscribed_s else deadline_s
        client.disconnect()
    except OSError:
        return False  # the publisher says what is wrong
    return bool(subscribed_s) and (not retained or read_origin(retained.get(origin, b"")).simulated)
