"""What a calibration found, and how it goes into a site file."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from moteflow.calibration.diagnose import Problem
from moteflow.calibration.misplaced import MisplacedPoint
from moteflow.calibration.places import Places
from moteflow.errors import InputError
from moteflow.plugins import KINDS
from moteflow.site import Sensor, Site
from moteflow.site.edit import update_nodes, update_sensor_defaults


@dataclass(frozen=True)
class NodeFit:
    """Residuals are root mean squares over the places, in the sensor's unit."""

    sensor: Sensor  # with its new settings
    places: Places | None = None  # None for a node that was not fitted
    problem: Problem | None = None
    held_out: float | None = None  # of each place, when predicted without it and its neighbours
    before: float | None = None  # about the model in the old site file
    law: float | None = None  # about the law that is written, without its radio map
    residual: float | None = None  # about the whole model that is written
    offset_doubt_db: float | None = None  # how far off the receiver may be, if links set it

    @property
    def settings(self) -> dict[str, Any]:
        return {key: getattr(self.sensor, key) for key in self.sensor.fitted}

    def summary(self) -> dict[str, Any]:
        places, problem = self.places, self.problem
        return {
            "name": self.sensor.label,
            "kind": self.sensor.kind,
            **self.settings,
            "map": bool(self.sensor.map),
            "places": len(places.value) if places else 0,
            "readings": round(places.count.sum()) if places else 0,
            "scatter": places.scatter if places else None,
            "residual_before": self.before,
            "residual_law": self.law,
            "residual": self.residual,
            "problem": problem.kind if problem else None,
            "better_position": problem.better_xy if problem else None,
            "residual_held_out": self.held_out,
        }


def with_fits(site: Site, fits: Iterable[NodeFit]) -> Site:
    new = {fit.sensor.label: fit.sensor for fit in fits}
    return dataclasses.replace(site, sensors=tuple(new.get(s.label, s) for s in site.sensors))


@dataclass
class Findings:
    """What the sources have given so far."""

    force: bool
    fits: dict[str, NodeFit] = field(default_factory=dict)  # by the sensor's label
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)
    covered: float | None = None
    misplaced: list[MisplacedPoint] = field(default_factory=list)

    def add(self, fits: Iterable[NodeFit]) -> None:
        """A source that has nothing on a node leaves an earlier source's fit standing."""
        for fit in fits:
            if fit.places or fit.sensor.label not in self.fits:
                self.fits[fit.sensor.label] = fit
            elif fit.problem:
                advice = fit.problem.advice.replace("are unchanged", "come from the other data")
                problem = dataclasses.replace(fit.problem, advice=advice)
                earlier = self.fits[fit.sensor.label]
                self.fits[fit.sensor.label] = dataclasses.replace(earlier, problem=problem)

    def leave_out(self, source: str, rows_by_cause: Mapping[str, int]) -> None:
        for cause, rows in rows_by_cause.items():
            key = cause if source == "survey" else f"{source}: {cause}"
            self.left_out[key] = self.left_out.get(key, 0) + rows

    def refuse(self, reason: str) -> None:
        if not self.force:
            raise InputError(f"{reason}. Nothing was written; --force writes the fit anyway.")
        self.warnings.append(reason)


@dataclass(frozen=True)
class Calibration:
    old_site: Site
    fits: list[NodeFit]  # for each sensor that the data could speak of, in site order
    notes: list[str]  # how the fit was chosen
    warnings: list[str]
    left_out: dict[str, int]  # rows of the files, by cause
    covered: float | None = None  # the share of the area that the walks covered
    misplaced: list[MisplacedPoint] = field(default_factory=list)  # left out of the survey

    @property
    def site(self) -> Site:
        return with_fits(self.old_site, self.fits)

    def apply_to(self, site_text: str) -> str:
        """The text of the old site file, with the new settings."""
        own, shared = {}, {}
        for fit in self.fits:
            if len(self.old_site.sensors_of(fit.sensor.node)) == 1:
                radio_map = {"map": fit.sensor.map or None} if fit.sensor.by_radio else {}
                own[fit.sensor.label] = fit.settings | radio_map
            elif fit.places:
                shared[fit.sensor.kind] = fit.settings
        for kind, settings in shared.items():
            site_text = update_sensor_defaults(site_text, kind, settings)
        return update_nodes(site_text, own)

    def table(self, kind: str) -> list[list[str]]:
        """Headings, then a row for each sensor of this kind."""
        own = [fit for fit in self.fits if fit.sensor.kind == kind]
        keys = {"node": "name", "places": "places"}
        keys |= {key: key for key in (*KINDS[kind].fitted, "scatter")}
        keys |= {"before": "residual_before", "law": "residual_law"}
        if any(fit.sensor.map for fit in own):
            keys["law + map"] = "residual"
        if any(fit.held_out for fit in own):
            keys["held out"] = "residual_held_out"
        keys["problem"] = "problem"
        rows = [fit.summary() for fit in own]
        return [list(keys), *([_cell(row[key]) for key in keys.values()] for row in rows)]

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(fit.sensor.kind for fit in self.fits))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"
    return "-" if value is None else str(value)
