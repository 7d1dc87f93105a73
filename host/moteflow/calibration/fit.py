"""From a site and what was measured in it to new settings for each node.

Links come first, then a survey, then walks. Each source starts from what those before it found.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from moteflow.calibration.links import fit_links
from moteflow.calibration.noise import mean_square
from moteflow.calibration.result import Calibration, Findings, NodeFit, with_fits
from moteflow.calibration.survey import fit_survey
from moteflow.calibration.walks import fit_walks
from moteflow.calibration.zones import fit_zones
from moteflow.errors import InputError, joined
from moteflow.plugins import KINDS
from moteflow.records import Links, Recording, Survey, ZoneSurvey
from moteflow.site import Sensor, Site


def calibrate(
    site: Site,
    survey: Survey | ZoneSurvey | None = None,
    *,
    links: Links | None = None,
    walks: Sequence[Recording] = (),
    force: bool = False,
) -> Calibration:
    """Data that cannot be right raise InputError, or with `force` give a warning."""
    if not any(sensor.fitted for sensor in site.sensors):
        able = joined((name for name, kind in KINDS.items() if kind.fitted), "or")
        raise InputError(f"the site has no {able} sensor. Only those can be calibrated.")
    if (links or walks) and not any(sensor.by_radio for sensor in site.sensors):
        raise InputError(
            "links and walks calibrate rssi sensors, and the site has none. Survey it."
        )
    found = Findings(force)
    if links:
        fit_links(site, links, found)
    if isinstance(survey, ZoneSurvey):
        fit_zones(with_fits(site, found.fits.values()), survey, found)
    elif survey:
        fit_survey(with_fits(site, found.fits.values()), survey, found)
    if walks:
        fit_walks(with_fits(site, found.fits.values()), walks, found)
    old = {sensor.label: sensor for sensor in site.sensors}
    fits = [found.fits[label] for label in old if label in found.fits]
    fits = _one_map_shape(_share_defaults(site, fits, found.notes), found.warnings)
    found.warnings += [f"node '{f.sensor.label}' {f.problem.advice}" for f in fits if f.problem]
    fits = [_with_residuals(site, old[fit.sensor.label], fit) for fit in fits]
    return Calibration(
        site, fits, found.notes, found.warnings, found.left_out, found.covered, found.misplaced
    )


def _with_residuals(site: Site, old: Sensor, fit: NodeFit) -> NodeFit:
    """Taken last, and from the sensors themselves, so that they describe what is written."""
    if not (places := fit.places):
        return fit
    before, law, residual = (
        math.sqrt(mean_square(places.value - sensor.expected(site, places.xy)))
        for sensor in (old, fit.sensor.as_written(), fit.sensor)
    )
    held_out = None if fit.held_out is None else max(fit.held_out, residual)
    return dataclasses.replace(fit, before=before, law=law, residual=residual, held_out=held_out)


def _share_defaults(site: Site, fits: list[NodeFit], notes: list[str]) -> list[NodeFit]:
    """A node with two sensors has no keys of its own, so all such nodes get one typical fit."""
    fits = list(fits)
    for kind in KINDS:
        group = [
            i
            for i, fit in enumerate(fits)
            if fit.sensor.kind == kind and len(site.sensors_of(fit.sensor.node)) > 1
        ]
        heard = [(fits[i].sensor, places.xy) for i in group if (places := fits[i].places)]
        if not heard:
            continue
        typical = {
            key: float(np.median([getattr(s, key) for s, _ in heard])) for key in KINDS[kind].fitted
        }
        departures = [
            own.expected(site, xy) - own.as_written(**typical).expected(site, xy)
            for own, xy in heard
        ]
        typical["noise"] = math.sqrt(typical["noise"] ** 2 + mean_square(np.hstack(departures)))
        for i in group:
            sensor = fits[i].sensor.as_written(**typical)
            fits[i] = dataclasses.replace(fits[i], sensor=sensor)
        notes.append(f"Nodes with two sensors share one fit, under [sensor.{kind}], with no map")
    return fits


def _one_map_shape(fits: list[NodeFit], warnings: list[str]) -> list[NodeFit]:
    """A node that was not fitted keeps its old map only if the new ones are of that size."""
    shapes = {np.shape(fit.sensor.map) for fit in fits if fit.places and fit.sensor.map}
    kept = []
    for fit in fits:
        if shapes and fit.sensor.map and np.shape(fit.sensor.map) not in shapes:
            warnings.append(f"node '{fit.sensor.label}' loses its old map, which has another size")
            fit = dataclasses.replace(fit, sensor=fit.sensor.as_written())
        kept.append(fit)
    return kept
