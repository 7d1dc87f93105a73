"""Keeps a broker up to date from a thread of its own, so that no broker holds up the monitor."""

import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from moteflow.errors import InputError, MoteflowError, require, warn
from moteflow.gateway.mqtt.address import PASSWORD_VARIABLE, Broker
from moteflow.gateway.mqtt.device import OFFLINE, ONLINE, Device, discovery_filter, room_topic
from moteflow.gateway.mqtt.origin import read_origin
from moteflow.gateway.mqtt.pacing import Pacing

_LOOK_EVERY_S = 0.25
_TIDYING_S = 0.5  # for old entities to go, whose ids in Home Assistant the new ones may want
_KEEPALIVE_S = 10
_RETRY_S = (1, 10)  # the first wait, and the longest
_ANSWER_S, _FAREWELL_S = 5.0, 2.0


class Publisher:
    """Values are not retained: a broker would go on serving them after they had ceased to hold."""

    def __init__(
        self,
        broker: Broker,
        authority: Path | None,
        device: Device,
        snapshot: Callable[[], dict[str, Any]],
    ) -> None:
        self._broker, self._device, self._snapshot = broker, device, snapshot
        self._discovery = device.discovery()
        self._answered, self._is_new, self._closing = (threading.Event() for _ in range(3))
        self._refusal: str | None = None
        self._started = self._warned = False
        # With a fixed id, the broker ends a dead connection, and sends its will, before the next.
        self._client = client = new_client(broker, authority, device.id)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_message = self._on_message
        client.will_set(device.availability_topic, OFFLINE, qos=1, retain=True)
        client.reconnect_delay_set(*_RETRY_S)
        self._connect()
        self._thread = threading.Thread(target=self._publish_until_closed, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        with suppress(RuntimeError):  # not connected, so the will has said it
            farewell = self._client.publish(self._device.availability_topic, OFFLINE, 1, True)
            farewell.wait_for_publish(_FAREWELL_S)
        self._disconnect()

    def _connect(self) -> None:
        """Raises for what waiting cannot mend. A broker that is down may only be starting."""
        address = self._broker.host, self._broker.port, _KEEPALIVE_S
        try:
            self._client.connect(*address)
        except ssl.SSLError as error:
            raise MoteflowError(
                f"no TLS with {self._broker}: {getattr(error, 'verify_message', error.reason)}. "
                "Check the host's name and the port. For a certificate of your own, give --mqtt-ca."
            ) from None
        except OSError as error:
            self._warn_once(f"cannot reach {self._broker}: {error.strerror or error}.")
            self._client.connect_async(*address)
        self._client.loop_start()
        if not self._warned and not self._answered.wait(_ANSWER_S):
            self._warn_once(f"{self._broker} does not answer.")
        if self._refusal:
            self._disconnect()
            raise MoteflowError(self._refusal)
        self._started = True

    def _disconnect(self) -> None:
        self._closing.set()
        self._client.disconnect()
        self._client.loop_stop()

    def _publish_until_closed(self) -> None:
        pacing, publish, room_id = Pacing(), self._client.publish, self._device.room_id
        while not self._closing.wait(_LOOK_EVERY_S):
            if is_new := self._is_new.is_set() and self._client.is_connected():
                self._is_new.clear()
                self._closing.wait(_TIDYING_S)
            now_s = time.monotonic()
            values = self._device.values(self._snapshot(), now_s)  # it keeps track of the time
            if not self._client.is_connected():
                continue
            if is_new:  # a broker that restarted may have kept nothing
                pacing = Pacing()
                publish(room_topic(room_id, "origin"), self._device.origin.payload(), retain=True)
                for topic, config in self._discovery.items():
                    publish(topic, config, retain=True)
            for key, value in pacing.due(values, now_s).items():
                publish(room_topic(room_id, key), value)
            if is_new:  # last, or the values from before the break would pass for live
                publish(self._device.availability_topic, ONLINE, retain=True)

    def _on_connect(self, client: Any, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            self._refusal = (
                f"{self._broker} refuses the connection: {reason}. Check the user in --mqtt, and "
                f"the password in {PASSWORD_VARIABLE}."
            )
        else:
            if self._warned:
                warn(f"{self._broker} is connected now.")
            self._refusal, self._warned = None, False
            client.subscribe(discovery_filter(self._device.room_id))
            client.subscribe(room_topic("+", "origin"))
            self._is_new.set()
            self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        if not self._closing.is_set() and (self._started or not self._refusal):
            hint = "" if self._answered.is_set() or self._broker.tls else " It may want mqtts://."
            self._warn_once(self._refusal or f"lost {self._broker}.{hint}")
        self._answered.set()

    def _on_message(self, client: Any, _data: Any, message: Any) -> None:
        """Removes the entities that the site no longer has, and those under its former IDs."""
        if not (message.retain and message.payload) or message.topic in self._discovery:
            return
        _, room_id, key, *is_discovery = message.topic.split("/")
        if is_discovery:
            client.publish(message.topic, b"", retain=True)
        elif key == "origin" and room_id != self._device.room_id:
            if self._device.origin.is_same_room(read_origin(message.payload)):
                client.subscribe(room_topic(room_id, "availability"))
        elif key == "availability" and message.payload == OFFLINE.encode():  # else it is in use
            client.subscribe(discovery_filter(room_id))
            for topic in (message.topic, room_topic(room_id, "origin")):
                client.publish(topic, b"", retain=True)

    def _warn_once(self, problem: str) -> None:
        if not self._warned:
            warn(f"{problem} The monitor goes on, and keeps trying.")
        self._warned = True


def new_client(broker: Broker, authority: Path | None, client_id: str = "") -> Any:
    mqtt = require("paho.mqtt.client", "mqtt")
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id)
    if broker.user:
        client.username_pw_set(broker.user, broker.password)
    if broker.tls:
        client.tls_set_context(_tls_context(authority))
    return client


def _tls_context(authority: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=authority)
    except OSError:
        raise InputError(f"--mqtt-ca: cannot read a PEM certificate from {authority}.") from None
