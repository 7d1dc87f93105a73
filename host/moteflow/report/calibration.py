"""The report of a calibration: each node's fit and radio map."""

from pathlib import Path
from typing import Any

import numpy as np

from moteflow.calibration import Calibration, NodeFit
from moteflow.errors import joined, listed
from moteflow.plugins import KINDS
from moteflow.report import page, words
from moteflow.report.room import room_data
from moteflow.report.verdict import Verdict
from moteflow.site import Site

_FEWEST_PLACES = 5  # a law passes close to fewer, whatever was measured there
_FAR_WORSE = 2.0
_NODE_NOTE = (
    "Each dot is the mean reading at one place. The curve is the fitted law, and the band "
    "is the noise either side of it. A radio map shows what the room adds to the law."
)


def write_calibration_report(
    path: str | Path, calibration: Calibration, errors_m: tuple[float, float] | None = None
) -> None:
    """`errors_m` are those to expect with the old settings, and with the new."""
    site, fits = calibration.site, calibration.fits
    fitted = [fit for fit in fits if fit.places]
    surveyed = np.unique(np.vstack([fit.places.xy for fit in fits if fit.places]).round(1), axis=0)
    mapped = [np.abs(fit.sensor.map).max() for fit in fitted if fit.sensor.map]
    data = {
        "site": room_data(site),
        "places": surveyed.tolist(),
        "misplaced": [[point.xy, point.better_xy] for point in calibration.misplaced],
        "faulty": [site.nodes[fit.sensor.node].name for fit in fits if fit.problem],
        "mapLimit": max(1, round(float(np.median(mapped)))) if mapped else None,
        "nodes": [_node_data(site, fit) for fit in fitted],
    }
    room_key = [*page.NODE_KEY, ("place", "place with readings")]
    room_key += [("node-bad", "needs attention")] * any(fit.problem for fit in fits)
    room_key += [("misplaced", "wrong place, and where it fits")] * bool(calibration.misplaced)
    tables = [_residuals(calibration, kind) for kind in calibration.kinds]
    body = [
        page.tiles(_headline(calibration, len(surveyed), errors_m)),
        page.columns(
            page.card(
                "Places",
                page.legend(room_key) + '<div id="room"></div>',
                " ".join(f"{note}." for note in calibration.notes),
            ),
            page.columns(*tables, style="stack"),
        ),
        f'<p class="note">{_NODE_NOTE}</p><div id="scale"></div>',
        page.columns(*(_node_card(i, fit) for i, fit in enumerate(fitted))),
    ]
    subtitle = "How well each node's model fits the readings in the files. No mote was simulated."
    verdict = _verdict(calibration, len(surveyed), errors_m)
    page.write_page(path, site.name, verdict, subtitle, "\n".join(body), "calibration.js", data)


def _verdict(
    calibration: Calibration, places: int, errors_m: tuple[float, float] | None
) -> Verdict:
    warnings = [f"{warning}." for warning in calibration.warnings]
    expect = f" Expect an error of about {errors_m[1]:.2g} m." if errors_m else ""
    if calibration.misplaced:
        points = joined(("({:g}, {:g})".format(*p.xy) for p in calibration.misplaced), "and")
        text = f"The readings for {points} were taken somewhere else, and are left out."
        step = "run the same 'moteflow survey' again, which offers to retake them. Then calibrate."
    elif faulty := [fit.sensor.label for fit in calibration.fits if fit.problem]:
        text = f"The readings of {listed(faulty)} are missing, or cannot be right."
        step = "do as the warnings say, and calibrate again."
    elif places < _FEWEST_PLACES:
        text = f"With readings from only {places} place{'s' * (places > 1)}, the fit is a guess."
        step = "survey more points, all over the area, and calibrate again."
    elif odd := [fit.sensor.label for fit in calibration.fits if _stands_out(calibration, fit)]:
        text = f"The fit is far worse for {listed(odd)} than for the others.{expect}"
        step = "see that each stands at its 'position' and is not covered."
    elif errors_m and errors_m[1] > _FAR_WORSE * errors_m[0]:
        text = f"The readings are rougher than the old settings say.{expect}"
        step = "check the places of the points and the nodes. If they are right, deploy the site."
    elif warnings:
        text, step = f"The fit comes with doubts.{expect}", "read the warnings before you deploy."
    else:
        return Verdict("good", f"The fit is good.{expect}", "deploy the new site.")
    return Verdict("doubtful", text, step, (), warnings)


def _miss(fit: NodeFit) -> float:
    return fit.held_out or fit.residual or 0.0


def _stands_out(calibration: Calibration, fit: NodeFit) -> bool:
    """From its kind, and from the scatter of its own readings."""
    if not fit.places:
        return False
    kind = [_miss(f) for f in calibration.fits if f.places and f.sensor.kind == fit.sensor.kind]
    return _miss(fit) > max(_FAR_WORSE * float(np.median(kind)), fit.places.scatter)


def _headline(
    calibration: Calibration, places: int, errors_m: tuple[float, float] | None
) -> dict[str, str]:
    fitted = [fit for fit in calibration.fits if fit.places]
    figures = {"Nodes fitted": f"{len(fitted)} of {len(calibration.fits)}", "Places": f"{places:,}"}
    if places < _FEWEST_PLACES:
        return figures | {"Error to expect": "Unknown"}
    if errors_m:
        figures["Error to expect"] = f"{errors_m[1]:.2f} m"
        figures["The old settings promised"] = f"{errors_m[0]:.2f} m"
    for kind in calibration.kinds:
        rows = [(f.before, f.residual, f.sensor.noise) for f in fitted if f.sensor.kind == kind]
        of_kind = f" ({KINDS[kind].title or kind})" * (len(calibration.kinds) > 1)
        if rows:
            typical = np.median(np.array(rows, float), axis=0)
            for name, value in zip(("residual before", "residual after", "noise"), typical):
                figures[f"Typical {name}{of_kind}"] = words.amount(value, KINDS[kind].unit)
    return figures


def _residuals(calibration: Calibration, kind: str) -> str:
    fits = [fit for fit in calibration.fits if fit.sensor.kind == kind]
    fits.sort(key=lambda fit: (not fit.problem, -_miss(fit)))
    remarks = [fit.problem.kind if fit.problem else "" for fit in fits]
    grades = ["bad" if f.problem else "doubtful" * _stands_out(calibration, f) for f in fits]
    if len(fits) > 1 and (worst := max(fits, key=_miss)).places and not worst.problem:
        remarks[[fit is worst for fit in fits].index(True)] = "worst fit"
    table = {"Node": [fit.sensor.label for fit in fits], "Remark": remarks}
    note = "A residual is how far the readings lie from the model, with the old and new settings."
    figures = {"Before": [fit.before for fit in fits], "After": [fit.residual for fit in fits]}
    if any(fit.held_out for fit in fits):
        figures["Held out"] = [fit.held_out for fit in fits]
        note += " Held out is the residual at places that were kept out of the fit."
    table |= {name: [words.amount(v, "") for v in values] for name, values in figures.items()}
    heading = f"Residuals of the {KINDS[kind].title or kind} sensors, {KINDS[kind].unit}".rstrip(
        ", "
    )
    return page.card(heading, page.table([list(table), *zip(*table.values())], grades), note)


def _node_card(index: int, fit: NodeFit) -> str:
    parts = [f'<div id="fit{index}"></div>']
    parts += [f'<div id="map{index}"></div>'] * bool(fit.sensor.map)
    summary = fit.summary()
    values = fit.settings | {"scatter": summary["scatter"]}
    values |= {"residual_law": fit.law} if fit.sensor.map else {}
    facts = words.fitted_in_words(values, fit.sensor)
    facts["Fitted to"] = "{readings:,} readings at {places:,} places".format(**summary)
    heading = fit.sensor.label + (f" ({fit.problem.kind})" if fit.problem else "")
    content = page.columns(*parts, style="pair") + page.fold("Fitted settings", page.facts(facts))
    return page.card(heading, content)


def _node_data(site: Site, fit: NodeFit) -> dict[str, Any]:
    assert fit.places
    sensor = fit.sensor
    distances_m = sensor.distance_m(site, fit.places.xy)
    along_m = np.geomspace(0.9 * distances_m.min(), 1.05 * distances_m.max(), 40)
    curve = sensor.at_distance(along_m)
    noise = sensor.noise_at(curve)
    lines = {"x": along_m, "y": curve, "low": curve - noise, "high": curve + noise}
    return {
        "name": site.nodes[sensor.node].name,
        "unit": sensor.reading_unit or sensor.unit,
        "curve": {key: page.rounded(values, 3) for key, values in lines.items()},
        "dots": page.rounded(np.column_stack([distances_m, fit.places.value]), 3),
        "map": sensor.map or None,
    }
