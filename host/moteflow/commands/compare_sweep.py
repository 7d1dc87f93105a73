"""The part of `compare` that varies settings: its options, and its result as text and files."""

import argparse
import dataclasses
import re
import tomllib
from pathlib import Path
from typing import Any

from moteflow.commands import Outcome, figures_table
from moteflow.commands.options import add_radio_arguments, conditions_from, whole_number
from moteflow.errors import InputError, require, warn
from moteflow.files import refuse_to_replace_data
from moteflow.files.output import check_folder, check_writable
from moteflow.node_config.tracker import tracker_of
from moteflow.records import Readings, Truth
from moteflow.simulation import Conditions
from moteflow.site import ALGORITHMS, Site, schema
from moteflow.site.keys import settings_of
from moteflow.studies.site_sweep import RADIO_KEYS, Row, SiteSweep
from moteflow.studies.sweep_files import flat, shown, write_figure, write_table

_RUNS = 5
_OUT = Path("out/compare")
_UNITS = {"period": "s", "delay": "ms", "drift": "ppm", "radio-start": "ms"}
_COLUMNS = (
    ("rmse_m", "RMSE, m", ".3f"),
    ("rmse_sd_m", "± SD", ".3f"),
    ("in_ellipse", "In ellipse", ".0%"),
    ("frames_per_step", "Frames", ".1f"),
    ("payload_bytes_per_step", "Bytes", ".0f"),
    ("filter_bits_per_step", "Filter bits", ".0f"),
    ("reading_bits_per_step", "Reading bits", ".1f"),
    *((f"energy_{role}_j", f"{role}, J", ".3g") for role in ("A", "B", "tag")),
)


def add_sweep_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a sweep").add_argument
    add(
        "--vary",
        type=_variation,
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="a key of the site, such as tracker.bits, period or sensor.rssi.noise, or an option "
        "below, such as loss; may be repeated. The first is the figure's x axis",
    )
    add("--runs", **whole_number(1, 100_000), help=f"seeds (default: {_RUNS})")
    add("--jobs", **whole_number(1, 1024), help="default: one for each core")
    add("--out", type=Path, metavar="DIR", help=f"or FILE.csv, for the files (default: {_OUT})")
    add_radio_arguments(parser)


def is_sweep(arguments: argparse.Namespace) -> bool:
    asked = arguments.vary or arguments.runs or arguments.jobs or arguments.out
    return bool(asked) or conditions_from(arguments) != Conditions()


def run_sweep(
    arguments: argparse.Namespace, sites: list[Site], walks: list[tuple[Readings, Truth]]
) -> Outcome:
    varied = dict(arguments.vary) or {"tracker.algorithm": list(ALGORITHMS)}
    if len(varied) < len(arguments.vary):
        raise InputError("--vary names a key twice. Give all its values at once, as in KEY=1,2,3.")
    table, *figures = _outputs(arguments)
    rows: list[Row] = []
    for site in sites:
        _warn_of_unused_keys(site, varied)
        if len(site.targets) > 1:
            warn(f"a sweep follows one target, so '{site.targets[0]}' runs on its own.")
        sweep = SiteSweep(
            site, varied, arguments.runs or _RUNS, arguments.seed, arguments.steps,
            conditions_from(arguments), walks if site is sites[0] else (), arguments.align,
        )  # fmt: skip
        rows += sweep.rows(arguments.jobs)
    if all("refused" in row for row in rows):
        raise InputError(f"no combination can run: {rows[0]['refused']}")
    names = {key: _name(sites[0], key) for key in varied}
    names |= {"site": ("", "")} if len(sites) > 1 else {}
    write_table(table, rows)
    write_figure(figures, rows, names)
    written = [str(path) for path in (table, *figures)]
    data = {"varied": list(varied), "rows": rows, "table": written[0], "plots": written[1:]}
    return Outcome(data, f"{_text(rows, list(names))}\nWrote {', '.join(written)}")


def _variation(text: str) -> tuple[str, list[Any]]:
    key, _, rest = (part.strip() for part in text.partition("="))
    try:
        values = tomllib.loads(f"values = [{rest}]")["values"]
    except tomllib.TOMLDecodeError:
        values = [_value(word.strip()) for word in rest.split(",")]
    if not key or not values or "" in values or re.search(r"\b(nan|inf)\b", rest):
        raise argparse.ArgumentTypeError("give a key and its values, as in tracker.bits=1,2,4")
    option = key.removeprefix("radio.").replace("_", "-").removesuffix("-ms").removesuffix("-ppm")
    if option == "collisions" and not all(isinstance(value, bool) for value in values):
        raise argparse.ArgumentTypeError("collisions is true or false")
    distinct = {shown(value): value for value in values}
    return option if option in RADIO_KEYS else key, list(distinct.values())


def _value(word: str) -> Any:
    """Text needs no quotes here, nor a fraction its 0."""
    for parse in int, float, {"true": True, "false": False}.__getitem__:
        try:
            return parse(word)
        except (ValueError, KeyError):
            continue
    return word


def _outputs(arguments: argparse.Namespace) -> list[Path]:
    """Checked before the long work, not after it."""
    require("matplotlib", "study")
    out = arguments.out or _OUT
    table = out if out.suffix.lower() == ".csv" else out / "sweep.csv"
    check_folder(table.absolute().parent)
    paths = [table, table.with_suffix(".pdf"), table.with_suffix(".png")]
    for path in paths:
        check_writable(path, *(file for walk in arguments.walk for file in walk))
    refuse_to_replace_data(table)
    return paths


def _warn_of_unused_keys(site: Site, varied: dict[str, list[Any]]) -> None:
    unused = site.tracker.keys.keys() - tracker_of(site).keys.keys()
    unused -= {field.name for field in dataclasses.fields(site.tracker)}
    for name in sorted(unused):
        if f"tracker.{name}" in varied and "tracker.algorithm" not in varied:
            warn(f"the {site.tracker.algorithm} tracker has no '{name}', so that changes nothing.")


def _name(site: Site, key: str) -> tuple[str, str]:
    """A key's label and unit."""
    setting = settings_of(site).get(key, schema.setting(schema.text))
    label = setting.metadata.get("label", key.removeprefix("tracker.").replace(".", " "))
    unit = setting.metadata.get("unit", _UNITS.get(key, ""))
    if unit is None:
        unit = next(own.unit for own in site.sensors if key.startswith(f"sensor.{own.kind}."))
    return label[0].upper() + label[1:], unit


def _text(rows: list[Row], keys: list[str]) -> str:
    measured = [flat(row) for row in rows if "refused" not in row]
    named = [row | {key: shown(row[key]) for key in keys} for row in measured]
    lines = [figures_table(named, [*((key, key, "") for key in keys), *_COLUMNS])]
    lines.append(
        f"SD is over {measured[0]['runs']} run(s). Frames, bytes and bits are per step. The energy "
        f"is one node's in a run of {measured[0]['seconds']:.0f} s, and an estimate."
    )
    for row in rows:
        where = ", ".join(f"{key}={shown(row[key])}" for key in keys)
        lines += [f"{where}: {text}" for text in row.get("warnings", [row.get("refused")])]
    return "\n".join(lines)
