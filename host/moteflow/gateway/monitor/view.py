"""What the page shows: the latest of each kind of event, and what is wrong in plain words."""

import threading
import time
from collections.abc import Callable
from typing import Any

from moteflow.gateway.lines import Crash
from moteflow.gateway.monitor import troubles
from moteflow.gateway.monitor.nodes import Nodes
from moteflow.gateway.monitor.target import Target
from moteflow.gateway.monitor.troubles import Trouble
from moteflow.gateway.restarts import SHORT_OF_MEMORY_ADVICE
from moteflow.gateway.stream import Event
from moteflow.interpret import TRACKING
from moteflow.site import Sensor, Site

_SHOWN_S = 15.0  # for what happens once, such as a crash
_BLAMED = {"node": "disagrees", "radio": "losing frames", "twins": "two boards"}  # by cause


class View:
    """One thread gives it events, and others take snapshots."""

    def __init__(
        self, site: Site, b_nodes_sleep: bool, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.truths: dict[str, list[float]] = {}  # by target, in a simulation
        self._site, self._clock = site, clock
        self._lock = threading.Lock()
        self._nodes = Nodes(site, b_nodes_sleep)
        self._targets = {name: Target(site, name) for name in site.targets}
        self._sensors = [
            [site.sensors[s] for s in site.sensors_of(i)] for i in range(len(site.nodes))
        ]
        self._counts: dict[str, int] = {}
        self._incidents: dict[str, tuple[Trouble, float]] = {}  # and when each last happened
        self._readings: dict[str, tuple[float, float]] = {}  # by label: the latest, and when
        self._residuals: dict[str, float] = {}
        self._warnings: dict[tuple[str, str], Event] = {}  # by target and cause

    def take(self, event: Event) -> None:
        with self._lock:
            kind, target, now_s = event["type"], event.get("target", ""), self._clock()
            is_first = target == self._site.targets[0]  # the one whose readings the list shows
            if kind == "estimate":
                self._targets[target].take(event, now_s)
                if event["state"] == TRACKING:
                    self._nodes.note_calls(event)
            elif kind == "reading" and is_first:
                self._readings[event["node"]] = (event["value"], now_s)
            elif kind == "residuals" and is_first:
                self._residuals = event["means"]
            elif kind == "warning":
                self._warnings[target, event["cause"]] = event
            elif kind == "gateway":
                self._take_gateway(event, now_s)
            elif kind == "health":
                self._nodes.take_health(event, now_s)
            elif kind == "counter" and (name := event["name"]) in troubles.BY_COUNTER:
                if event["count"] > self._counts.get(name, event["count"]):
                    self._incidents[name] = (troubles.BY_COUNTER[name], now_s)
                self._counts[name] = event["count"]
            elif kind == "crash":
                summary = Crash(event["text"], event.get("file"), event.get("line")).summary
                text = f"The gateway failed: {summary}. {event['advice']}"
                self._incidents[kind] = (Trouble(kind, "The gateway failed", text), now_s)
            elif kind == "app":
                trouble = Trouble(kind, f"The app on '{event['node']}'", event["text"])
                self._incidents[f"app {event['node']}"] = (trouble, now_s)
            elif kind == "unplugged":
                self._nodes.plugged = False

    def snapshot(self) -> dict[str, Any]:
        """The first target's keys stand at the top as well. "troubles" is never empty."""
        with self._lock:
            now_s = self._clock()
            stale = {name: self._staleness(target, now_s) for name, target in self._targets.items()}
            targets = [
                {"name": name, "stale": why and why.text, "truth": self.truths.get(name)}
                | self._targets[name].snapshot()
                for name, why in stale.items()
            ]
            rows = self._rows(now_s)
            found = self._troubles(now_s, rows, [name for name in stale if not stale[name]])
            shown = troubles.in_order([*found, *filter(None, stale.values())])
            shown = shown or [troubles.all_well(rows, len(targets))]
            return {key: value for key, value in targets[0].items() if key != "name"} | {
                "troubles": [trouble._asdict() for trouble in shown],
                "warnings": [t.text for t in shown if t in found and t != troubles.LISTENING],
                "gateway": self._nodes.gateway,
                "nodes": rows,
                "targets": targets,
            }

    def _take_gateway(self, event: Event, now_s: float) -> None:
        gave_up, before = event["advice"] not in (None, SHORT_OF_MEMORY_ADVICE), self._nodes.gateway
        if gave_up and (not before or before["boots"] != event["boots"]):
            text = f"The gateway restarted after {event['reset_cause']}. {event['advice']}"
            self._incidents["restart"] = (Trouble("restart", "The gateway restarted", text), now_s)
        self._nodes.take_gateway(event, now_s)

    def _staleness(self, target: Target, now_s: float) -> Trouble | None:
        if not self._nodes.plugged:
            return troubles.UNPLUGGED
        overdue_s = target.overdue_s(now_s)
        if target.estimate and not overdue_s:
            return None
        if not self._nodes.answers(now_s) and (self._nodes.gateway or target.estimate):
            return troubles.NO_GATEWAY
        if overdue_s:
            return troubles.no_estimate(overdue_s).of(target.name)
        return troubles.NO_ESTIMATE_YET if self._nodes.gateway else troubles.NO_GATEWAY_YET

    def _troubles(self, now_s: float, rows: list[dict[str, Any]], live: list[str]) -> list[Trouble]:
        nodes = self._nodes
        found = [trouble for trouble, at_s in self._incidents.values() if now_s - at_s < _SHOWN_S]
        found += [*troubles.of_nodes(rows), *troubles.of_listening(rows)]
        if nodes.gateway and nodes.has_listened(now_s):
            found += troubles.of_gateway(rows, nodes.gateway["node"])
        for target in (self._targets[name] for name in live):
            assert target.estimate
            has_lasted = target.untracked_s(now_s) > nodes.silent_s
            found += [t.of(target.name) for t in troubles.of_estimate(target.estimate, has_lasted)]
        for (name, _), warning in self._warnings.items():
            if warning["text"] and live:
                found.append(troubles.of_warning(warning).of(name))
        return found

    def _rows(self, now_s: float) -> list[dict[str, Any]]:
        site = self._site
        owners = {sensor.label: site.nodes[sensor.node].name for sensor in site.sensors}
        blamed = {
            owners.get(name, name): state
            for cause, state in _BLAMED.items()
            for warning in self._warnings.values()
            if warning["cause"] == cause
            for name in warning["nodes"]
        }
        for key, (trouble, at_s) in self._incidents.items():
            if trouble.cause == "app" and now_s - at_s < _SHOWN_S:
                blamed[key.removeprefix("app ")] = "app failed"
        sensed = [
            n for n, t in self._targets.items() if t.estimate and t.estimate["state"] != "silent"
        ]
        return [
            row | {"sensors": [self._sensor(sensor, now_s) for sensor in sensors]}
            for row, sensors in zip(self._nodes.rows(now_s, blamed, sensed), self._sensors)
        ]

    def _sensor(self, sensor: Sensor, now_s: float) -> dict[str, Any]:
        value, at_s = self._readings.get(sensor.label, (None, now_s))
        return {
            "reading": value if now_s - at_s <= self._nodes.silent_s else None,
            "residual": self._residuals.get(sensor.label),
            "unit": sensor.unit,
        }
