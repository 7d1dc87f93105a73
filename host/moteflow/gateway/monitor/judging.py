"""Passes a stream of events through the interpreter, and adds events for zones and warnings.

A judged estimate depends on the estimates and readings that are passed on, and on nothing else.
So the states of a recording can be worked out again from its files.
"""

import numpy as np

from moteflow.gateway.stream import LEVEL_KEYS, Event
from moteflow.interpret import Estimate, Interpreter, RadioWatch, by_label
from moteflow.records import Diagnosis
from moteflow.site import Site
from moteflow.site.sensing import Floats

_NEWS_EVERY_S = 1.0
_NEVER = -(2**62)
_MOST_STEPS_AHEAD = 16  # by which readings may come before their estimate


class Judging:
    def __init__(self, site: Site) -> None:
        self._site, self._radio = site, RadioWatch(site)
        self._tracks = {target: _Track(site, target) for target in site.targets}
        self._boots: int | None = None

    def take(self, event: Event) -> list[Event]:
        track = self._tracks.get(event.get("target", ""))
        if event["type"] == "estimate" and track:
            return track.take_estimate(event, self._radio)
        if event["type"] == "reading" and track and not track.keep_reading(event):
            return []
        if event["type"] == "gateway" and event["boots"] != self._boots:  # its counts begin anew
            self._boots, self._radio = event["boots"], RadioWatch(self._site)
        elif event["type"] == "health":
            self._radio.take_frames(event["node"], event["frames"], event["lost"])
        elif event["type"] == "counter" and event["name"] == "dropped_replayed":
            self._radio.take_replayed(event["count"])
        return [event]


class _Track:
    """One target's. Its steps are its own turns."""

    def __init__(self, site: Site, target: str) -> None:
        self._site = site.for_target(target)
        self._interpreter = Interpreter(self._site)
        self._whose = {"target": target} if target else {}
        self._tells_of_radio = target == site.targets[0]  # once is enough
        self._turn_s, self._turns = site.step_ms / 1000, len(site.targets)
        self._sensors = {sensor.label: i for i, sensor in enumerate(site.sensors)}
        self._origin_s: float | None = None
        self._readings: dict[int, Floats] = {}  # by step
        self._step = self._news_step = _NEVER
        self._warned: dict[str, tuple[str, ...]] = {}  # the nodes, by cause
        self._zone: str | None = None

    def _step_at(self, time_s: float) -> int:
        if self._origin_s is None:
            self._origin_s = time_s
        return round((time_s - self._origin_s) / self._turn_s) // self._turns

    def keep_reading(self, event: Event) -> bool:
        """False if its step has been judged without it."""
        step = self._step_at(event["time"])
        if step < self._step:
            return False
        if step not in self._readings:
            oldest, kept = step - _MOST_STEPS_AHEAD, self._readings.items()
            self._readings = {k: row for k, row in kept if k >= oldest or k == self._step}
            self._readings[step] = self._no_readings()
        self._readings[step][self._sensors[event["node"]]] = event["value"]
        return True

    def take_estimate(self, event: Event, radio: RadioWatch) -> list[Event]:
        estimate = Estimate(
            step=self._step_at(event["time"] - self._turn_s),
            xy=np.array([event["x"], event["y"]]),
            covariance=np.array([event["sxx"], event["sxy"], event["syy"]]),
            heard=event["heard"],
            levels=tuple(event[key] for key in LEVEL_KEYS if key in event) or None,
        )
        earlier_readings = self._readings.get(self._step, self._no_readings())
        verdict, self._step = self._interpreter.take(estimate, earlier_readings), estimate.step
        judged = event | dict(zip(("sxx", "sxy", "syy"), verdict.covariance.tolist()))
        judged |= {"state": verdict.state, "level": verdict.level_db, "cause": verdict.cause}
        zone = {"zone": verdict.zone, "zone_chance": verdict.zone_chance}
        change = {"type": "zone", "time": event["time"], **zone, "previous": self._zone}
        changes, self._zone = [change] * (verdict.zone != self._zone), verdict.zone
        news = [*changes, *self._news(event["time"], radio)]
        return [judged | zone, *(own | self._whose for own in news)]

    def _news(self, time_s: float, radio: RadioWatch) -> list[Event]:
        if (self._step - self._news_step) * self._turns * self._turn_s < _NEWS_EVERY_S:
            return []
        self._news_step, before = self._step, self._warned
        means = by_label(self._site, self._interpreter.site_error.recent_residuals)
        own = self._interpreter.diagnoses()
        found = [d for d in radio.diagnoses(own) if self._tells_of_radio or d in own]
        self._warned = {diagnosis.cause: diagnosis.nodes for diagnosis in found}
        over = [Diagnosis(cause, (), "") for cause in before if cause not in self._warned]
        begun = [diagnosis for diagnosis in found if before.get(diagnosis.cause) != diagnosis.nodes]
        warnings = [_warning(time_s, diagnosis) for diagnosis in over + begun]
        return [{"type": "residuals", "time": time_s, "means": means}, *warnings]

    def _no_readings(self) -> Floats:
        return np.full(len(self._sensors), np.nan)


def _warning(time_s: float, diagnosis: Diagnosis) -> Event:
    return {
        "type": "warning",
        "time": time_s,
        "node": diagnosis.nodes[0] if len(diagnosis.nodes) == 1 else None,
        "text": diagnosis.text or None,
        "cause": diagnosis.cause,
        "nodes": list(diagnosis.nodes),
    }
