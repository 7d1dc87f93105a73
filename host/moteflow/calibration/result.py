"""What a calibration found, and how it goes into a site file."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from moteflow.calibration.diagnose import Problem
from moteflow.calibration.laws import LAWS
from moteflow.calibration.places import Places
from moteflow.site import Sensor, Site
from moteflow.site.edit import update_nodes, update_sensor_defaults


@dataclass(frozen=True)
class NodeFit:
    """Residuals are root mean squares over the places, in the sensor's unit."""

    sensor: Sensor  # with its new settings
    places: Places | None = None  # None for a node that was not fitted
    before: float | None = None  # about the model in the old site file
    law: float | None = None  # held out, without a radio map
    held_out: float | None = None  # held out, with the model that is written
    problem: Problem | None = None

    @property
    def settings(self) -> dict[str, Any]:
        law = LAWS[self.sensor.kind]
        return {key: getattr(self.sensor, key) for key in (law.level_key, law.slope_key, "noise")}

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
            "residual": self.held_out,
            "problem": problem.kind if problem else None,
            "better_position": problem.better_xy if problem else None,
        }


@dataclass(frozen=True)
class Calibration:
    old_site: Site
    fits: list[NodeFit]  # for each rssi or lamp sensor, in site order
    notes: list[str]  # how the fit was chosen
    warnings: list[str]
    left_out: dict[str, int]  # rows of the survey, by cause

    @property
    def site(self) -> Site:
        new = {fit.sensor.label: fit.sensor for fit in self.fits}
        sensors = tuple(new.get(sensor.label, sensor) for sensor in self.old_site.sensors)
        return dataclasses.replace(self.old_site, sensors=sensors)

    def apply_to(self, site_text: str) -> str:
        """The text of the old site file, with the new settings."""
        own, shared = {}, {}
        for fit in self.fits:
            if len(self.old_site.sensors_of(fit.sensor.node)) == 1:
                radio_map = {"map": fit.sensor.map or None} if fit.sensor.kind == "rssi" else {}
                own[fit.sensor.label] = fit.settings | radio_map
            elif fit.places:
                shared[fit.sensor.kind] = fit.settings
        for kind, settings in shared.items():
            site_text = update_sensor_defaults(site_text, kind, settings)
        return update_nodes(site_text, own)

    def table(self, kind: str) -> list[list[str]]:
        """Headings, then a row for each sensor of this kind."""
        law = LAWS[kind]
        keys = {"node": "name", "places": "places"}
        keys |= {key: key for key in (law.level_key, law.slope_key, "noise", "scatter")}
        keys |= {"before": "residual_before", "law": "residual_law"}
        if any(fit.sensor.map for fit in self.fits if fit.sensor.kind == kind):
            keys["law + map"] = "residual"
        keys["problem"] = "problem"
        rows = [fit.summary() for fit in self.fits if fit.sensor.kind == kind]
        return [list(keys), *([_cell(row[key]) for key in keys.values()] for row in rows)]

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(fit.sensor.kind for fit in self.fits))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"
    return "-" if value is None else str(value)
