"""A sweep's rows as a CSV file, and as a figure for one column of a paper."""

import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moteflow.errors import require
from moteflow.files import text_cell
from moteflow.files.output import write_file
from moteflow.studies.site_sweep import Row

# Colours that the colour-blind can tell apart (Okabe and Ito). The marks survive a grey print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS, _DASHES = "os^Dv", ("-", "--", "-.", ":")
_STYLE = {"font.size": 8, "pdf.fonttype": 42, "text.parse_math": False, "axes.linewidth": 0.6}
_COLUMN_INCHES = 3.5
_MOST_TICKS = 10


def shown(value: Any) -> str:
    """As it is typed after --vary."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def flat(row: Row) -> Row:
    """With a column for each class's energy, and without the lists."""
    energy = {f"energy_{role}_j": joules for role, joules in row.get("energy_j", {}).items()}
    left_out = ("energy_j", "run_rmse_m", "warnings")
    return {key: value for key, value in row.items() if key not in left_out} | energy


def write_table(path: Path, rows: list[Row]) -> None:
    rows = list(map(flat, rows))
    columns = sorted(dict.fromkeys(key for row in rows for key in row), key="refused".__eq__)
    lines = [map(text_cell, columns), *([_cell(row.get(key)) for key in columns] for row in rows)]
    write_file(path, "".join(",".join(line) + "\n" for line in lines))


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return shown(value) if isinstance(value, int | float) else text_cell(shown(value))


def write_figure(
    paths: Sequence[Path], rows: list[Row], names: Mapping[str, tuple[str, str]]
) -> None:
    """The error against the first key, with a line for each combination of the others. `names`
    has each key's label and unit."""
    (x_key, (x_label, x_unit)), *others = names.items()
    rows = [row for row in rows if "refused" not in row]
    lines: dict[str, list[Row]] = {}
    for row in rows:
        words = [f"{label} {shown(row[key])} {unit}".strip() for key, (label, unit) in others]
        lines.setdefault(", ".join(words), []).append(row)
    ticks = {shown(row[x_key]): row[x_key] for row in rows}
    is_numeric = all(type(value) in (int, float) for value in ticks.values())
    places = ticks if is_numeric else {text: i for i, text in enumerate(ticks)}
    with require("matplotlib", "study").rc_context(_STYLE):
        size = _COLUMN_INCHES, 2.4 + 0.15 * len(lines) * bool(others)
        figure = require("matplotlib.figure", "study").Figure(size, layout="constrained")
        axes = figure.subplots()
        if is_numeric and 0 < 16 * min(places.values()) <= max(places.values()):
            axes.set_xscale("log")
        for number, (label, own) in enumerate(lines.items()):
            own = sorted(own, key=lambda row: places[shown(row[x_key])])
            # A little apart, so that the bars of one line do not hide another's.
            aside = require("matplotlib.transforms", "study").ScaledTranslation(
                (number - (len(lines) - 1) / 2) * 2.5 / 72, 0, figure.dpi_scale_trans
            )
            x, y = [places[shown(row[x_key])] for row in own], [row["rmse_m"] for row in own]
            sd = np.array([row["rmse_sd_m"] or 0 for row in own])
            axes.update_datalim(np.column_stack([x, y + sd]))
            axes.errorbar(
                x, y, sd if sd.any() else None, label=label, transform=axes.transData + aside,
                color=_COLOURS[number % len(_COLOURS)], marker=_MARKERS[number % len(_MARKERS)],
                linestyle=_DASHES[number % len(_DASHES)] if is_numeric else "none",
                markersize=3.5, linewidth=1, elinewidth=0.6, capsize=1.5, capthick=0.6,
            )  # fmt: skip
        axes.margins(0.08)
        axes.autoscale_view()
        if len(places) <= _MOST_TICKS or not is_numeric:
            axes.set_xticks(
                list(places.values()), list(places), rotation=30 * (len("".join(places)) > 40)
            )
            axes.minorticks_off()
        axes.set(xlabel=x_label + f" ({x_unit})" * bool(x_unit), ylabel="RMS error (m)", ylim=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", linewidth=0.4, alpha=0.4)
        if others:
            columns = 2 if max(map(len, lines)) < 20 else 1
            figure.legend(loc="outside upper center", ncols=columns, frameon=False)
        for path in paths:
            picture = io.BytesIO()
            figure.savefig(picture, format=path.suffix[1:], dpi=300)
            write_file(path, picture.getvalue())
