"""Fits every kind of sensor to readings with the target at known places."""

from dataclasses import replace

import numpy as np

from moteflow.calibration.diagnose import SILENT, Problem, model_and_problems, stuck
from moteflow.calibration.keys import fit_keys
from moteflow.calibration.misplaced import without_misplaced
from moteflow.calibration.places import FEW_PLACES, Places, gather
from moteflow.calibration.plausible import objection
from moteflow.calibration.radio import fit_radios
from moteflow.calibration.resolution import resolvable
from moteflow.calibration.result import Findings, NodeFit, with_fits
from moteflow.errors import InputError
from moteflow.plugins import KINDS
from moteflow.records import Survey
from moteflow.site import Site


def fit_survey(site: Site, survey: Survey, found: Findings) -> None:
    sound, misplaced = without_misplaced(site, survey)
    if reason := objection(site, sound):
        found.refuse(reason)
    else:
        survey, found.misplaced = sound, misplaced
        found.warnings += [point.warning for point in misplaced]
        if misplaced:
            found.leave_out("survey", {"misplaced point": sum(point.rows for point in misplaced)})
    places, dropped = gather(site, survey)
    causes = [f"left out {rows} of the survey's rows ({cause})" for cause, rows in dropped.items()]
    wanted = [i for i, sensor in enumerate(site.sensors) if sensor.fitted]
    dead = {i: stuck(places[i]) if i in places else SILENT for i in wanted}
    if all(dead.values()):
        why = "; ".join(causes) or "every node is silent or stuck"
        raise InputError(f"nothing can be fitted: {why}. Is this the site's survey, in metres?")
    found.warnings += causes
    found.leave_out("survey", survey.left_out | dropped)
    found.add(NodeFit(site.sensors[i], problem=dead[i]) for i in wanted if dead[i])
    for kind in KINDS:
        if not (
            nodes := [places[i] for i in wanted if not dead[i] and site.sensors[i].kind == kind]
        ):
            continue
        if (most := max(len(node.value) for node in nodes)) < FEW_PLACES:
            found.notes.append(
                f"With only {most} place{'s' * (most > 1)}, the fit leans on the old settings"
                f"{' and has no radio map' * KINDS[kind].by_radio}. Survey 20 or more if you can"
            )
        if KINDS[kind].by_radio:
            fits, notes = fit_radios(site, _with_offsets_from_links(nodes, found))
        else:
            fits, notes = _fit_robustly(site, survey, nodes)
        found.add(fits)
        found.notes += notes


def _with_offsets_from_links(nodes: list[Places], found: Findings) -> list[Places]:
    if not any(fit.offset_doubt_db for fit in found.fits.values()):
        return nodes
    typical = float(np.median([node.sensor.power for node in nodes]))
    return [replace(node, known_offset=node.sensor.power - typical) for node in nodes]


def _fit_robustly(
    site: Site, survey: Survey, nodes: list[Places]
) -> tuple[list[NodeFit], list[str]]:
    fit = nodes[0].sensor.fit or fit_keys
    problems: list[Problem | None] = [None] * len(nodes)
    sensors, wild_share = fit(nodes, problems)
    # A node's place is judged by the model's true shape, which is known only now.
    refitted = gather(with_fits(site, map(NodeFit, sensors)), survey)[0]
    judged = [refitted[site.sensors.index(node.sensor)] for node in nodes]
    problems = model_and_problems(site, judged, None)[1]
    if any(problems):
        sensors, wild_share = fit(nodes, problems)
    kind, notes = nodes[0].sensor.kind, []
    if wild_share >= 0.01:
        notes.append(
            f"{wild_share:.0%} of the {kind} readings lay far from the model, as when someone "
            "stands in the way, and did not count in the fit"
        )
    written = resolvable(site, sensors, max((node.xy for node in nodes), key=len))
    if written != sensors:
        notes.append(
            f"The {kind} sensors are more precise than the particles can follow, so their noise "
            "was raised. Shorten 'period' or add particles, and calibrate again, to gain from them"
        )
    return list(map(NodeFit, written, judged, problems)), notes
