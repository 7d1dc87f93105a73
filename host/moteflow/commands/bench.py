"""moteflow bench: a class A node's instructions, time and memory, beside its peers."""

import argparse
from typing import Any

from tqdm import tqdm

from moteflow.bench.cases import CASES
from moteflow.bench.suite import bench_row
from moteflow.commands import Outcome, text_table
from moteflow.simulation.runtimes import installed

_LINES = {
    "instructions, whole step": "step_instructions",
    "RV32 instructions in kernels": "rv32_instructions",
    "bytecodes outside them": "bytecodes",
    "heap, bytes": "heap_bytes",
    "heap of a B node, bytes": "b_heap_bytes",
    "garbage, bytes": "garbage_bytes",
    "native code, bytes": "native_bytes",
    "whole step here, µs": "step_us",
    "filter here, µs": "filter_us",
}
_ULAB_LINES = {
    "instructions with an FPU": "instructions_with_fpu",
    "instructions without": "instructions_without_fpu",
    "heap, bytes": "heap_bytes",
    "garbage, bytes": "garbage_bytes",
}
_ULAB_BOARDS = ("esp32", "esp32c3")  # with an FPU, and without
_PEERS = {
    "float": "float loop",
    "ulab": "ulab on wasm",
    "numpy": "numpy",
    "stone_soup": "Stone Soup",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--case", action="append", choices=CASES, help="may be repeated; default: all")
    add("--no-peers", action="store_true", help="measure only the fixed backend, which is quicker")


def run(arguments: argparse.Namespace) -> Outcome:
    for runtime in ("micropython", "rv32", "wasm"):
        installed(runtime)
    names = tqdm(dict.fromkeys(arguments.case or CASES), unit="case", leave=False, disable=None)
    rows = [bench_row(name, not arguments.no_peers) for name in names]
    return Outcome({"rows": rows}, _text(rows))


def _ulab_lines(costs: list[dict[str, Any]]) -> dict[str, list[Any]]:
    lines = {f"ulab: {label}": [one[key] for one in costs] for label, key in _ULAB_LINES.items()}
    for name in _ULAB_BOARDS:
        boards = [one["boards"][name] for one in costs]
        for label, key in (("collections", "collections"), ("ms with them", "step_ms")):
            figures = [board[key] if board["fits_heap"] else "too large" for board in boards]
            lines[f"  on an {name}: {label}"] = figures
    return lines


def _shown(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _text(rows: list[dict[str, Any]]) -> str:
    lines = {label: [row[key] for row in rows] for label, key in _LINES.items()}
    for stage in dict.fromkeys(stage for row in rows for stage in row["stages_us"]):
        lines[f"  stage: {stage}, µs"] = [row["stages_us"].get(stage) for row in rows]
    for peer, label in _PEERS.items():
        lines[f"{label}, µs"] = [row["peers"].get(peer, {}).get("filter_us") for row in rows]
        lines[f"  times faster than {label}"] = [row.get(f"speedup_vs_{peer}") for row in rows]
    if rows[0]["ulab"]:
        lines |= _ulab_lines([row["ulab"] for row in rows])
    table = [["per step", *(row["case"] for row in rows)]]
    for label, values in lines.items():
        if any(values):
            table.append([label, *(_shown(v) for v in values)])
    missed = [f"missed: {row['case']}: {text}" for row in rows for text in row["missed"]]
    return "\n".join([text_table(table), *missed])
