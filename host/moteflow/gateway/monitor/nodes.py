"""Each node's state, from what the gateway has heard of it."""

import math
from collections import Counter, deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from moteflow.gateway.stream import Event
from moteflow.node_config.quotas import quotas_of
from moteflow.site import Node, Site

GOOD, BAD, OFF = "good", "bad", "off"  # a state's tone. OFF: unknown, or no fault so far
ASLEEP, NEVER_HEARD = "not called", ("out of range", "only listens")
EXCUSED = (ASLEEP, *NEVER_HEARD)  # unheard, and no cause for worry

_LOSS_REPORTS = 60  # two a second
_REBOOTS, _REBOOTS_WITHIN_S = 2, 120.0  # one is a deploy, or a pulled plug
# The motes call the sensors nearest to their prediction, which is not quite the estimate.
_SURELY_CALLED = 0.75  # of those that are awake


@dataclass
class _Heard:
    latest: Event
    at_s: float
    in_step_s: float  # when it last was
    on_time_s: float
    reboots: int = 0
    reboots_s: deque[float] = field(default_factory=lambda: deque(maxlen=_REBOOTS))
    totals: deque[tuple[int, int]] = field(default_factory=lambda: deque(maxlen=_LOSS_REPORTS))

    def loss(self) -> float | None:
        if not self.totals:
            return None
        frames, lost = (last - first for first, last in zip(self.totals[0], self.totals[-1]))
        return lost / (frames + lost) if frames + lost else None

    def keeps_rebooting(self, now_s: float) -> bool:
        return len(self.reboots_s) == _REBOOTS and now_s - self.reboots_s[0] < _REBOOTS_WITHIN_S


def _sync_state(status: Event) -> str | None:
    """None if out of sync. Any node but the gateway should hear one A node at least: that one."""
    if status["alone"]:
        return "alone" if status["type"] == "gateway" else None
    return "in sync" if status["in_step"] else None


class Nodes:
    def __init__(self, site: Site, b_nodes_sleep: bool) -> None:
        self.gateway: Event | None = None
        self.plugged = True
        self.silent_s = max(3.0, 8 * site.period)  # a B node may speak only every fourth step
        self._site = site
        self._index = {node.name: index for index, node in enumerate(site.nodes)}
        self._heard: dict[str, _Heard] = {}
        self._listening_s = math.inf  # since when the gateway has answered without a break
        self._sleepers = {node.name for node in site.nodes if node.role == "B" and b_nodes_sleep}
        self._sensing = {site.nodes[sensor.node].name for sensor in site.sensors}
        self._missed_calls: Counter[str] = Counter()  # since each sleeper was last heard
        kinds = sorted({sensor.kind for sensor in site.sensors})
        self._awake = {kind: quota[2] for kind, quota in zip(kinds, quotas_of(site))}

    def take_gateway(self, event: Event, now_s: float) -> None:
        same = self.gateway and all(self.gateway[key] == event[key] for key in ("node", "boots"))
        if not (same and self.answers(now_s)):
            self._listening_s = now_s
            self._missed_calls.clear()
        self.gateway, self.plugged = event, True
        self.take_health(event, now_s)

    def take_health(self, event: Event, now_s: float) -> None:
        at_s = now_s - event.get("age_s", 0)
        heard = self._heard.setdefault(event["node"], _Heard(event, at_s, at_s, at_s))
        if booted := (event["boots"] - heard.latest["boots"]) % 256:  # frames carry one byte of it
            heard.reboots += booted if booted < 128 else 1  # flashing starts the count again
            heard.reboots_s.append(at_s)
        is_back = at_s - heard.at_s > self.silent_s
        if is_back or _sync_state(event):
            heard.in_step_s = at_s
        if is_back or not event["late"]:
            heard.on_time_s = at_s
        heard.latest, heard.at_s = event, at_s
        if "frames" in event:
            if heard.totals and event["frames"] < heard.totals[-1][0]:  # the gateway restarted
                heard.totals.clear()
            if not heard.totals or event["frames"] > heard.totals[-1][0]:
                del self._missed_calls[event["node"]]
            heard.totals.append((event["frames"], event["lost"]))

    def note_calls(self, estimate: Event) -> None:
        """For an estimate that can be trusted. A sleeper shows its death only when it is called."""
        if not self._awake:
            return
        xy = np.array([estimate["x"], estimate["y"]])
        nearest = [self._site.sensors[i] for i in self._site.nearest_sensors(xy)]
        for kind, awake in self._awake.items():
            called = [s for s in nearest if s.kind == kind][: math.ceil(_SURELY_CALLED * awake)]
            self._missed_calls.update(self._site.nodes[sensor.node].name for sensor in called)

    def answers(self, now_s: float) -> bool:
        """Whether the gateway does. If not, nothing is known of any node."""
        if not self.gateway or not self.plugged:
            return False
        return now_s - self._heard[self.gateway["node"]].at_s <= self.silent_s

    def has_listened(self, now_s: float) -> bool:
        """For long enough to have heard every node that is awake."""
        return now_s - self._listening_s > self.silent_s

    def rows(
        self, now_s: float, blamed: Mapping[str, str], sensed_targets: Collection[str]
    ) -> list[dict[str, Any]]:
        """`blamed` has the state of each node that a warning names."""
        rows = []
        for node in self._site.nodes:
            heard = self._heard.get(node.name)
            if not self.answers(now_s):
                state, tone = "unknown", OFF
            elif heard is None or now_s - heard.at_s > self.silent_s:
                state, tone = self._unheard(node, heard, now_s, node.target in sensed_targets)
            else:
                state, tone = self._state(node, heard, now_s, blamed.get(node.name))
            rows.append(
                {
                    "name": node.name,
                    "class": node.role,
                    "sleeps": node.name in self._sleepers,
                    "state": state,
                    "tone": tone,
                    "age_s": heard and max(0.0, round(now_s - heard.at_s, 1)),
                    "loss": heard.loss() if heard and state not in ("silent", "unknown") else None,
                    "reboots": heard and heard.reboots,
                }
            )
        return rows

    def _unheard(
        self, node: Node, heard: _Heard | None, now_s: float, is_sensed: bool
    ) -> tuple[str, str]:
        assert self.gateway
        if node.role == "B" and node.name not in self._sensing:
            return "only listens", OFF
        near = self._site.hears(self._index[node.name], self._index[self.gateway["node"]])
        if (node.role == "tag" and is_sensed) or not (near or heard):
            return "out of range", OFF
        overdue = self.has_listened(now_s) or (
            heard and heard.latest.get("age_s", 0) > self.silent_s
        )
        if node.name in self._sleepers:
            overdue = self._missed_calls[node.name] * self._site.period > self.silent_s
            if not overdue:
                return ASLEEP, OFF
        return "silent" if heard else "not heard", BAD if overdue else OFF

    def _state(self, node: Node, heard: _Heard, now_s: float, blame: str | None) -> tuple[str, str]:
        status = heard.latest
        faults = {
            "no radio": not status.get("radio_started", True),  # only the gateway can tell us
            "rebooting": heard.keeps_rebooting(now_s),
            "sensor fault": status["sensor_fault"],
            "short of memory": status.get("short_of_memory"),
        }
        if fault := next((state for state, holds in faults.items() if holds), blame):
            return fault, BAD
        if status["late"]:  # which a node goes on saying for eight steps after a single one
            return "late", BAD if heard.at_s - heard.on_time_s > 2 * self.silent_s else OFF
        if node.role != "A":
            return "ok", GOOD
        if state := _sync_state(status):
            return state, GOOD
        return "out of sync", BAD if heard.at_s - heard.in_step_s > self.silent_s else OFF
