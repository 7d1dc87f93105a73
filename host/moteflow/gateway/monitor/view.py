"""What the page shows: the latest of each kind of event, and what is wrong in plain words."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from moteflow.errors import listed
from moteflow.gateway.lines import Crash
from moteflow.gateway.monitor.calm import CalmDot
from moteflow.gateway.monitor.words import state_sentence
from moteflow.gateway.restarts import SHORT_OF_MEMORY_ADVICE
from moteflow.gateway.stream import Event
from moteflow.interpret import TRACKING
from moteflow.site import Node, Sensor, Site

_TRAIL_STEPS = 60
_MEAN_STEPS = 25
_LOSS_REPORTS = 60  # two a second
_TROUBLE_SECONDS = 15.0
_UNHEARD = {"silent", "not heard", "not called"}
_BLAMED = {"twins": "two boards", "node": "disagrees"}  # a node's state, by a warning's cause
_STRANGERS = {
    "dropped_config": "A board with another config is on the air. Deploy it again.",
    "dropped_site": "A board with another key is on the air. If it is yours, deploy it again.",
    "dropped_release": "A board with another release is on the air. Deploy it again.",
    "dropped_forged": "Frames with a wrong signature are being dropped.",
    "readings_not_streamed": "The serial line cannot carry all readings. Some are left out.",
}


@dataclass
class _Heard:
    latest: Event
    at_s: float
    reboots: int = 0
    totals: deque[tuple[int, int]] = field(default_factory=lambda: deque(maxlen=_LOSS_REPORTS))

    def loss(self) -> float | None:
        if not self.totals:
            return None
        frames, lost = (last - first for first, last in zip(self.totals[0], self.totals[-1]))
        return lost / (frames + lost) if frames + lost else None


class View:
    """One thread gives it events, and others take snapshots."""

    def __init__(
        self, site: Site, b_nodes_sleep: bool, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.truth: list[float] | None = None
        self._site, self._b_nodes_sleep, self._clock = site, b_nodes_sleep, clock
        self._stale_s = max(2.0, 3 * site.period)
        self._silent_s = max(3.0, 8 * site.period)  # a B node may speak only every fourth step
        self._lock = threading.Lock()
        self._gateway: Event | None = None
        self._plugged = True
        self._estimate: Event | None = None
        self._estimate_s = clock()
        self._calm: CalmDot | None = None
        self._dot: list[float] | None = None
        self._trail: deque[list[float] | None] = deque(maxlen=_TRAIL_STEPS)
        self._used: deque[int] = deque(maxlen=_MEAN_STEPS)  # readings, by estimate
        self._heard: dict[str, _Heard] = {}
        self._counts: dict[str, int] = {}
        self._troubles: dict[str, tuple[str, float]] = {}  # a sentence, and when it last held
        self._readings: dict[str, tuple[float, float]] = {}  # by label: the latest, and when
        self._residuals: dict[str, float] = {}
        self._warnings: dict[str, Event] = {}  # the latest, by cause
        self._sensors = {
            node.name: [site.sensors[i] for i in site.sensors_of(index)]
            for index, node in enumerate(site.nodes)
        }

    def take(self, event: Event) -> None:
        with self._lock:
            kind, now_s = event["type"], self._clock()
            if kind == "estimate":
                self._take_estimate(event, now_s)
            elif kind == "reading":
                self._readings[event["node"]] = (event["value"], now_s)
            elif kind == "residuals":
                self._residuals = event["means"]
            elif kind == "warning":
                self._warnings[event["cause"]] = event
            elif kind == "gateway":
                self._take_gateway(event, now_s)
            elif kind == "health":
                self._take_health(event, now_s - event["age_s"])
            elif kind == "counter":
                name, count = event["name"], event["count"]
                if name in _STRANGERS:
                    if count > self._counts.get(name, count):
                        self._troubles[name] = (_STRANGERS[name], now_s)
                    self._counts[name] = count
            elif kind == "crash":
                text = Crash(event["text"], event.get("file"), event.get("line")).summary
                self._troubles[kind] = (f"The gateway failed: {text}. {event['advice']}", now_s)
            elif kind == "unplugged":
                self._plugged = False

    def snapshot(self) -> dict[str, Any]:
        with self._lock:
            now_s = self._clock()
            stale = self._staleness(now_s)
            warnings = [t for t, at_s in self._troubles.values() if now_s - at_s < _TROUBLE_SECONDS]
            if self._estimate and not stale:
                about_target = [state_sentence(self._estimate)]
                about_target += [warning["text"] for warning in self._warnings.values()]
                warnings = [*filter(None, about_target), *warnings]
            rows = [self._row(node, now_s) for node in self._site.nodes]
            if late := [row["name"] for row in rows if row["state"] == "late"]:
                warnings.append(
                    f"Running late, so readings may be left out: {listed(late)}. Raise 'period', "
                    "or use fewer 'particles', and deploy again."
                )
            if short := [row["name"] for row in rows if row["state"] == "short of memory"]:
                warnings.append(
                    f"Wi-Fi is short of memory, so frames may be lost: {listed(short)}. "
                    + SHORT_OF_MEMORY_ADVICE
                )
            states = [row["state"] for row in rows]
            if (
                states.count("silent") > 1
                and len(set(states) - _UNHEARD) == states.count("alone") == 1
            ):
                warnings.append(
                    "The gateway hears no other node. If they have power, the fault is with its "
                    "own radio or its place."
                )
            return {
                "stale": stale,
                "warnings": warnings,
                "gateway": self._gateway,
                "estimate": self._estimate,
                "trail": list(self._trail),
                "dot": self._dot,
                "truth": self.truth,
                "nodes": rows,
                "heard_per_step": sum(self._used) / len(self._used) if self._used else None,
            }

    def _take_gateway(self, event: Event, now_s: float) -> None:
        gave_up = event["advice"] not in (None, SHORT_OF_MEMORY_ADVICE)
        if gave_up and (not self._gateway or self._gateway["boots"] != event["boots"]):
            sentence = f"The gateway restarted after {event['reset_cause']}. {event['advice']}"
            self._troubles["restart"] = (sentence, now_s)
        self._gateway, self._plugged = event, True
        self._take_health(event, now_s)

    def _take_estimate(self, event: Event, now_s: float) -> None:
        if self._estimate and event["time"] - self._estimate["time"] > self._stale_s:
            self._trail.append(None)
            self._used.clear()
            self._calm = None
        self._used.append(event["heard"])
        if event["state"] == TRACKING:
            self._calm = self._calm or CalmDot(self._site.period, event)
            self._dot = self._calm.follow(event)
        else:
            self._calm = self._dot = None
        self._trail.append(self._dot and self._dot[:2])
        self._estimate, self._estimate_s = event, now_s

    def _take_health(self, event: Event, at_s: float) -> None:
        heard = self._heard.setdefault(event["node"], _Heard(event, at_s))
        booted = (event["boots"] - heard.latest["boots"]) % 256  # frames carry one byte of it
        heard.reboots += booted if booted < 128 else 1  # flashing starts the count again
        heard.latest, heard.at_s = event, at_s
        if "frames" in event:
            if heard.totals and event["frames"] < heard.totals[-1][0]:  # the gateway restarted
                heard.totals.clear()
            heard.totals.append((event["frames"], event["lost"]))

    def _staleness(self, now_s: float) -> str | None:
        if not self._plugged:
            return "The gateway is unplugged. What you see is old."
        if self._estimate is None:
            return (
                "Waiting for the first estimate." if self._gateway else "Waiting for the gateway."
            )
        if now_s - self._estimate_s > self._stale_s:
            return f"No estimate for {math.floor(now_s - self._estimate_s)} s. What you see is old."
        return None

    def _row(self, node: Node, now_s: float) -> dict[str, Any]:
        heard = self._heard.get(node.name)
        state, tone = self._state(node, heard, now_s)
        return {
            "name": node.name,
            "class": node.role,
            "state": state,
            "tone": tone,
            "age_s": heard and max(0.0, round(now_s - heard.at_s, 1)),
            "loss": heard.loss() if heard and state not in ("silent", "unknown") else None,
            "reboots": heard and heard.reboots,
            "sensors": [self._sensor(sensor, now_s) for sensor in self._sensors[node.name]],
        }

    def _sensor(self, sensor: Sensor, now_s: float) -> dict[str, Any]:
        value, at_s = self._readings.get(sensor.label, (None, now_s))
        return {
            "reading": value if now_s - at_s <= self._silent_s else None,
            "residual": self._residuals.get(sensor.label),
            "unit": sensor.unit,
        }

    def _state(self, node: Node, heard: _Heard | None, now_s: float) -> tuple[str, str]:
        gateway = self._heard[self._gateway["node"]] if self._gateway else None
        if gateway is None or not self._plugged or now_s - gateway.at_s > self._silent_s:
            return "unknown", "off"
        if heard is None or now_s - heard.at_s > self._silent_s:
            if node.role == "B" and self._b_nodes_sleep:
                return "not called", "off"
            return ("silent", "bad") if heard else ("not heard", "off")
        if not heard.latest.get("radio_started", True):  # only the gateway can tell us
            return "no radio", "bad"
        if heard.latest["sensor_fault"]:
            return "sensor fault", "bad"
        if heard.latest.get("short_of_memory"):
            return "short of memory", "bad"
        if heard.latest["late"]:
            return "late", "bad"
        names = {node.name, *(sensor.label for sensor in self._sensors[node.name])}
        for cause, state in _BLAMED.items():
            if cause in self._warnings and names.intersection(self._warnings[cause]["nodes"]):
                return state, "bad"
        if node.role != "A":
            return "ok", "good"
        if heard.latest["alone"]:
            return "alone", "good"
        return ("in sync", "good") if heard.latest["in_step"] else ("out of sync", "bad")
