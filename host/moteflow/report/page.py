"""The frame that every report shares: one HTML file with its style, script and data inside."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.metadata import version
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from moteflow.files.output import write_file
from moteflow.report.origin import current_origin
from moteflow.report.verdict import Verdict
from moteflow.site.sensing import Floats

_ASSETS = Path(__file__).parent / "assets"
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"
_REPORT_FORMAT = 1
_LONGEST_FIGURE = 16  # characters; a column with longer cells is prose

NODE_KEY = [("node-a", "class A"), ("node-b", "class B")]


def asset(name: str) -> str:
    """The text of a file in assets/, such as room.js or room.css."""
    return (_ASSETS / name).read_text(encoding="utf-8")


def write_page(
    path: str | Path,
    title: str,
    verdict: Verdict,
    subtitle: str,
    body: str,
    script: str,
    data: Mapping[str, Any],
) -> None:
    """`body` is HTML; the other strings are text. The script finds `data` as DATA.
    `subtitle` says what is shown, and how much of it was simulated."""
    origin = current_origin()
    packed = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    page = f"""<!doctype html>
<html lang="en" data-format="{_REPORT_FORMAT}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{escape(title)} · moteflow</title>
<style>{asset("room.css")}{asset("page.css")}</style>
<main>
<header><h1>{escape(title)}</h1></header>
{verdict.html(origin.warnings)}
<p class="note" id="origin">{escape(subtitle)} {escape(str(origin))}</p>
<noscript>The drawings need JavaScript.</noscript>
{body}
<footer>Made by moteflow {version("moteflow")}</footer>
</main>
<script id="data" type="application/json">{packed}</script>
<script>{asset("names.js")}{asset("room.js")}{asset("chart.js")}
const DATA = JSON.parse(document.getElementById("data").textContent);
{asset(script)}</script>
</html>
"""
    # A file name in the settings may hold bytes that are no text.
    write_file(Path(path), page.encode("utf-8", "replace"))


def rounded(values: Floats, decimals: int) -> list[Any]:
    """As JSON, with null for what is not finite."""
    cells = np.round(values, decimals).astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def card(heading: str, content: str, note: str = "") -> str:
    caption = f'<p class="note">{escape(note)}</p>' if note else ""
    return f'<section class="card"><h2>{escape(heading)}</h2>{content}{caption}</section>'


def fold(heading: str, content: str, note: str = "") -> str:
    """A card that is closed until it is asked for. Without content there is none."""
    caption = f'<p class="note">{escape(note)}</p>' if note else ""
    summary = f"<summary>{escape(heading)}</summary>"
    return f'<details class="card">{summary}{content}{caption}</details>' if content else ""


def columns(*parts: str, style: str = "halves") -> str:
    return f'<div class="{style}">{"".join(parts)}</div>'


def tiles(figures: Mapping[str, str]) -> str:
    items = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in figures.items())
    return f'<dl class="tiles">{"".join(items)}</dl>'


def legend(entries: Sequence[tuple[str, str]]) -> str:
    items = (f'<span><i class="{style}"></i>{escape(text)}</span>' for style, text in entries)
    return f'<p class="legend">{"".join(items)}</p>'


def table(rows: Sequence[Sequence[object]], grades: Sequence[str] = ()) -> str:
    """The first row holds the headings. A phone shows the first columns, so put the verdict there.
    Prose wraps, and figures do not. `grades` colour the rows under the headings."""
    texts = [list(map(as_text, row)) for row in rows]
    if len(texts) < 2:
        return ""
    styles = [' class="prose"' * _is_prose(column) for column in zip(*texts[1:])]
    lines = (
        "".join(f"<{tag}{style}>{escape(text)}</{tag}>" for text, style in zip(row, styles))
        for tag, row in zip(["th"] + ["td"] * len(texts), texts)
    )
    graded = zip_longest(["", *grades], lines, fillvalue="")
    content = "".join(f'<tr class="{grade}">{line}</tr>' for grade, line in graded)
    return f'<div class="scroll"><table>{content}</table></div>'


def _is_prose(cells: Sequence[str]) -> bool:
    return any(len(cell) > _LONGEST_FIGURE or cell[:1].isalpha() for cell in cells)


def facts(values: Mapping[str, str]) -> str:
    items = "".join(
        f"<div><dt>{escape(label)}</dt><dd>{escape(text)}</dd></div>"
        for label, text in values.items()
    )
    return f'<dl class="facts">{items}</dl>' if items else ""


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value)) or "none"
    return "none" if value is None else str(value)
