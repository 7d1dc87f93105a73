"""The report of a calibration: each node's fit and radio map."""

from pathlib import Path
from typing import Any

import numpy as np

from moteflow.calibration import Calibration, NodeFit
from moteflow.plugins import KINDS
from moteflow.report import page, words
from moteflow.report.room import room_data
from moteflow.site import Site

_NODE_NOTE = (
    "Each dot is the mean reading at one place. The curve is the fitted law, and the band "
    "is the noise either side of it. A radio map shows what the room adds to the law."
)


def write_calibration_report(path: str | Path, calibration: Calibration) -> None:
    site, fits = calibration.site, calibration.fits
    fitted = [fit for fit in fits if fit.places]
    surveyed = np.unique(np.vstack([fit.places.xy for fit in fits if fit.places]).round(1), axis=0)
    mapped = [np.abs(fit.sensor.map).max() for fit in fitted if fit.sensor.map]
    data = {
        "site": room_data(site),
        "places": surveyed.tolist(),
        "faulty": [site.nodes[fit.sensor.node].name for fit in fits if fit.problem],
        "mapLimit": max(1, round(float(np.median(mapped)))) if mapped else None,
        "nodes": [_node_data(site, fit) for fit in fitted],
    }
    room_key = [*page.NODE_KEY, ("place", "place with readings")]
    room_key += [("node-bad", "needs attention")] * any(fit.problem for fit in fits)
    tables = [_residuals(calibration, kind) for kind in calibration.kinds]
    body = [
        page.alerts(list(map(words.sentence, calibration.warnings))),
        page.tiles(_headline(calibration)),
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
    subtitle = "How well each node's model fits its readings."
    page.write_page(path, site.name, subtitle, "\n".join(body), "calibration.js", data)


def _headline(calibration: Calibration) -> dict[str, str]:
    fitted = [fit for fit in calibration.fits if fit.places]
    figures = {"Nodes fitted": f"{len(fitted)} of {len(calibration.fits)}"}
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
    fits.sort(key=lambda fit: not fit.problem)
    table = {"Node": [fit.sensor.label for fit in fits]}
    if any(fit.problem for fit in fits):
        table["Problem"] = [fit.problem.kind if fit.problem else "–" for fit in fits]
    note = "A residual is how far the readings lie from the model, with the old and new settings."
    figures = {"Before": [fit.before for fit in fits], "After": [fit.residual for fit in fits]}
    if any(fit.held_out for fit in fits):
        figures["Held out"] = [fit.held_out for fit in fits]
        note += " Held out is the residual at places that were kept out of the fit."
    table |= {name: [words.amount(v, "") for v in values] for name, values in figures.items()}
    heading = f"Residuals of the {KINDS[kind].title or kind} sensors, {KINDS[kind].unit}".rstrip(
        ", "
    )
    return page.card(heading, page.table([list(table), *zip(*table.values())]), note)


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
